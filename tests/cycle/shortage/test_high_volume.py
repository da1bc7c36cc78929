"""A coarse grid's bound, plan and verdict hold in whole units."""

import math
import random

import numpy as np
import pytest

import cpinv
from cpinv.core.incumbent import FALSE_BOUND
from cpinv.cycle.incumbent import CycleIncumbent
from cpinv.cycle.results import NEAR_ENOUGH
from cpinv.cycle.shortage import cells, evaluation, spreading, targets
from cpinv.cycle.shortage.recursion import Recursion
from tests.cycle.shortage.plain import Plain, draw, draw_rules
from tests.cycle.shortage.test_min_max import draw_keys
from tests.instances.shortage import real


def coarsen(monkeypatch, count):
    """Make small instances take the grid of a large one, and keep to it."""
    monkeypatch.setattr(cells, "MOST_WHOLE_CELLS", 0)
    monkeypatch.setattr(cells, "COARSE_CELLS", count)
    monkeypatch.setattr(cells, "FINEST_CELLS", count)


@pytest.mark.parametrize("count", [5, 12])
def test_a_very_coarse_grid_still_bounds_every_plan_and_policy(monkeypatch, count):
    coarsen(monkeypatch, count)
    for seed in range(60):
        raw = draw_rules(rng := random.Random(seed), draw(rng))
        if (least := Plain(raw).best_plan()) < math.inf:
            result = cpinv.solve(raw)
            assert result.lower_bound - 1e-8 <= least <= result.cost + 1e-8, raw
            assert not [warning for warning in result.warnings if "breaks" in warning]
        raw = draw_keys(rng)
        if (least := Plain(raw).best_policy()) < math.inf:
            result = cpinv.solve(raw, "min-max")
            assert result.lower_bound - 1e-8 <= least <= result.cost + 1e-8, raw


@pytest.mark.parametrize(
    ("method", "keys"),
    [("exact", {}), ("min-max", {}), ("min-max", {"service_level": 0.99, "pack_size": 50})],
)
def test_a_real_item_on_a_grid_is_near_its_optimum_in_whole_units(monkeypatch, method, keys):
    raw = real("promotions", 10)
    raw["demand"]["mean"] = [30 * mean for mean in raw["demand"]["mean"]]
    raw = raw | keys | {"initial_stock": 3001, "open_orders": [0, 0, 0, 0, 0, 777]}
    whole = cpinv.solve(raw | {"step": 1}, method)
    coarsen(monkeypatch, 3000)
    monkeypatch.setattr(evaluation, "MOST_WHOLE_SPAN", 0)
    monkeypatch.setattr(evaluation, "COARSE_SPAN", 10_000)
    monkeypatch.setattr(targets, "MOST_WHOLE_CELLS", 0)
    result = cpinv.solve(raw, method)
    true = cpinv.evaluate(raw | {"step": 1}, result)
    assert (result.status, result.high_volume, true.meets_target) == ("feasible", True, True)
    assert (1 - NEAR_ENOUGH) * whole.cost < result.lower_bound <= whole.cost
    assert true.cost == pytest.approx(result.cost, rel=1e-4)
    assert result.gap < NEAR_ENOUGH


@pytest.mark.parametrize("method", ["exact", "min-max"])
def test_millions_of_units_are_planned(method):
    costs = {"order": 2e6, "holding": 1, "shortage": 30, "unit": 100}
    raw = {"costs": costs, "demand": {"mean": [1e6, 3e6, 2e5, 2e6, 1e6], "cv": 0.3}}
    result = cpinv.solve(raw := raw | {"lead_time": 1, "initial_stock": 1_500_001}, method)
    assert result.status == "feasible"
    assert result.gap < 1e-3
    run = cpinv.simulate(raw, result, runs=50_000)
    assert abs(run.cost - result.cost) < 4 * run.cost_standard_error


