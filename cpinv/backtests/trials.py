"""One item at one cut-off, under every policy. Its record is plain JSON, as a catalogue's is."""

from dataclasses import dataclass, replace

from cpinv.backtests import tally
from cpinv.backtests.replay import Stocked, check_followed, replay
from cpinv.backtests.results import AS_FORECAST, CALIBRATED, TEXTBOOK
from cpinv.backtests.textbook import lead_time, opening, textbook_plan
from cpinv.calibration.errors import order_interval
from cpinv.calibration.spread import item_moments
from cpinv.catalogue.instances import instance_keys
from cpinv.catalogue.records import Record
from cpinv.catalogue.wording import in_table_terms
from cpinv.core.errors import InputError
from cpinv.core.options import Options
from cpinv.core.results import Evaluation
from cpinv.files.request import Item
from cpinv.models import instance_from, model_for_plans, solve_instance
from propagators.numerics.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Trial:
    """Where the forecast states no spread, `given` has that of its errors over single periods."""

    cutoff: str
    given: Item
    calibrated: Item
    has_spread: bool
    sales: Floats

    @property
    def key(self) -> str:
        return f"{self.cutoff} {self.given.name}"


def run_trial(options: Options, trial: Trial) -> Record:
    """A window counts only if every policy has a plan, so that all are judged on the same sales."""
    try:
        return _scored(options, trial)
    except InputError as error:
        return {"status": "error", "reason": in_table_terms(str(error), trial.given)}
    except Exception as error:
        return {"status": "unknown", "reason": f"the solver failed: {error!r}"}


def _scored(options: Options, trial: Trial) -> Record:
    given, calibrated = _opened(trial)
    plans: dict[str, Evaluation] = {}
    for name, instance in ((AS_FORECAST, given), (CALIBRATED, calibrated))[not trial.has_spread :]:
        plans[name] = result = solve_instance(instance, None, options)
        if result.interrupted:
            raise KeyboardInterrupt
        if not result.has_plan:
            reason = in_table_terms(result.reason or "", trial.given)
            return {"status": result.status, "reason": f"there is no {name} plan: {reason}"}
    model = model_for_plans(given)
    rule = textbook_plan(given, order_interval(trial.given, item_moments(trial.given).mean))
    checked = model.reader().read_plan(given, rule)
    plans[TEXTBOOK] = model.evaluator().evaluate(given, checked, options)
    lead, policies = lead_time(given), {}
    for name, plan in plans.items():
        course = replay(calibrated if name == CALIBRATED else given, plan.plan, trial.sales)
        reviews = [review.period for review in plan.plan]
        real = tally.achieved(course, trial.sales, reviews, lead)
        said = tally.promised(plan, reviews, lead)
        policies[name] = {"tallies": [real, said], "stock": course.stock}
    return {"status": "scored", "policies": policies}


def _opened(trial: Trial) -> tuple[Stocked, Stocked]:
    """The instance as given and as calibrated, with the same opening stock."""
    items = trial.given, trial.calibrated
    if "initial_stock" not in trial.given.parameters:
        # A closed first day is no part of the lead time: every plan must meet its target there.
        judged = items if 1 in trial.given.closed else items[:1]
        units, due = max(opening(_instance(item)) for item in judged)
        stock = {"initial_stock": units, "open_orders": due}
        given, calibrated = (replace(i, parameters={**i.parameters, **stock}) for i in items)
        items = given, calibrated
    return _instance(items[0]), _instance(items[1])


def _instance(item: Item) -> Stocked:
    instance = instance_from(instance_keys(item)[0])
    assert isinstance(instance, Stocked)
    check_followed(instance)
    return instance
