"""A bound is made too high on purpose in each model, and the result must not claim a proof."""

import pytest

import cpinv
from cpinv.core.clock import Clock
from cpinv.core.incumbent import FALSE_BOUND
from cpinv.core.options import Options
from cpinv.cycle.branch_and_bound import passes
from cpinv.cycle.branch_and_bound.master import Master
from cpinv.cycle.branch_and_bound.relaxation import Relaxation
from cpinv.cycle.incumbent import CycleIncumbent
from cpinv.delivery.program import Program
from cpinv.perishable.baselines.timing_bound import TimingBound
from cpinv.stationary.methods import exact as stationary
from propagators.cycle.last_cycles import search as last_cycles
from tests.samples import INSTANCES, SEASONAL, seasonal

PRICED = seasonal(costs__unit=200, lead_time=1, initial_stock=90)
HIGH_VOLUME = seasonal(demand__mean=[30_000, 45_000, 54_000, 15_000], costs__order=60_000)


def assert_noticed(result):
    assert (result.status, result.lower_bound, result.gap) == ("feasible", None, None)
    assert result.warnings.count(FALSE_BOUND) == 1
    assert result.meets_target


def spoil(monkeypatch, owner, name, change):
    """From now on, `change` is applied to whatever this function returns."""
    true = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given, **more: change(true(*given, **more)))


@pytest.fixture
def costly_cycles(monkeypatch):
    true = Relaxation.bound

    def bound(relaxation, domain, *more):
        true(relaxation, domain, *more)
        domain.cycles["bound"] *= 1.5

    monkeypatch.setattr(Relaxation, "bound", bound)


@pytest.mark.parametrize(
    "raw",
    [SEASONAL, PRICED, PRICED | {"pack_size": 12}, PRICED | {"min_order": 90}, HIGH_VOLUME],
    ids=["plain", "priced", "packs", "minimum", "high volume"],
)
def test_a_false_bound_on_cycles_is_noticed(raw, costly_cycles):
    assert_noticed(cpinv.solve(raw))


@pytest.mark.parametrize("factor", [1.001, float("inf")], ids=["too high", "loses every plan"])
def test_a_false_bound_from_the_decision_diagram_is_noticed(factor, monkeypatch):
    spoil(monkeypatch, passes, "outcome_of", lambda own: own._replace(bound=own.bound * factor))
    assert_noticed(cpinv.solve(SEASONAL))


def test_a_false_bound_on_the_last_cycles_is_noticed(monkeypatch):
    spoil(monkeypatch, last_cycles, "_roots", lambda found: (found[0], 2 * found[1]))
    assert_noticed(cpinv.solve(PRICED))


def test_a_false_bound_from_cp_sat_is_noticed(monkeypatch):
    spoil(monkeypatch, Master, "propose", lambda found: (2 * found[0], found[1]))
    assert_noticed(cpinv.solve(SEASONAL, engine="cp-sat"))


def test_a_false_bound_from_value_iteration_is_noticed(monkeypatch):
    spoil(monkeypatch, stationary, "lower_bound", lambda bound: 1.001 * bound)
    assert_noticed(cpinv.solve(INSTANCES["stationary"]))


def test_a_false_bound_on_the_timings_of_a_perishable_item_is_noticed(monkeypatch):
    assert FALSE_BOUND not in cpinv.solve(INSTANCES["perishable"], "yq-enumerated").warnings
    spoil(monkeypatch, TimingBound, "of", lambda bound: 2 * bound)
    assert_noticed(cpinv.solve(INSTANCES["perishable"], "yq-enumerated"))


def test_a_false_bound_on_deliveries_is_noticed(monkeypatch):
    spoil(monkeypatch, Program, "lower_bound", lambda bound: 10 * abs(bound))
    assert_noticed(cpinv.solve(INSTANCES["interval-delivery"]))


def test_a_false_bound_on_space_does_not_prove_that_no_plan_fits(monkeypatch):
    raw = INSTANCES["interval-delivery"]
    raw = raw | {"capacity": 1.0001 * cpinv.solve(raw | {"capacity": 1}).space_needed}
    assert cpinv.solve(raw).status == "optimal"
    spoil(monkeypatch, Program, "lower_bound", lambda bound: 10 * abs(bound))
    result = cpinv.solve(raw)
    assert (result.status, result.warnings) == ("unknown", (FALSE_BOUND,))


def test_enormous_rates_do_not_pass_off_a_real_gap_as_rounding():
    raw = seasonal(costs__unit=1e15, costs__salvage=1e15, initial_stock=1e15)
    best = CycleIncumbent(cpinv.load(raw), Options(), Clock())
    best.offer({}, 100.0)
    best.raise_bound(99.0)
    assert best.verdict() == ("feasible", 99.0, 0.01, ())