@pytest.mark.parametrize("kind", ["normal", "gamma", "poisson", "negative-binomial"])
@pytest.mark.parametrize("cv", [0.1, 1.3])
def test_closed_forms_share_demand_as_a_sum_over_units_does(monkeypatch, kind, cv):
    keys = {"distribution": kind, "mean": [4000]} | ({} if kind == "poisson" else {"cv": cv})
    demand = cpinv.load(
        {"service_level": 0.9, "costs": {"order": 1, "holding": 1}, "demand": keys}
    ).demand
    sums = []
    for few in (0, math.inf):
        monkeypatch.setattr(spreading, "_FEW_UNITS", few)
        pmf = spreading.spread_demand(demand, 97).pmf(0)
        sums.append(np.pad(pmf, (0, 5000 - len(pmf))).cumsum())
    assert sums[0] == pytest.approx(sums[1], abs=1e-8)


@pytest.mark.parametrize("method", ["exact", "min-max"])
@pytest.mark.parametrize(("stock", "demand"), [(500_000, 138_001), (400_000, 123_457)])
def test_a_large_opening_stock_is_charged_no_shortage(monkeypatch, method, stock, demand):
    result_of, bounds = CycleIncumbent.result, []
    monkeypatch.setattr(
        CycleIncumbent, "result", lambda best: bounds.append(best.bound) or result_of(best)
    )
    costs = {"order": 100, "holding": 1, "shortage": 1000}
    cpinv.solve(
        {"initial_stock": stock, "costs": costs, "demand": {"mean": [demand], "sd": 0}}, method
    )
    assert bounds[-1] <= stock - demand + 1e-6


@pytest.mark.parametrize("method", ["exact", "min-max"])
@pytest.mark.parametrize(("factor", "status"), [(1 + 1e-11, "optimal"), (1 + 1e-6, "feasible")])
def test_a_bound_above_the_cost_is_rounding_or_no_proof(monkeypatch, method, factor, status):
    raise_bound = CycleIncumbent.raise_bound
    monkeypatch.setattr(
        CycleIncumbent, "raise_bound", lambda best, bound: raise_bound(best, bound * factor)
    )
    result = cpinv.solve("shortage", method, gap=0)
    assert result.status == status
    assert result.lower_bound == (result.cost if status == "optimal" else None)
    assert any("fault in cpinv" in text for text in result.warnings) == (status == "feasible")


@pytest.mark.parametrize("method", ["exact", "min-max"])
def test_a_recursion_that_overstates_its_bound_is_noticed(monkeypatch, method):
    least, cost_from = cpinv.solve("shortage", method).cost, Recursion.cost_from
    monkeypatch.setattr(Recursion, "cost_from", lambda *arguments: cost_from(*arguments) + least)
    result = cpinv.solve("shortage", method)
    assert (result.status, result.lower_bound, result.gap) == ("feasible", None, None)
    assert FALSE_BOUND in result.warnings


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["exact", "min-max"])
@pytest.mark.parametrize("holding", [0, 1e-300])
@pytest.mark.parametrize(("order", "mean", "cost"), [(100, 1e7, 100), (1e9, 0, 0)])
def test_free_holding_prints_no_warning_of_overflow(method, holding, order, mean, cost):
    costs = {"order": order, "holding": holding, "shortage": 10}
    result = cpinv.solve({"costs": costs, "demand": {"mean": [mean] * 2, "sd": 0}}, method)
    assert result.cost == pytest.approx(cost)


@pytest.mark.parametrize("method", ["exact", "min-max"])
def test_more_cells_than_an_integer_holds_are_refused(method):
    raw = {"costs": {"order": 1, "holding": 1, "shortage": 9}, "demand": {"mean": [1e14], "sd": 0}}
    with pytest.raises(cpinv.InputError, match="set a larger step"):
        cpinv.solve(raw | {"step": 1e-6}, method)


def test_min_max_keeps_its_rows_beside_a_huge_open_order():
    raw = {"costs": {"order": 5, "holding": 1}, "demand": {"mean": [0, 0], "sd": 0}}
    raw |= {"service_level": 0.9, "initial_stock": -2e14, "open_orders": [0, 2e14]}
    assert cpinv.solve(raw, "min-max").meets_target
