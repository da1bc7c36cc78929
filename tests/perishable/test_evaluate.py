import random

import numpy as np
import pytest

import cpinv
from cpinv.core.notices import dated
from cpinv.perishable import evaluate
from cpinv.perishable.stock_models.stock_distribution import TooLargeError
from tests.perishable import plain

HENDRIX_YS = {1: 1129, 2: 1550, 4: 2340, 7: 1874, 9: 1278, 10: 1426}
DEMANDS = [
    {"distribution": "normal", "mean": [40, 0, 70, 25, 60, 30], "cv": 0.3},
    {"distribution": "gamma", "mean": [40, 5, 70, 25, 60, 30], "cv": 0.8},
    {"distribution": "poisson", "mean": [40, 0.2, 70, 25, 60, 30]},
    {"distribution": "negative-binomial", "mean": [40, 5, 70, 25, 60, 30], "cv": 0.6},
    {"distribution": "empirical", "pmf": [[0.3] + [0.01] * 70] * 6},
]


@pytest.fixture
def on_paths(monkeypatch):
    def refuse(problem):
        raise TooLargeError

    return lambda: monkeypatch.setattr(evaluate, "exact_opening", refuse)


@pytest.mark.parametrize("engine", ["exact", "paths"])
def test_every_figure_of_a_tiny_plan_matches_plain_code(engine, on_paths):
    if engine == "paths":
        on_paths()
    for seed in range(150):
        rng = random.Random(seed)
        data = plain.tiny(seed, periods=5, life=rng.choice([1, 2, 3, 3, 3, 4, 6, 12]), most=3)
        if seed % 2:  # demand that is never 0
            data["demand"]["pmf"] = [[0, *pmf] for pmf in data["demand"]["pmf"]]
        levels = {t: rng.randint(0, 10) for t in range(1, 6) if rng.random() < 0.7}
        found, history = cpinv.evaluate(data, levels), plain.follow(data, levels)
        assert found.cost_standard_error is None
        assert found.cost == pytest.approx(sum(row["cost"] for _, row in history), abs=1e-9)
        for period, (states, row) in zip(found.periods, history, strict=True):
            by_age = [row[age] for age in range(data["shelf_life"] - 1)]
            assert period.service_level == pytest.approx(row["service"], abs=1e-12)
            assert period.expected_waste == pytest.approx(row["waste"], abs=1e-9)
            assert period.expected_order == pytest.approx(row["order"], abs=1e-9)
            assert period.expected_stock == pytest.approx(sum(by_age), abs=1e-9)
            assert period.fill_rate == pytest.approx(1 - row["backlog"] / period.expected_demand)
            ages = len(period.expected_stock_by_age)
            assert period.expected_stock_by_age == pytest.approx(by_age[:ages], abs=1e-9)
            assert not any(by_age[ages:])
            net = [sum(shelf) - backlog for shelf, backlog in states]
            weights = list(states.values())
            ends = np.quantile(net, [0.05, 0.95], weights=weights, method="inverted_cdf")
            assert period.stock_range == tuple(ends)


def test_the_published_ys_plan_falls_just_short_in_period_6():
    found = cpinv.evaluate("hendrix-base", HENDRIX_YS)
    assert found.cost == pytest.approx(28907, abs=1)
    assert found.periods[5].service_level == pytest.approx(0.947, abs=5e-4)  # their Table 1
    assert not found.meets_target


def test_sampled_figures_lie_within_their_errors_of_the_exact_ones(on_paths):
    exact = cpinv.evaluate("hendrix-base", HENDRIX_YS)
    on_paths()
    sampled = cpinv.evaluate("hendrix-base", HENDRIX_YS)
    assert 0 < sampled.cost_standard_error < 1
    assert abs(sampled.cost - exact.cost) < 4.5 * sampled.cost_standard_error
    for ours, true in zip(sampled.periods, exact.periods, strict=True):
        error = ours.service_level_standard_error
        assert abs(ours.service_level - true.service_level) < 4.5 * error + 1e-5
    assert not sampled.meets_target


