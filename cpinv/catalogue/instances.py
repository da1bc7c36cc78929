"""An item of a forecast table as an instance."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from cpinv.core import checks
from cpinv.core.errors import InputError
from cpinv.core.notices import Notice, When, message_of, worded
from cpinv.core.parameters import PARAMETERS, table_names
from cpinv.core.reviews import quantity
from cpinv.core.validation import known_keys
from cpinv.cycle.instance import CycleInstance
from cpinv.demand.keys import CONTINUOUS
from cpinv.files.request import Item, Quantiles
from cpinv.models import MODELS, instance_from
from cpinv.perishable.instance import PerishableInstance
from propagators.numerics.arrays import Flags, Floats

MAX_POINTS = 1_000_000  # of an item's tabulated demand, which take about a second to check
FEW_UNITS = 2
MOST_LOST = 0.25  # of an item's demand, by rounding it
_THIN_TAIL = (
    "quantiles of so few units say little of rare demand, so service may fall short: "
    "for slow movers, give the mean and use the poisson distribution"
)

_TOO_LARGE = "demand is too large to tabulate, so a gamma distribution stands for its quantiles"
_IN_STEPS = "demand comes in parts of a unit, so a gamma distribution stands for its quantiles"
_NOTHING = "the forecast is 0 in every period: check that the item has really stopped selling"
_AS_POISSON = (
    "the variance is not above the mean, as a negative binomial needs, so demand is taken as "
    "Poisson{}"
)
_NEVER_LOST = "lost sales need a shelf life, so demand is backordered: give one, however long"
_NEARLY_POISSON = 1 + 1e-6  # a variance over its mean

Keys = dict[str, Any]
Stocked = CycleInstance | PerishableInstance  # the models that a catalogue can hold


def instance_of(item: Item, closed: Sequence[int] = ()) -> Stocked:
    """The item's instance, with no orders in the periods `closed`. An error names the item."""
    try:
        if item.error is not None:
            raise InputError(item.error)
        keys = instance_keys(item)[0]
        if closed:
            rules = keys.setdefault("rules", {})
            rules["no_order_in"] = sorted({*rules.get("no_order_in", ()), *closed})
        return cast(Stocked, instance_from(keys))
    except InputError as error:
        raise InputError(f"{item.name}: {in_item_terms(message_of(error), item)}") from None


def in_item_terms(message: str, item: Item) -> str:
    """A model's message with the item's dates, and for a table's item, with columns for keys."""
    return worded(message, item.dates, table_names() if item.instance is None else None)


def instance_keys(item: Item) -> tuple[Keys, list[str]]:
    """The keys, and warnings about what had to be changed in the forecast."""
    warnings = [*item.warnings, *(item.calibration.warnings if item.calibration else ())]
    if item.instance is not None:
        return item.instance.to_dict(), warnings
    given = {key: checks.plain(value) for key, value in item.parameters.items()}
    given.pop("supplier_order_cost", None)  # which is its supplier's to pay
    expiring = given.pop("expiring", [])
    _check_shelf_life(given, expiring, item.periods, warnings)
    _check_step(given, warnings)
    for lot in ("pack_size", "min_order"):  # item lists give 1 where there is none
        if given.get(lot) == given.get("step", 1):
            del given[lot]
    _count_stock(given, warnings)
    if expiring and "shelf_life" in given:
        _stock_by_age(given, expiring)
    keys: Keys = {"name": item.name, "demand": _demand(item, given, warnings), "costs": {}}
    _fall_back_to_poisson(keys["demand"], warnings)
    if _is_nothing(item):
        warnings.append(_NOTHING)
    perishable = MODELS["perishable"].instance_type()
    for name, value in given.items():
        parameter = PARAMETERS[name]
        if value != parameter.neutral and parameter.needs in (None, *given):
            if "shelf_life" in given and parameter.key not in known_keys(perishable):
                raise InputError(
                    f"{name} cannot be used with a shelf_life that runs out within the forecast, "
                    "or with lost sales: leave one of them out for this item"
                )
            table, _, key = parameter.key.rpartition(".")
            (keys.setdefault(table, {}) if table else keys)[key] = value
    if item.closed:
        keys.setdefault("rules", {})["no_order_in"] = item.closed
    return keys, warnings


