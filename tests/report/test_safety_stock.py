"""Safety stock, against sums by hand and a plain simulation."""

import random
from statistics import fmean

import pytest

import cpinv
from cpinv.report.view import view_of

KEYS = {
    "service_level": 0.9,
    "costs": {"order": 10, "holding": 1},
    "demand": {"distribution": "poisson", "mean": [10, 20, 30, 40, 50]},
}
MIN_MAX = [{"period": t, "reorder_point": 60, "level": 100} for t in (1, 2, 3, 4)]


@pytest.mark.parametrize(
    ("keys", "plan", "stocks"),
    [
        ({}, {1: 45, 3: 140}, [15, None, 20, None, None]),
        ({"lead_time": 1}, {1: 75, 3: 140}, [15, None, 20, None, None]),
        ({"lead_time": 1}, MIN_MAX, [30, 10, -10, -30, None]),
        ({"open_orders": [5, 25, 7, 0, 9]}, {1: 20, 3: 140}, [15, None, 29, None, None]),
        ({"pack_size": 50, "lead_time": 1}, MIN_MAX, [30, 10, -10, -30, None]),
        ({"shelf_life": 3}, {1: 45, 3: 140}, [15, None, 20, None, None]),
    ],
)
def test_a_review_keeps_its_level_less_the_demand_that_it_covers(keys, plan, stocks):
    result = cpinv.evaluate(KEYS | keys, plan)
    assert [row.get("safety_stock") for row in result.to_dict()["periods"]] == stocks
    (table,) = view_of(result).tables
    cells = [row[table.columns.index("Safety stock")] for row in table.rows]
    assert cells == ["" if stock is None else f"{stock:.1f}" for stock in stocks]


@pytest.mark.parametrize("lots", [{"pack_size": 100}, {"min_order": 90}])
@pytest.mark.parametrize("keys", [{}, {"lead_time": 1, "open_orders": [25, 0, 10, 5]}])
def test_it_counts_what_packs_and_minimums_add(lots, keys):
    costs = {"order": 10, "holding": 1, "shortage": 1}  # which has the backlog reported
    result = cpinv.evaluate(KEYS | lots | keys | {"costs": costs}, {1: 28, 3: 110})
    for review, last in ((0, 1 + result.lead_time), (2, 4)):
        left = result.periods[last].expected_stock - result.periods[last].expected_backlog
        assert result.periods[review].safety_stock == pytest.approx(left, abs=1e-5)
        assert left > 0


@pytest.mark.parametrize("lead_time", [0, 1, 3])
def test_a_standing_policy_keeps_what_is_left_just_before_its_orders_arrive(lead_time):
    keys = {
        "model": "stationary",
        "lead_time": lead_time,
        "unmet_demand": "backorder",
        "costs": {"order": 10, "holding": 1, "shortage": 5},
        "demand": {"distribution": "empirical", "pmf": [0.25] * 4},
    }
    result = cpinv.evaluate(keys, {"rule": "min-max", "s": 6, "S": 11})
    draw, stock, coming, left = random.Random(1), 0, [0] * lead_time, []
    for _ in range(60_000):
        position = stock + sum(coming)
        coming.append(11 - position if position <= 6 else 0)
        left += [stock] * bool(coming[0])
        stock += coming.pop(0) - draw.randrange(4)
    assert result.safety_stock == pytest.approx(fmean(left), abs=0.06)
    assert dict(view_of(result).facts)["Safety stock"] == f"{result.safety_stock:.2f}"


@pytest.mark.parametrize(("unmet", "stocks"), [("backorder", [10, 0]), ("lost", [10, 10])])
def test_packs_count_for_stock_that_expires_too(unmet, stocks):
    keys = {"shelf_life": 1, "pack_size": 30, "unmet_demand": unmet}
    raw = KEYS | keys | {"demand": {"mean": [10, 10, 20], "sd": 0}}
    periods = cpinv.evaluate(raw, {1: 1, 3: 1}).periods  # period 2 finds the first pack expired
    assert [periods[0].safety_stock, periods[2].safety_stock] == pytest.approx(stocks)


def test_a_late_receipt_brings_a_warning_for_stock_that_expires_too():
    keys = {"service_level": None, "fill_rate": 0.95, "shelf_life": 2, "open_orders": [0, 0, 5000]}
    result = cpinv.evaluate(KEYS | keys | {"demand": {"mean": [20, 20, 2000], "sd": 0}}, {})
    assert "the fill rate is low in periods 1, 2 (down to 0.0%)" in result.warnings[0]
