import pytest

import cpinv
from cpinv.core.clock import Clock, OutOfTimeError
from cpinv.stationary.long_run import markov, sampled
from cpinv.stationary.long_run.exact import LongRun
from cpinv.stationary.period import Period
from cpinv.stationary.policies.rule import PARAMETERS, Rule
from cpinv.stationary.rule_tuning import best_rule
from tests.instances.stationary import de_moor

SLOW_START = {
    "model": "stationary",
    "lead_time": 2,
    "unmet_demand": "lost",
    "costs": {"order": 100, "holding": 1, "shortage": 10},
    "demand": {"distribution": "poisson", "mean": 8},
}


@pytest.fixture
def ticks(monkeypatch):
    """A clock that goes on by a twentieth of a second whenever it is read."""
    readings = []
    monkeypatch.setattr(
        Clock, "seconds", property(lambda _: readings.append(0) or len(readings) / 20)
    )
    return readings


@pytest.mark.parametrize("method", ["exact", *PARAMETERS])
def test_no_time_still_gives_a_rule_within_a_second(method, ticks):
    result = cpinv.solve(SLOW_START, method, time_limit=0)
    assert result.seconds < 1
    assert (result.status, result.rule) == ("feasible", "min-max" if method == "exact" else method)
    assert result.order_frequency > 0


def test_an_early_stop_gives_a_rule_and_not_the_first_sweeps_policy():
    def stop(progress):
        if "sweep 1" in progress.note:
            raise KeyboardInterrupt

    result = cpinv.solve(SLOW_START, progress=stop)
    assert (result.status, result.interrupted, result.rule) == ("feasible", True, "min-max")
    assert result.cost < 45  # never ordering costs 80


@pytest.mark.parametrize("method", ["exact", "min-max"])
@pytest.mark.parametrize("by_keyboard", [True, False])
def test_a_stopped_run_gives_its_best_policy_so_far(method, by_keyboard, monkeypatch):
    keys, reports = de_moor(3, 1, "fifo"), []
    best = cpinv.solve(keys).cost

    def stop(progress):
        reports.append(progress)
        if len(reports) == 3 and by_keyboard:
            raise KeyboardInterrupt

    def seconds(clock):  # the limit passes at the third report, and all overtime at the tenth
        return 100 * (len(reports) >= 3) + 1 * (len(reports) >= 10)

    monkeypatch.setattr(Clock, "seconds", property(seconds))
    limit = None if by_keyboard else 100 + (method == "exact")
    result = cpinv.solve(keys, method, time_limit=limit, progress=stop)
    assert (result.status, result.interrupted) == ("feasible", by_keyboard)
    assert len(reports) == 3 if method == "min-max" else len(reports) <= 10
    assert result.cost == pytest.approx(cpinv.evaluate(keys, result).cost)
    if method == "exact":
        assert result.lower_bound < best <= result.cost


def test_a_simulation_that_is_cut_short_does_not_claim_the_target(ticks):
    result = cpinv.solve(SLOW_START | {"service_level": 0.9}, "min-max", time_limit=0)
    assert result.simulated_periods < sampled.ENOUGH
    assert (result.status, result.meets_target, result.below_target) == ("approximate", False, 0)
    assert "too few to show" in result.warnings[0]
    assert "is not yet shown to meet the target" in result._repr_html_()


def test_a_chain_too_large_for_the_time_limit_is_tuned_by_simulation(monkeypatch):
    monkeypatch.setattr(Clock, "seconds", 0.0)
    best = cpinv.solve("stationary-fresh", "order-up-to")
    monkeypatch.setattr(best_rule, "MOVES_A_SECOND", 1)
    assert cpinv.solve("stationary-fresh", "order-up-to", time_limit=1) == best


def test_a_chain_is_not_factorised_without_the_time_for_it(monkeypatch):
    graph = LongRun(Period(cpinv.load(SLOW_START)), Rule.of("min-max", s=20, S=50)).graph
    monkeypatch.setattr(markov, "STEPS_A_SECOND", 1)
    assert markov.Resolvent.of(graph, 0.9, Clock())
    with pytest.raises(OutOfTimeError):
        markov.Resolvent.of(graph, 0.9, Clock(60))
