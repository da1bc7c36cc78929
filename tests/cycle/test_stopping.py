"""However a search is stopped, its plan meets the target and its bound is valid."""

import subprocess
import sys
import threading

import pytest

import cpinv
from cpinv.core import highs
from cpinv.core.clock import Clock
from cpinv.cycle.branch_and_bound import runner
from cpinv.cycle.whole_units import levels as high_volume
from propagators.cycle.decision_diagram import forward_pass
from tests.instances.cycle import make

LUMPY = make("lumpy", 40)
BULK = {
    "service_level": 0.95,
    "initial_stock": 30_000,
    "demand": {"mean": [40_000, 90_000, 20_000, 70_000] * 3, "cv": 0.3},
    "costs": {"order": 9000, "holding": 0.1, "unit": 2},
}


@pytest.fixture(scope="module")
def optimum():
    return cpinv.solve(LUMPY, gap=0).cost


def assert_brackets(result, optimum):
    assert result.meets_target
    assert result.lower_bound <= optimum + 1e-7 <= result.cost + 2e-7
    assert result.gap == pytest.approx(1 - result.lower_bound / result.cost)


@pytest.mark.parametrize("engine", ["shortest-path", "cp-sat"])
def test_a_loose_gap_ends_the_search_early(engine, optimum):
    result = cpinv.solve(LUMPY, gap=0.4, engine=engine)
    assert result.status == "optimal"
    assert 1e-6 < result.gap <= 0.4
    assert_brackets(result, optimum)


def test_no_time_at_all_still_gives_a_plan_and_a_bound(optimum):
    result = cpinv.solve(LUMPY, time_limit=0)
    assert result.status == "feasible"
    assert_brackets(result, optimum)


@pytest.mark.parametrize("reports", [1, 2, 3])
def test_ctrl_c_gives_the_best_plan_so_far(reports, optimum):
    seen = []

    def progress(report):
        seen.append(report)
        if len(seen) == reports:
            raise KeyboardInterrupt

    result = cpinv.solve(LUMPY, progress=progress)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert result.cost == pytest.approx(seen[-1].cost)
    assert_brackets(result, optimum)


def test_progress_only_ever_closes_in(optimum):
    seen = []
    cpinv.solve(LUMPY, progress=seen.append)
    costs, bounds = [each.cost for each in seen], [each.lower_bound for each in seen]
    assert costs == sorted(costs, reverse=True)
    assert bounds == sorted(bounds)
    assert bounds[-1] == pytest.approx(optimum, rel=1e-6)


def test_kernels_on_their_own_thread_give_the_same_plan(monkeypatch):
    plan = cpinv.solve(LUMPY).plan
    monkeypatch.setattr(runner, "QUICK_WORK", 1.0)
    assert cpinv.solve(LUMPY).plan == plan


@pytest.mark.parametrize(("room", "branches"), [(1000, False), (120, True)])
def test_a_diagram_that_does_not_fit_is_coarsened_or_left_to_branching(monkeypatch, room, branches):
    raw = make("lumpy", 12)
    cost = cpinv.solve(raw).cost
    monkeypatch.setattr(forward_pass, "MAX_STATES", room)
    notes = set()
    result = cpinv.solve(raw, progress=lambda report: notes.add(report.note))
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost))
    assert (len(notes) > 1) == branches


def test_the_longest_horizon_is_proven():
    result = cpinv.solve(make("life-cycle", 2000))
    assert (result.status, result.meets_target) == ("optimal", True)


@pytest.mark.parametrize("method", ["exact", "sequential"])
def test_overdue_levels_at_high_volume_are_not_sought_but_still_pass(monkeypatch, method):
    careful, sought, least_level = cpinv.solve(BULK, method), [], high_volume._least_level
    monkeypatch.setattr(Clock, "overdue", True)
    monkeypatch.setattr(
        high_volume, "_least_level", lambda *given: sought.append(given) or least_level(*given)
    )
    result = cpinv.solve(BULK, method, time_limit=0)
    assert len(sought) < len(result.plan) / 2
    evaluation = cpinv.evaluate(BULK, result)
    assert (evaluation.meets_target, evaluation.cost) == (True, pytest.approx(result.cost))
    assert careful.cost <= result.cost <= 1.01 * careful.cost


def test_sequential_without_time_for_its_tables_still_meets_the_target(monkeypatch):
    monkeypatch.setattr(runner, "QUICK_WORK", 1.0)
    result = cpinv.solve(LUMPY, "sequential", time_limit=0)
    assert (result.status, result.meets_target) == ("feasible", True)


@pytest.mark.parametrize("method", ["min-max", "tarim-smith"])
def test_a_method_that_is_overdue_before_its_model_stands_gives_up(monkeypatch, method):
    monkeypatch.setattr(Clock, "seconds", 9.0)
    result = cpinv.solve(BULK, method, time_limit=1)
    assert (result.status, result.reason) == ("unknown", "the time limit ran out before any plan")


def test_a_milp_that_is_late_is_not_waited_for(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr("scipy.optimize.milp", lambda *given, **keys: released.wait(60))
    monkeypatch.setattr(highs, "_PATIENCE", 0.0)
    result = cpinv.solve(BULK, "tarim-kingsman", time_limit=0)
    released.set()
    assert result.status == "approximate"
    assert "the model was stopped before it reached its own optimum" in result.warnings


def test_a_process_does_not_exit_under_work_that_it_gave_up_on():
    code = (
        "import time; from cpinv.core.clock import Clock\n"
        "try: Clock(0).run(lambda: (time.sleep(0.3), print('ended')), patience=0)\n"
        "except TimeoutError: print('late')"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()) == (0, ["late", "ended"])
