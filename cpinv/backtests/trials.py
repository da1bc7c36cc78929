"""One item at one cut-off, under every policy. Its outcome is a record of plain numbers."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from cpinv.backtests import tally
from cpinv.backtests.replay import Stocked, check_followed, replay
from cpinv.backtests.results import AS_FORECAST, CALIBRATED, TEXTBOOK
from cpinv.backtests.textbook import lead_time, opening, textbook_plan
from cpinv.calibration.errors import order_interval
from cpinv.calibration.spread import item_moments
from cpinv.catalogue.instances import in_item_terms, instance_keys
from cpinv.catalogue.journal import digest
from cpinv.catalogue.records import Record
from cpinv.catalogue.solving import failure
from cpinv.core.options import Options
from cpinv.core.results import Evaluation
from cpinv.files.request import Item
from cpinv.models import instance_from, model_for_plans, solve_instance
from propagators.numerics.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Trial:
    """Where the forecast states no spread, `given` has that of its errors over single periods."""

    kind: ClassVar[str] = "item"
    cutoff: str
    given: Item
    calibrated: Item
    has_spread: bool
    sales: Floats

    @property
    def name(self) -> str:
        return f"{self.cutoff} {self.given.name}"

    @property
    def items(self) -> tuple[Item, ...]:
        return (self.given,)

    def solve(self, options: Options) -> Record:
        """A window counts only if every policy has a plan, so that all face the same sales."""
        try:
            return _scored(options, self)
        except Exception as error:
            status, reason = failure(error, self.given)
            return {"status": status, "reason": reason}

    def save(self, record: Record) -> Record:
        return record

    load = save


def trials_digest(trials: Sequence[Trial], options: Options) -> str:
    items = [item for trial in trials for item in (trial.given, trial.calibrated)]
    sha = hashlib.sha256(f"backtest {digest(items, options)}".encode())
    for trial in trials:
        sha.update(trial.name.encode(errors="replace") + trial.sales.astype("<f8").tobytes())
    return sha.hexdigest()


def _scored(options: Options, trial: Trial) -> Record:
    given, calibrated = _opened(trial)
    plans: dict[str, Evaluation] = {}
    for name, instance in ((AS_FORECAST, given), (CALIBRATED, calibrated))[not trial.has_spread :]:
        plans[name] = result = solve_instance(instance, None, options)
        if result.interrupted:
            raise KeyboardInterrupt
        if not result.has_plan:
            reason = in_item_terms(result.reason or "", trial.given)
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
    items = [trial.given, trial.calibrated]
    if "initial_stock" not in trial.given.parameters:
        # A closed first day is no part of the lead time: every plan must meet its target there.
        judged = items if 1 in trial.given.closed else items[:1]
        units, due = max(opening(_instance(item)) for item in judged)
        stock = {"initial_stock": units, "open_orders": due}
        items = [replace(item, parameters={**item.parameters, **stock}) for item in items]
    return _instance(items[0]), _instance(items[1])


def _instance(item: Item) -> Stocked:
    instance = instance_from(instance_keys(item)[0])
    assert isinstance(instance, Stocked)
    check_followed(instance)
    return instance
