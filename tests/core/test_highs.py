"""What HiGHS is asked, and what its statuses are taken to mean."""

import math
import random
from itertools import combinations, pairwise, product

import numpy as np
import pytest
from scipy import optimize

import cpinv
from cpinv.core.clock import Clock
from cpinv.core.highs import Program
from cpinv.cycle.approximation import Approximation
from tests.samples import INSTANCES, seasonal

METHODS = [
    ("cycle", "tarim-kingsman"),
    ("perishable", "milp"),
    ("perishable", "milp-free-issuing"),
    ("interval-delivery", "efficient-points"),
]


def answer(monkeypatch, status, message):
    found = optimize.OptimizeResult(status=status, message=message, x=None, fun=None)
    monkeypatch.setattr(optimize, "milp", lambda *given, **more: found)


@pytest.mark.parametrize(("model", "method"), METHODS)
@pytest.mark.parametrize(
    ("status", "message"),
    [(4, "(HiGHS Status 4: Solve error)"), (2, "(HiGHS Status 2: Model error)")],
)
def test_a_failure_is_neither_a_time_limit_nor_a_proof(monkeypatch, model, method, status, message):
    answer(monkeypatch, status, message)
    result = cpinv.solve(INSTANCES[model], method)
    assert result.status == "unknown"
    assert f"the solver failed: {message}" in result.reason


@pytest.mark.parametrize(("model", "method"), METHODS[:2])
def test_a_model_without_a_solution_is_not_blamed_on_time(monkeypatch, model, method):
    answer(monkeypatch, 2, "The problem is infeasible. (HiGHS Status 8: Infeasible)")
    assert "has no solution" in cpinv.solve(INSTANCES[model], method).reason


def test_highs_itself_tells_a_proof_from_a_model_that_it_refuses():
    def solve(factor):
        program = Program()
        program.row([(program.variable(1.0, high=1.0, whole=True), factor)], low=2.0)
        return program.solve(Clock(), gap=0.0)

    assert (solve(1.0).values, solve(1.0).proven) == (None, True)
    with pytest.raises(Exception, match=r"the solver failed: .*Model error"):
        solve(1e30)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("model", "method"), METHODS)
def test_the_heuristic_that_ignores_the_time_limit_is_off(monkeypatch, model, method):
    asked, milp = [], optimize.milp

    def spy(*given, options, **more):
        asked.append(options.get("mip_heuristic_run_feasibility_jump"))
        return milp(*given, options=options, **more)

    monkeypatch.setattr(optimize, "milp", spy)
    assert cpinv.solve(INSTANCES[model], method).has_plan
    assert set(asked) == {False}


@pytest.mark.parametrize("seed", range(25))
def test_a_time_limit_brings_a_ceiling_that_cuts_off_no_optimum(monkeypatch, seed):
    draw, ceilings, milp = random.Random(seed), [], optimize.milp
    means = [draw.choice([1, 5, 40, 300]) for _ in range(draw.randint(1, 7))]
    keys = seasonal(demand__mean=means, costs__order=draw.choice([0, 5, 200]))
    keys["costs"]["unit"], keys["initial_stock"] = draw.choice([0, 3]), draw.choice([-9, 0, 900])
    model = Approximation(cpinv.load(keys), "tarim-kingsman", Clock())

    def promised(reviews):
        supply, cost = model.opening_stock, model.constant
        for start, end in pairwise([-1, *reviews, len(means)]):
            needed = model.supplies[(model.starts == start) & (model.ends == end)]
            if not len(needed):  # the opening stock does not last so long
                return math.inf
            supply = max(supply, needed[0])
            cost += supply * model.rates[max(start, 0) : end].sum()
        return cost + model.order[list(reviews)].sum()

    def spy(*given, options, **more):
        ceilings.append(options["objective_bound"])
        return milp(*given, options=options, **more)

    monkeypatch.setattr(optimize, "milp", spy)
    periods = range(len(means))
    best = min(promised(c) for n in range(len(means) + 1) for c in combinations(periods, n))
    result = cpinv.solve(keys, "tarim-kingsman", time_limit=600)
    assert result.model_cost == pytest.approx(best, rel=1e-6)
    assert math.isfinite(*ceilings)


@pytest.mark.parametrize("seed", range(6))
def test_no_solution_above_the_ceiling_is_returned(seed):
    """On several of these covering problems, HiGHS itself calls a solution above it optimal."""
    rng, program = np.random.default_rng(seed), Program()
    costs, sizes = rng.integers(5, 30, 12) + 0.5, rng.integers(1, 9, (3, 12))
    chosen = [program.variable(cost, high=1, whole=True) for cost in costs]
    for row in sizes:
        program.row(zip(chosen, row, strict=True), low=0.4 * row.sum())
    subsets = np.array(list(product((0, 1), repeat=12)))
    best = (subsets @ costs)[(subsets @ sizes.T >= 0.4 * sizes.sum(axis=1)).all(axis=1)].min()
    below, above = (program.solve(Clock(), 0.0, ceiling=best + step) for step in (-1, 0.1))
    assert (below.values, below.objective, below.proven) == (None, math.inf, True)
    assert (above.objective, above.proven) == (pytest.approx(best), True)


@pytest.mark.parametrize("status", [0, 1])
def test_tarim_kingsman_keeps_its_own_plan_over_one_above_the_ceiling(monkeypatch, status):
    def costly(costs, options, **more):
        above = options["objective_bound"] + 1
        found = {"x": np.zeros(len(costs)), "fun": above, "mip_dual_bound": above / 2}
        return optimize.OptimizeResult(status=status, message="", **found)

    monkeypatch.setattr(optimize, "milp", costly)
    result = cpinv.solve(INSTANCES["cycle"], "tarim-kingsman", time_limit=600)
    assert result.plan
    assert "stopped before it reached its own optimum" in result.warnings[-1]


def test_tarim_kingsman_has_a_plan_when_highs_is_stopped_without_one(monkeypatch):
    answer(monkeypatch, 1, "Time limit reached.")
    result = cpinv.solve(INSTANCES["cycle"], "tarim-kingsman", time_limit=600)
    assert result.status == "approximate"
    assert "stopped before it reached its own optimum" in result.warnings[-1]
