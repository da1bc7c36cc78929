"""A coarse grid may stand in for whole units only if the plan holds in whole units."""

import math
import random
from statistics import NormalDist
from unittest import mock

import pytest

import cpinv
from cpinv.cycle.whole_units.levels import _least
from cpinv.report.attention import audit
from cpinv.report.sentences import review_headline
from tests.cycle import grid_soundness as checks


def instance(means, order=1e4, **keys):
    demand = {"mean": means, "cv": 0.3} | keys.pop("demand", {})
    return {"service_level": 0.95, "costs": {"order": order, "holding": 1}, "demand": demand} | keys


def in_whole_units(raw, result):
    return cpinv.evaluate(raw | {"step": 1}, result.plan)


@pytest.mark.parametrize("seed", range(25))
def test_a_coarse_plan_meets_its_target_in_whole_units(seed):
    rng = random.Random(seed)
    means = [rng.choice([0, 9, 150, 3000, 6000]) for _ in range(3)] + [5000]
    rng.shuffle(means)
    keys = rng.choice([{}, {"fill_rate": 0.99}, {"lead_time": 1}, {"initial_stock": 7000}])
    demand = {"distribution": rng.choice(["normal", "gamma"]), "cv": rng.choice([0.2, 0.4])}
    raw = instance(means, order=rng.choice([2000, 20_000]), demand=demand, **keys)
    with checks.forced_grid(cells=1500):
        result = cpinv.solve(raw, gap=0.01)
    whole = in_whole_units(raw, result)
    assert result.step > 1
    assert whole.meets_target
    assert result.cost == pytest.approx(whole.cost, rel=1e-4)


@pytest.mark.parametrize("seed", range(60))
def test_bounds_and_verdicts_on_any_grid_hold_in_whole_units(seed):
    rng = random.Random(seed)
    raw = checks.on_the_edge(checks.random_instance(rng, scale=150, most_periods=4), rng)
    whole = checks.in_whole_units(raw, gap=1e-4)
    engine = "cp-sat" if seed % 10 == 0 else "auto"
    with checks.forced_grid(rng.choice([8, 30]), refine=seed % 4 == 0, cells=50):
        checks.check_result(raw, cpinv.solve(raw, engine=engine), whole)
        if whole.has_plan:
            checks.check_verdicts(raw, whole.plan, rng)
            assert checks.error_over_doubt(raw, whole.plan) <= 1


def test_whole_units_are_searched_where_that_is_little_work():
    result = cpinv.solve(instance([5000, 7500, 9000, 7500, 5000, 2500]))
    assert (result.status, result.step, result.high_volume) == ("optimal", 1, False)
    assert "high_volume" not in result.to_dict()


def test_a_grid_gives_a_bound_and_a_plan_close_to_the_optimum():
    raw = instance([30_000, 45_000, 54_000, 15_000], order=60_000)
    result, whole = cpinv.solve(raw), cpinv.solve(raw | {"step": 1})
    assert (result.status, result.high_volume, whole.status) == ("feasible", True, "optimal")
    assert result.step > 1 == whole.step
    assert 0.998 * whole.cost < result.lower_bound < whole.cost
    assert whole.cost <= in_whole_units(raw, result).cost < 1.0001 * whole.cost
    assert f"proven within {result.gap:.3%} of the cheapest" in review_headline(result)
    assert cpinv.solve(raw, gap=0.01).status == "optimal"


def test_a_proof_in_whole_units_that_is_cut_short_keeps_the_grids_answer():
    raw = instance([30_000, 45_000, 54_000, 15_000], order=60_000, step=1)
    result = cpinv.solve(raw, time_limit=0)
    assert (result.step, result.meets_target) == (1, True)
    assert 0 < result.lower_bound <= cpinv.solve(raw).cost <= result.cost


def test_a_wide_gap_is_narrowed_on_a_finer_grid():
    raw = instance([300, 300, 300, 300_000]) | {"costs": {"order": 150, "holding": [1, 1, 1, 0]}}
    with mock.patch("cpinv.cycle.methods.exact.finer_grid", return_value=None):
        assert cpinv.solve(raw).gap > 0.03
    assert cpinv.solve(raw).gap <= 0.01


def test_progress_never_reports_a_bound_above_the_plan():
    reports = []
    result = cpinv.solve(instance([1e6, 2e6, 5e5], order=2e6), progress=reports.append)
    assert 0 < max(report.lower_bound for report in reports) <= result.lower_bound


