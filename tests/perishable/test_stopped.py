"""With no time left a plan is finished roughly, and still keeps its rules and its target."""

import math

import pytest

import cpinv
from cpinv.core.clock import Clock
from cpinv.perishable import samples
from cpinv.perishable.evaluate import price
from cpinv.perishable.heuristic import beam
from cpinv.perishable.plan import AgedReview
from cpinv.perishable.problem import Problem
from tests.perishable.test_shop_keys import WEEK

ITEM = {
    "service_level": 0.95,
    "shelf_life": 4,
    "initial_stock": 400,
    "costs": {"order": 60, "holding": 0.02, "unit": 1, "waste": 0.2},
    "demand": {"mean": [10 * mean for mean in WEEK] * 5, "cv": 0.3},
    "rules": {"no_order_in": list(range(7, 30, 7)), "order_in": [20], "max_orders": 14},
}


@pytest.fixture(autouse=True)
def no_grace(monkeypatch, long_grace):
    monkeypatch.setattr("cpinv.core.clock.GRACE", 0)
    monkeypatch.setattr(samples, "_HURRIED_PATH_PERIODS", 0)
    monkeypatch.setattr(beam, "_GREEDY_GRACE", 0)


@pytest.mark.parametrize(
    ("method", "keys"), [("yq", {}), ("ys", {"lead_time": 2, "unmet_demand": "lost"})]
)
def test_a_plan_from_the_least_sample_meets_the_target_on_fresh_runs(method, keys):
    data, runs = ITEM | keys, 20_000
    result = cpinv.solve(data, method, time_limit=0)
    assert not any(isinstance(review, AgedReview) for review in result.plan)
    assert ["set by age" in text for text in result.warnings] == [True] * (method == "yq")
    reviews = {review.period for review in result.plan}
    assert (20 in reviews, len(reviews) <= 14, all(t % 7 for t in reviews)) == (True,) * 3
    rows = cpinv.simulate(data, result.plan, runs=runs, seed=3).periods[keys.get("lead_time") :]
    assert min(row.service_level for row in rows) > 0.95 - 4 * math.sqrt(0.05 * 0.95 / runs)


def test_a_late_price_comes_from_a_smaller_sample_and_agrees():
    instance = cpinv.load(ITEM | {"rules": {}})
    full = cpinv.evaluate(instance, dict.fromkeys(range(1, 36, 3), 600))
    late = price(Problem(instance), full.plan, 0, Clock(0))
    assert late.cost_standard_error > full.cost_standard_error
    assert abs(late.cost - full.cost) < 4.5 * late.cost_standard_error
