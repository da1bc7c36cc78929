"""Rules that are tuned and priced by simulation, against their exact chains."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import cpinv
from cpinv.cli import main
from cpinv.core.clock import Clock
from cpinv.report.view import view_of
from cpinv.stationary.long_run import chain, probe, sampled
from cpinv.stationary.long_run.exact import LongRun
from cpinv.stationary.long_run.paths import Simulator
from cpinv.stationary.long_run.probe import outgrows
from cpinv.stationary.period import Period
from cpinv.stationary.plan import read_plan
from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.rule_tuning import best_rule
from propagators.stationary.paths import Trace
from tests.stationary.plain import combinations
from tests.stationary.test_simulate import RULES

WEEK = {
    "model": "stationary",
    "lead_time": 2,
    "shelf_life": 7,
    "unmet_demand": "lost",
    "price": 2,
    "costs": {"unit": 1, "holding": 0.01, "waste": 0.1},
    "demand": {"distribution": "poisson", "mean": 20},
}
SMALL = WEEK | {"lead_time": 1, "shelf_life": 3, "demand": {"distribution": "poisson", "mean": 2}}


@pytest.fixture(autouse=True)
def short_samples(monkeypatch):
    monkeypatch.setattr(sampled, "PERIODS", 60_000)
    monkeypatch.setattr(sampled, "LISTED", 1)
    monkeypatch.setattr(best_rule, "TUNING_PERIODS", 1)
    monkeypatch.setattr(probe, "CELLS", 100_000)


def chains():
    for number, keys in list(enumerate(combinations()))[::7]:
        instance = cpinv.load(keys | {"max_order": None, "lead_time": number % 4})
        rule = RULES[number // 7 % len(RULES)]
        if rule is not None or instance.lead_time < 2:
            yield instance, rule


@pytest.mark.parametrize(("instance", "rule"), list(chains()))
def test_a_sample_agrees_with_the_chain(instance, rule, monkeypatch):
    monkeypatch.setattr(sampled, "PERIODS_FOR_TARGET", 60_000)
    period, policy = Period(instance), read_plan(instance, rule or cpinv.solve(instance).plan)
    simulator, exact = Simulator(period), LongRun(period, policy)
    run = sampled.Sampled.fresh(simulator, policy, (0, sampled.REPORT))
    assert run.costs.net == pytest.approx(exact.costs.net, abs=4 * run.cost_error + 1e-9)
    assert run.averages == pytest.approx(exact.averages, rel=0.02, abs=0.01)

    # States at the chain's deepest backlog are flattered by the cut-off.
    trace, usual = Trace(*exact.visits[:2], np.empty(len(exact.orders))), exact.visits.shares > 1e-5
    simulator.assure(trace, target=0)
    assert (trace.service <= exact.assured + 1e-12)[usual].all()
    simulator.assure(trace, target=2)
    assert (trace.service <= exact.assured + 1e-12)[usual].all()
    if not simulator.understates_service:
        assert trace.service[usual] == pytest.approx(exact.assured[usual], abs=1e-12)
        assert run.missed == pytest.approx(exact.missed, abs=0.02)


@pytest.mark.parametrize("name", ["order-up-to", "reorder-point"])
def test_a_rule_tuned_by_simulation_is_all_but_as_good(name, monkeypatch):
    best = cpinv.solve(SMALL, name)
    monkeypatch.setattr(chain, "MAX_STATES", 0)
    result = cpinv.solve(SMALL, name)
    monkeypatch.undo()
    true = cpinv.evaluate(SMALL, result).cost
    assert true == pytest.approx(best.cost, rel=0.005)
    assert result.cost == pytest.approx(true, abs=4 * result.cost_standard_error)


def test_the_check_catches_a_miss_that_is_too_rare_for_the_tuning_sample(monkeypatch):
    keys = SMALL | {"shelf_life": 7, "service_level": 0.9, "costs": {"unit": 1, "holding": 1}}
    keys |= {"demand": {"distribution": "empirical", "pmf": [0, 0.999993, 0, 0, 0.000007]}}
    keys |= {"max_order": 2, "unmet_demand": "backorder"}
    monkeypatch.setattr(sampled, "PERIODS_FOR_TARGET", 1_000_000)
    monkeypatch.setattr(sampled, "ENOUGH", 1_000_000)
    monkeypatch.setattr(chain, "MAX_STATES", 0)
    reports = []
    result = cpinv.solve(keys, "order-up-to", seed=1, progress=reports.append)
    monkeypatch.undo()
    assert min(report.cost for report in reports if report.cost is not None) < result.cost - 0.5
    assert result.status == "feasible"
    assert cpinv.evaluate(keys, result).meets_target


def test_the_probe_refuses_no_chain_that_fits(monkeypatch):
    period = Period(cpinv.load(SMALL | {"shelf_life": 4, "lead_time": 2}))
    for rule in RULES[:-1]:
        policy = read_plan(period.instance, rule).raised(5)
        monkeypatch.undo()
        monkeypatch.setattr(chain, "MAX_MOVES", int(1.3 * LongRun(period, policy).work))
        assert not outgrows(period, policy, Clock(0))


def test_a_week_of_shelf_life_builds_no_chain_and_works_in_every_command(monkeypatch, tmp_path):
    monkeypatch.setattr(chain, "build", None)
    instance, saved = tmp_path / "week.json", tmp_path / "plan.json"
    instance.write_text(json.dumps(WEEK))
    with pytest.raises(cpinv.InputError, match="such as method ewa"):
        cpinv.solve(WEEK)
    result = cpinv.solve(WEEK, "order-up-to", out=saved)
    assert -20 < result.cost < -19.7
    assert 0 < result.to_dict()["cost_standard_error"] < 0.002
    assert cpinv.evaluate(WEEK, saved, seed=1).cost != result.cost
    run = cpinv.simulate(WEEK, saved, runs=2000)
    assert run.computed_cost == result.cost
    assert run.cost == pytest.approx(result.cost, abs=4 * run.cost_standard_error)
    stock = [20, 9, 0, 0, 0, 0, 0]
    assert cpinv.advise(WEEK, saved, stock, in_transit=20).order == result.parameters["S"] - 49
    shown = CliRunner().invoke(main, ["evaluate", str(instance), "--plan", str(saved)]).stdout
    assert "(simulated, standard error 0.000" in " ".join(shown.split())
    assert "standard error 0.000" in result._repr_html_()


def test_compare_and_sweep_show_the_standard_error(monkeypatch):
    monkeypatch.setattr(chain, "MAX_STATES", 0)
    result = cpinv.solve(SMALL, "order-up-to")
    swept = cpinv.sweep(SMALL, {"price": [2]}, method="order-up-to")
    for document in (swept, cpinv.compare(SMALL, "order-up-to")):
        table = view_of(document).tables[0]
        error = float(table.rows[0][table.columns.index("Std error")])
        assert error == pytest.approx(result.cost_standard_error, rel=0.05)


def test_a_simulated_rule_without_a_long_run_is_refused():
    keys = WEEK | {"unmet_demand": "backorder", "service_level": 0.9}
    with pytest.raises(cpinv.InputError, match="backlog grows without limit"):
        sampled.Sampled.fresh(
            Simulator(Period(cpinv.load(keys))), Rule.of("reorder-point", s=60, Q=20), (0, 1)
        )