def test_a_catalogue_does_not_count_a_grids_small_gap_as_a_problem(tmp_path):
    table = tmp_path / "forecast.csv"
    table.write_text("item,period,mean,sd\nbolt,1,900000,200000\nbolt,2,700000,200000\n")
    catalogue = cpinv.plan(table, jobs=1, service_level=0.95, order_cost=1e6, holding_cost=1)
    assert [item.status for item in catalogue.items] == ["feasible"]
    assert not audit(catalogue).concerns


@pytest.mark.parametrize("method", ["exact", "sequential"])
@pytest.mark.parametrize(
    "means", [[1, 1, 100_000, 100_000], [100_000, 1, 1, 100_000, 1], [1, 100_000] * 4]
)
def test_simulation_confirms_a_mix_of_tiny_and_huge_means(means, method):
    raw, runs = instance(means, order=30_000), 200_000
    result = cpinv.solve(raw, method, gap=0.01)
    assert result.meets_target
    for row in cpinv.simulate(raw, result, runs).periods:
        assert row.service_level >= 0.95 - 4 * math.sqrt(0.95 * 0.05 / runs)


@pytest.mark.parametrize("mean", [100_003, 100_000_003])
def test_opening_stock_that_just_lasts_needs_no_order(mean):
    raw = instance([mean] * 4, initial_stock=4 * mean, demand={"cv": 0})
    assert cpinv.solve(raw).plan == ()
    assert len(cpinv.solve(raw | {"initial_stock": 4 * mean - 1}).plan) == 1


@pytest.mark.parametrize("mean", [100_003, 100_000_003])
def test_a_level_limit_is_judged_to_the_unit(mean):
    def solved(limit):
        rules = {"max_orders": 1, "max_level": limit}
        return cpinv.solve(instance([mean] * 4, rules=rules, demand={"cv": 0}))

    assert solved(4 * mean).plan[0].level == 4 * mean
    assert solved(4 * mean - 1).status == solved(3.99 * mean).status == "infeasible"
    assert "max_level" in solved(4 * mean - 1).reason


@pytest.mark.parametrize("mean", [400_000, 4_000_000])
def test_a_level_is_judged_to_the_unit_of_the_normal_quantile(mean):
    raw = instance([mean])
    needed = math.ceil(NormalDist(mean, 0.3 * mean).inv_cdf(0.95 - 1e-9) - 0.5)
    for level, meets in ((needed, True), (needed - 1, False)):
        assert cpinv.evaluate(raw, [{"period": 1, "level": level}]).meets_target == meets
        closed = raw | {"initial_stock": level, "rules": {"no_order_in": [1]}}
        assert cpinv.solve(closed).has_plan == meets
        assert cpinv.solve(raw | {"rules": {"max_level": level}}).has_plan == meets


def test_a_level_limit_that_just_fails_gives_a_plan_that_keeps_it():
    raw = instance([10_000] * 4, order=1e5)
    needed = cpinv.solve(raw | {"step": 1, "rules": {"max_orders": 1}}).plan[0].level
    limited = raw | {"costs": {"order": 1e6, "holding": 1}, "rules": {"max_level": needed - 9}}
    with checks.forced_grid():
        result = cpinv.solve(limited)
    assert len(result.plan) == 2
    assert in_whole_units(raw, result).meets_target
    assert max(review.level for review in result.plan) <= needed - 9


def test_a_cycle_that_the_limit_fails_only_in_some_plans_is_planned_around():
    raw = {
        "demand": {"distribution": "poisson", "mean": [2400.5, 2119.3, 0, 3000]},
        "costs": {"order": 9000, "holding": [0.05, 1, 4, 1], "unit": 5, "salvage": 5},
        "fill_rate": 0.99,
        "lead_time": 2,
        "open_orders": [0, 0, 0, 5357],
        "rules": {"max_cycle": 2, "max_level": 5116},
    }
    whole = checks.in_whole_units(raw)
    with checks.forced_grid():
        result = cpinv.solve(raw)
        checks.check_result(raw, result, whole)
    assert result.cost == pytest.approx(whole.cost, rel=1e-3)


@pytest.mark.parametrize("seed", range(40))
def test_settling_finds_the_least_level_whatever_the_shape_of_the_slack(seed):
    rng = random.Random(seed)
    least, most, power = rng.randint(-20, 600), rng.randint(0, 700), rng.choice([0, 0.2, 1, 5])

    def slack(level):
        return math.copysign(abs(level - least) ** power, level - least)

    found = _least(slack, rng.randint(0, 600), rng.randint(2, 200), most)
    assert found == min(max(least, 0), most)