def _check_shelf_life(
    given: Keys, expiring: list[float], periods: int, warnings: list[str]
) -> None:
    """An item is left to the cycle model where that plans it as the perishable model would."""
    lost = given.get("unmet_demand") == "lost"
    if "shelf_life" not in given:
        warnings += [_NEVER_LOST] * lost
    elif lost and given.get("initial_stock", 0) < 0:
        warnings.append("sales are lost and never owed, so stock below 0 is taken as 0")
        given["initial_stock"] = 0
    if given.get("shelf_life", 0) <= periods + 1:
        return
    # Even undated opening stock, which is a period old, then outlasts the horizon.
    if not (lost or any(expiring[:periods]) or isinstance(given.get("unit_cost"), list)):
        del given["shelf_life"]


def _stock_by_age(given: Keys, expiring: list[float]) -> None:
    """From what sells for 1, 2, ... more periods. What has all its life left came today."""
    life, totals = int(given["shelf_life"]), np.floor(np.cumsum(expiring) + 1e-6)
    lives = np.append(np.diff(totals, prepend=0.0), np.zeros(life - len(totals))).astype(int)
    given["initial_stock"] = np.trim_zeros(lives[:-1][::-1], "b").tolist() or 0
    if lives[-1]:
        due = given["open_orders"] or [0]
        given["open_orders"] = [due[0] + int(lives[-1]), *due[1:]]


def _check_step(given: Keys, warnings: list[str]) -> None:
    """One flag serves a whole catalogue, in which some items can only be counted one by one."""
    family = given.get("distribution", "normal")
    if "step" in given and "shelf_life" in given:
        warnings.append("step is not used: an item with a shelf life is planned in whole units")
    elif given.get("step", 1) % 1 and family not in CONTINUOUS:
        warnings.append(f"step is not used: {family} demand comes in whole units")
    else:
        return
    del given["step"]


def _count_stock(given: Keys, warnings: list[str]) -> None:
    """In whole steps. Without a lead time, what arrives today is part of the opening stock."""
    stock, due = given.get("initial_stock", 0), given.get("open_orders", [])
    if len(due) == 1 and not given.get("lead_time") and "shelf_life" not in given:
        stock, due = stock + due[0], []
    step = given.get("step", 1)
    counts = [quantity(math.floor(amount / step + 1e-6), step) for amount in (stock, *due)]
    if not np.allclose(counts, (stock, *due), rtol=0, atol=1e-6 * step):
        unit = "whole units" if step == 1 else f"in steps of {step:g}"
        warnings.append(f"plans count {unit}, so stock and open orders are rounded down")
    given["initial_stock"], *given["open_orders"] = counts


def _is_nothing(item: Item) -> bool:
    figures = (item.mean, item.quantiles.values if item.quantiles else None)
    return not any((values > 0).any() for values in figures if values is not None)


def _fall_back_to_poisson(demand: Keys, warnings: list[str]) -> None:
    """A negative binomial needs a variance above its mean, and tends to Poisson as it nears it."""
    if demand["distribution"] != "negative-binomial":
        return
    means = np.array(demand["mean"])
    sds = np.broadcast_to(demand["sd"], len(means)) if "sd" in demand else means * demand["cv"]
    narrow = (means > 0) & (sds**2 <= means)
    if not narrow.any():
        return
    demand.pop("sd" if "sd" in demand else "cv")
    if narrow[means > 0].all():
        demand["distribution"] = "poisson"
    else:
        demand["sd"] = np.where(narrow, np.sqrt(means * _NEARLY_POISSON), sds).tolist()
    where = _periods(narrow) if "sd" in demand else "throughout"
    warnings.append(Notice(_AS_POISSON, where))


def check_rounding(keys: Keys, counted: float) -> None:
    """Refuse a plan for the `counted` demand, if rounding has left far less than the forecast."""
    demand = keys["demand"]
    if "cv" not in demand or counted >= (1 - MOST_LOST) * (total := math.fsum(demand["mean"])):
        return
    typical = total / np.count_nonzero(demand["mean"])
    step = np.format_float_positional(10.0 ** math.floor(math.log10(typical / 10)), 12, trim="-")
    unit = f"steps of {keys['step']:g}" if "step" in keys else "whole units"
    by_weight = f"--step {step} for goods sold by weight, or " * ("shelf_life" not in keys)
    raise InputError(
        f"rounding to {unit} would lose {1 - counted / total:.0%} of the demand: add {by_weight}"
        "--distribution poisson for slow movers (a column sets it for this item alone)"
    )


