"""The keywords of `read_items`, checked one by one and then against the items that they are for."""

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from cpinv.catalogue.instances import distribution_of
from cpinv.catalogue.results import Settings
from cpinv.core import checks
from cpinv.core.errors import InputError, choices, shown
from cpinv.core.parameters import PARAMETERS, flag
from cpinv.files.columns.mapping import check_mapping
from cpinv.files.columns.parameters import check_of
from cpinv.files.dates.labels import ORDERS
from cpinv.files.dates.spacing import WEEKDAYS
from cpinv.files.forecasts.resampling import SPLITS
from cpinv.files.request import Item, Remarks, Request
from cpinv.files.tables.numbers import MARKS
from cpinv.files.tables.table import Dialect, as_text

T = TypeVar("T")


def make_request(given: Mapping[str, Any]) -> Request:
    """From the keywords of `read_items`, in which None means that one was left out."""

    def option(key: str, check: Callable[[Any], T], name: str | None = None) -> T | None:
        value = given.get(key)
        return None if value is None else checks.checked(name or flag(key), check, value)

    keys = [key for key in PARAMETERS if given.get(key) is not None]
    parameters = {key: option(key, check_of(key)) for key in keys}
    if "holding_cost" in parameters and "holding_rate" in parameters:
        raise InputError("--holding-rate cannot be used with --holding-cost: leave one out")
    for key in ("column", "item_column"):
        if given.get("items_across") and given.get(key) is not None:
            raise InputError(f"{flag(key)} cannot be used with --items-across: leave one out")
    return Request(
        parameters=parameters,
        items=given.get("items"),
        history=given.get("history"),
        orders=tables(given.get("orders")),
        stock=given.get("stock"),
        mapping=option("map", check_mapping) or {},
        split=option("split", checks.one_of(*SPLITS)),
        fill_gaps=option("fill_gaps", checks.flag) or False,
        column=option("column", as_label),
        item_columns=option("item_column", _words) or (),
        items_across=option("items_across", checks.flag) or False,
        date_column=option("date_column", as_label),
        interval=option("interval", _interval),
        start=option("start", as_label, "--from"),
        periods=option("periods", checks.whole(1, checks.MAX_PERIODS)),
        closed_weekdays=option("no_order_on", _weekdays) or (),
        dates=option("dates", checks.one_of(*ORDERS)),
        dialect=Dialect(
            encoding=option("encoding", checks.text),
            decimal=option("decimal", _decimal),
            sheet=option("sheet", checks.text),
            flags=True,
        ),
    )


def tables(given: object) -> tuple[object, ...]:
    """One table, several or none."""
    return tuple(given) if isinstance(given, list | tuple) else () if given is None else (given,)


def input_tables(table: object, given: Mapping[str, Any]) -> list[object]:
    """The forecast `table`, and then all that the keywords give beside it."""
    return [table, *map(given.get, ("items", "stock", "history")), *tables(given.get("orders"))]


def as_label(value: Any) -> str:
    if hasattr(value, "isoformat"):
        return str(value.isoformat()).removesuffix("T00:00:00")
    return as_text(value if isinstance(value, float) else str(value))


def _words(value: object) -> tuple[str, ...]:
    parts = (
        value.split(",") if isinstance(value, str) else checks.series(checks.text, "entry")(value)
    )
    return tuple(part.strip() for part in parts if part.strip())


def _weekdays(value: object) -> tuple[int, ...]:
    days = set()
    for word in _words(value):
        found = [n for n, day in enumerate(WEEKDAYS) if day.startswith(word.casefold())]
        if len(found) != 1:
            raise ValueError(f"has {shown(word)}: write weekdays such as sat,sun")
        days.add(found[0])
    return tuple(sorted(days))


def _interval(value: object) -> float:
    width = checks.number(value)
    if not 0 < width < 100 or width == 1:
        raise ValueError(f"is {shown(width)}: write the interval's width in percent, such as 80")
    return width / 100 if width > 1 else width


def _decimal(value: object) -> str:
    names = {mark: name for name, mark in MARKS.items()}
    return checks.one_of(*MARKS)(names.get(str(value), value))


def describe_demand(items: Sequence[Item], request: Request, remarks: Remarks) -> None:
    """Say which distributions are used, and let no flag or spread go unused in silence."""
    families = Counter(map(distribution_of, items))
    counts = [
        f"{family} ({count:,} of the items)" if len(families) > 1 else family
        for family, count in families.items()
    ]
    periods = "Periods are taken as independent"
    if request.history is not None:
        periods = "The spread is calibrated to past errors over the stretch that an order covers"
    remarks.notes.append(f"Demand: {'; '.join(counts)}. {periods}.")
    all_poisson = list(families) == ["poisson"]
    if "cv" in request.parameters and not any(family.endswith("given cv") for family in families):
        cause = "poisson demand has its own" if all_poisson else "the table gives every item its"
        remarks.warnings.append(f"--cv is not used, since {cause} spread")
    for key in sorted({"sd", "cv"} - set(request.parameters)):
        if any(item.quantiles and key in item.parameters for item in items):
            remarks.warnings.append(f"{key} is not used where there are quantiles, which say more")
    if all_poisson and any(item.quantiles or "sd" in item.parameters for item in items):
        remarks.warnings.append("the table's spread is not used: poisson demand has its own")
    for key, value in request.parameters.items():
        other = value != PARAMETERS[key].neutral and PARAMETERS[key].needs
        if other and not any(other in i.parameters for i in items):
            lacking = other.replace("_", " ")
            raise InputError(f"{flag(key)} cannot be used without a {lacking}: add {flag(other)} N")


def check_mapped(request: Request, remarks: Remarks) -> None:
    """Refuse an entry of `--map` that no table has taken up."""
    for header in [header for header in request.mapping if header not in remarks.mapped]:
        if header in remarks.headers:
            role = request.mapping[header]
            raise InputError(
                f"--map makes {header} {role}, which its table cannot hold: leave it out"
            )
        fix = choices(header, dict.fromkeys(filter(None, remarks.headers[:40])))
        raise InputError(f"--map has {shown(header)}, and there is no such column: {fix}")


def settings_of(inputs: list[object], request: Request, remarks: Remarks) -> Settings:
    """What the tables `inputs` were read with. The first is the forecast."""
    others = {
        "orders": ", ".join(map(source_name, request.orders)),
        "stock": request.stock is not None and source_name(request.stock),
        "history": request.history is not None and source_name(request.history),
        "no_order_on": ", ".join(WEEKDAYS[day].title() for day in request.closed_weekdays),
    }
    flags = {**request.parameters, **{key: value for key, value in others.items() if value}}
    files = tuple(os.path.abspath(own) for own in inputs if isinstance(own, str | os.PathLike))
    title = os.path.basename(files[0]) if isinstance(inputs[0], str | os.PathLike) else None
    return Settings(flags, remarks.columns, files, title)


def source_name(table: object) -> str:
    return os.fspath(table) if isinstance(table, str | os.PathLike) else "the table"
