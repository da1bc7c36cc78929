import pytest

import cpinv
from benchmarks.stationary import de_moor
from cpinv.core.clock import Clock
from cpinv.stationary import chain

BASE = {
    "model": "stationary",
    "costs": {"order": 4, "holding": 0.25, "shortage": 1},
    "demand": {"distribution": "poisson", "mean": 2},
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"costs": {"holding": 1}}, "a backlog costs nothing"),
        ({"costs": {"order": 4, "shortage": 1}}, "a larger order is always cheaper"),
        ({"max_order": 2}, "never cleared"),
        ({"discount": 0.5, "costs": {"unit": 9, "shortage": 1}}, "nothing is ever ordered"),
        ({"discount": 1}, "leave it out for the long-run average"),
        ({"fill_rate": 0.9}, "fill_rate cannot be used"),
        ({"demand": {"mean": [2, 3], "sd": 1}}, r"demand.mean is \[2, 3\]: write one number"),
        ({"demand": {"sd": 1}}, "give the mean demand in a period"),
        ({"demand": {"distribution": "poisson", "mean": 1e-8}}, "too little to plan for"),
        ({"demand": {"mean": 1e9, "cv": 0.1}}, "larger unit"),
        ({"demand": {"distribution": "negative-binomial", "mean": 4, "sd": 1}}, "demand.sd gives"),
        ({"shelf_life": 2000, "lead_time": 2000}, r"about 10\^\d+ states"),
    ],
)
def test_an_instance_without_an_answer_is_refused_with_the_reason(change, message):
    with pytest.raises(cpinv.InputError, match=message):
        cpinv.solve({**BASE, **change})


def test_a_state_space_that_cannot_fit_is_refused_with_its_size():
    with pytest.raises(cpinv.InputError, match=r"2,357,947,691 states.*reduce shelf_life"):
        cpinv.solve(de_moor(8, 2, "fifo"))


@pytest.mark.parametrize("unmet", ["lost", "backorder"])
def test_a_service_level_out_of_reach_of_max_order_is_infeasible(unmet):
    result = cpinv.solve({**BASE, "unmet_demand": unmet, "service_level": 0.99, "max_order": 3})
    assert result.status == "infeasible"
    assert "max_order = 3" in result.reason


def test_the_reason_names_a_rule_that_keeps_out_of_states_beyond_max_order():
    keys = {**BASE, "unmet_demand": "lost", "service_level": 0.99, "max_order": 3}
    assert "try method min-max" in cpinv.solve(keys).reason
    assert cpinv.solve(keys, "min-max").meets_target
    assert "min-max" not in cpinv.solve({**keys, "max_order": 1}).reason


@pytest.mark.parametrize(
    "change",
    [{}, {"shelf_life": 2, "lead_time": 2, "unmet_demand": "lost", "service_level": 0.9}],
)
def test_without_demand_every_method_orders_nothing(change):
    keys = {**BASE, **change, "discount": 0.9, "demand": {"mean": 0, "sd": 0}}
    rows = cpinv.compare(keys).rows
    assert {(row.cost, row.meets_target) for row in rows} == {(0, True)}
    assert rows[0].status == "optimal"
    assert cpinv.simulate(keys, runs=100).cost == 0


def test_a_rule_whose_chain_cannot_fit_is_refused_at_its_first_candidate(monkeypatch):
    built, build = [], chain.build
    monkeypatch.setattr(chain, "MAX_STATES", 100)
    monkeypatch.setattr(chain, "build", lambda *given: built.append(given) or build(*given))
    with pytest.raises(cpinv.InputError, match=r"too many states.*reduce shelf_life, or count"):
        cpinv.solve({**BASE, "shelf_life": 9, "lead_time": 1}, "min-max")
    assert len(built) == 1


def test_states_out_of_reach_do_not_count_if_they_are_rare():
    result = cpinv.solve({**BASE, "service_level": 0.9, "max_order": 13})
    assert result.status == "optimal"
    assert 0 < result.below_target <= 1e-6


@pytest.mark.parametrize("method", ["exact", "min-max"])
def test_no_time_gives_no_policy(method):
    assert cpinv.solve(BASE, method, time_limit=0).status == "unknown"


@pytest.mark.parametrize("method", ["exact", "min-max"])
@pytest.mark.parametrize("by_keyboard", [True, False])
def test_a_stopped_run_gives_its_best_policy_so_far(method, by_keyboard, monkeypatch):
    keys, reports = de_moor(3, 1, "fifo"), []
    best = cpinv.solve(keys).cost

    def stop(progress):
        reports.append(progress)
        if len(reports) == 3 and by_keyboard:
            raise KeyboardInterrupt

    monkeypatch.setattr(Clock, "expired", property(lambda clock: len(reports) >= 3))
    result = cpinv.solve(keys, method, progress=stop)
    assert (result.status, result.interrupted, len(reports)) == ("feasible", by_keyboard, 3)
    assert result.cost == pytest.approx(cpinv.evaluate(keys, result).cost)
    if method == "exact":
        assert result.lower_bound < best <= result.cost