def _demand(item: Item, given: Keys, warnings: list[str]) -> Keys:
    """The instance's demand. The distribution and the spread are taken out of `given` for it."""
    family, point = given.pop("distribution", None), item.mean
    spread: Keys = {key: given.pop(key) for key in ("sd", "cv") if key in given}
    if item.quantiles is not None and not (family == "poisson" and point is not None):
        whole = given.get("step", 1) % 1 == 0
        return _from_quantiles(item, _uncrossed(item.quantiles, warnings), family, whole, warnings)
    assert point is not None
    if family == "empirical":
        raise InputError("distribution is empirical, which needs quantiles: choose another")
    return _moments(family or "normal", _clipped(point, warnings), spread)


def _from_quantiles(
    item: Item, quantiles: Quantiles, family: str | None, whole: bool, warnings: list[str]
) -> Keys:
    """Demand that is fitted to the quantiles. Only demand in `whole` units can be tabulated."""
    from cpinv.files.forecasts.quantiles import normal_fit, skewed_fit

    means, sds, fits = normal_fit(quantiles, item.mean)
    clipped = _clipped(means if item.mean is not None or fits else _median(quantiles), warnings)
    if not quantiles.values.any():
        fits = not means.any()
        warnings += [_THIN_TAIL] * (item.mean is None)
    if fits and family != "empirical":
        return _moments(family or "normal", clipped, {"sd": sds.tolist()})
    curves = skewed_fit(quantiles, item.mean)
    if np.median(quantiles.values[:, -1]) <= FEW_UNITS and family != "poisson" and whole:
        warnings.append(_THIN_TAIL)
    points = np.maximum(curves.demand[:, -1], 0).sum()
    if family in (None, "empirical") and whole and points <= MAX_POINTS:
        pmfs = [curves.pmf(period).tolist() for period in range(item.periods)]
        return {"distribution": "empirical", "pmf": pmfs}
    means, sds = curves.moments()
    if family in (None, "empirical"):
        warnings.append(_TOO_LARGE if whole else _IN_STEPS)
        target = float(np.max(item.parameters.get("service_level", 0.95)))
        family, sds = "gamma", curves.gamma_sds(max(target, 0.9))
    return _moments(family, means.tolist(), {"sd": sds.tolist()})


def _median(quantiles: Quantiles) -> Floats:
    return quantiles.values[:, int(abs(np.subtract(quantiles.probabilities, 0.5)).argmin())]


def _moments(family: str, means: list[float], spread: Keys) -> Keys:
    """Demand by its means and its `sd` or `cv`. Poisson demand has a spread of its own."""
    return {"distribution": family, "mean": means} | ({} if family == "poisson" else spread)


def _clipped(means: Floats, warnings: list[str]) -> list[float]:
    if (means < 0).any():
        warnings.append(Notice("a negative forecast is taken as 0{}", _periods(means < 0)))
    clipped: list[float] = np.maximum(means, 0).tolist()
    return clipped


def _uncrossed(quantiles: Quantiles, warnings: list[str]) -> Quantiles:
    crossed = np.asarray((np.diff(quantiles.values, axis=1) < 0).any(axis=1))
    if crossed.any():
        warnings.append(Notice("quantiles cross, and are put in order{}", _periods(crossed)))
    return replace(quantiles, values=np.sort(quantiles.values, axis=1))


def _periods(which: Flags) -> When:
    return When((np.flatnonzero(which) + 1).tolist())


def distribution_of(item: Item) -> str:
    """How an item's demand is described, in a few words."""
    family = item.parameters.get("distribution")
    if family == "poisson":
        return "poisson"
    if item.quantiles is None and not {"sd", "cv"} & set(item.parameters):
        return f"{family or 'normal'}, with a spread from the history"
    if item.quantiles is None:
        return f"{family or 'normal'}, with the given {'sd' if 'sd' in item.parameters else 'cv'}"
    if family is None:
        from cpinv.files.forecasts.quantiles import normal_fit

        family = "normal" if normal_fit(item.quantiles, item.mean)[2] else "empirical"
    if family == "empirical":
        return "a curve through the quantiles, which keeps their skew"
    return f"{family}, fitted to the quantiles"