@pytest.mark.parametrize(
    ("key", "lead_up"), [("service_level", "service in"), ("fill_rate", "the fill rate from")]
)
def test_a_shortfall_within_the_error_of_sampling_is_warned_of_by_date(key, lead_up, on_paths):
    on_paths()
    demand = {"mean": [100] * 4, "cv": 0.3}
    keys = {"shelf_life": 4, "costs": {"order": 1, "holding": 1}, "demand": demand, key: 0.5}
    first = cpinv.evaluate(keys, {1: 450})
    row = first.periods[-1] if key == "service_level" else first.cycles[0]
    target = getattr(row, key) + 2 * getattr(row, f"{key}_standard_error")
    found = cpinv.evaluate(keys | {key: target}, {1: 450})
    (warning,) = found.warnings
    period, day = (4, 25) if key == "service_level" else (1, 4)
    assert found.meets_target
    assert warning.startswith(f"{lead_up} period {period} is below the target by less than")
    weeks = [f"2027-01-{day:02}" for day in (4, 11, 18, 25)]
    assert dated(warning, weeks).startswith(f"{lead_up} the week of 2027-01-{day:02} is below")


@pytest.mark.parametrize("demand", DEMANDS, ids=lambda demand: demand["distribution"])
@pytest.mark.parametrize("stock", [0, 30, -12])
def test_a_shelf_life_beyond_the_horizon_prices_a_plan_as_the_cycle_model_does(demand, stock):
    costs = {"order": [50, 60, 70, 80, 90, 100], "holding": [1, 2, 1, 2, 1, 2], "unit": 3}
    data = {"service_level": 0.9, "costs": costs, "demand": demand, "initial_stock": stock}
    plan = {2: 150, 3: 90, 5: 120}
    cycle, lasting = cpinv.evaluate(data, plan), cpinv.evaluate({**data, "shelf_life": 8}, plan)
    assert lasting.cost == pytest.approx(cycle.cost, rel=1e-9)
    for ours, theirs in zip(lasting.periods, cycle.periods, strict=True):
        assert ours.service_level == pytest.approx(theirs.service_level, abs=1e-9)
        assert ours.expected_stock == pytest.approx(theirs.expected_stock, abs=1e-7)
        assert ours.expected_waste == 0


@pytest.mark.parametrize("demand", DEMANDS, ids=lambda demand: demand["distribution"])
@pytest.mark.parametrize("life", [2, 3, 4])
def test_simulation_agrees_with_the_computed_figures(demand, life):
    costs = {"order": 50, "holding": 1, "unit": 3, "waste": [1, 2, 3, -1, 5, 6]}
    data = {"service_level": 0.9, "shelf_life": life, "costs": costs, "demand": demand}
    data |= {"initial_stock": 45, "charge_empty_orders": False}
    found = cpinv.simulate(data, {1: 150, 2: 130, 3: 120, 5: 120}, runs=40_000)
    assert abs(found.cost - found.computed_cost) < 4.5 * found.cost_standard_error
    for row in found.periods:
        assert row.service_level == pytest.approx(row.computed_service_level, abs=0.011)
        assert row.expected_waste == pytest.approx(row.computed_expected_waste, abs=0.8)


def test_a_plan_that_breaks_a_rule_is_priced_with_a_warning():
    found = cpinv.evaluate(plain.base_case(rules={"no_order_in": [2]}), HENDRIX_YS)
    assert found.warnings == ("the plan breaks rules.no_order_in: it reviews in period 2",)


def test_levels_and_stock_far_above_demand_are_priced():
    data = plain.base_case(initial_stock=[10**9, 10**9])
    found = cpinv.evaluate(data, {1: 10**12, 2: 10**12})
    assert found.periods[0].expected_waste == pytest.approx(10**9 - 800, abs=0.1)
    assert found.periods[2].expected_waste == pytest.approx(10**12 - 2 * 10**9 - 200, abs=1)
