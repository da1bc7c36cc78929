"""What HiGHS is asked, and what its statuses are taken to mean."""

import pytest
from scipy import optimize

import cpinv
from cpinv.core.clock import Clock
from cpinv.core.highs import Program
from tests.samples import INSTANCES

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
