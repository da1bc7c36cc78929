"""Shortage costs and min-max rows in `plan`, `compare`, `sweep` and the reports."""

import subprocess
import sys

import pytest

import cpinv
from cpinv.report.view import view_of

FORECAST = "item,date,mean,on_hand\n" + "".join(
    f"{item},2027-03-0{day},{mean},{stock}\n"
    for item, stock in (("bolt", 15), ("nut", 16))
    for day, mean in enumerate((20, 40, 60, 40), 1)
)
FLAGS = {
    "order_cost": 100,
    "holding_cost": 1,
    "shortage_cost": 10,
    "distribution": "poisson",
    "jobs": 1,
}


@pytest.fixture
def forecast(tmp_path):
    (tmp_path / "forecast.csv").write_text(FORECAST)
    return tmp_path / "forecast.csv"


def test_plan_gives_reorder_points_by_date_and_what_to_order_now(forecast):
    catalogue = cpinv.plan(forecast, method="min-max", out=forecast.with_name("plan.csv"), **FLAGS)
    bolt, nut = catalogue.items
    assert [(row.date, row.reorder_point, row.level) for row in bolt.plan[:2]] == [
        ("2027-03-01", 15, 67),
        ("2027-03-02", 28, 49),
    ]
    assert (bolt.order_now, nut.order_now) == (52, 0)
    assert cpinv.evaluate(bolt.instance, bolt.plan).cost == pytest.approx(bolt.cost)
    assert "Reorder at" in view_of(catalogue).tables[0].columns


@pytest.mark.parametrize("method", ["exact", "min-max"])
def test_the_output_of_plan_reads_back_as_the_same_plan(forecast, method):
    forecast.write_text(FORECAST[: FORECAST.index("nut")])
    out = forecast.with_name("plan.csv")
    (item,) = cpinv.plan(forecast, method=method, out=out, **FLAGS).items
    assert item.cost == pytest.approx(cpinv.solve(item.instance, method).cost)
    assert cpinv.evaluate(item.instance, out).cost == pytest.approx(item.cost)


@pytest.mark.parametrize("target", [{}, {"service_level": 0.9, "method": "min-max"}])
def test_plan_has_a_caveat_on_service_only_with_a_target(forecast, target):
    page = forecast.with_name("plan.html")
    catalogue = cpinv.plan(forecast, report=page, **FLAGS | target)
    assert ("Service holds" in dict(view_of(catalogue).facts)) == bool(target)
    assert ("errors are as stated" in page.read_text().replace("&#39;", "'")) == bool(target)


def test_plan_says_that_an_item_runs_out_though_it_has_no_target(forecast):
    assert cpinv.plan(forecast, lead_time=1, **FLAGS).items[0].runs_out.is_likely


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ({"method": "ys"}, "--method"),
        ({"service_level": 0.9}, "min-max"),
        ({"shelf_life": 2}, "shortage"),
    ],
)
def test_plan_refuses_by_name(forecast, flags, named):
    with pytest.raises(cpinv.InputError, match=named):
        cpinv.plan(forecast, **FLAGS | flags)


def test_a_backtest_refuses_both_by_name(forecast):
    for keyword in ({"shortage_cost": 10}, {"method": "min-max"}):
        with pytest.raises(cpinv.InputError, match=f"--{next(iter(keyword))[:6]}.* backtest"):
            cpinv.backtest(forecast, **keyword)


def test_compare_says_what_a_fixed_calendar_and_the_milp_lose():
    comparison = cpinv.compare("shortage")
    cost = {row.method: row.cost for row in comparison.rows}
    assert cost["min-max"] < cost["exact"] < cost["piecewise-milp"]
    headline = view_of(comparison).headline
    assert f"{cost['exact'] / cost['min-max'] - 1:.2%} more than min-max" in headline
    assert f"{cost['piecewise-milp'] / cost['exact'] - 1:.2%} more than exact" in headline
    assert not comparison.warnings


def test_compare_says_that_two_targets_are_two_questions():
    comparison = cpinv.compare("seasonal", ["exact", "min-max"])
    assert "different question" in comparison.warnings[0]
    assert comparison.rows[0].excess == 0


def test_a_page_shows_the_reorder_points(tmp_path):
    result = cpinv.solve("min-max", "min-max", report=tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "Reorder at" in page
    assert "from every position" in page
    assert "from the lowest position" in page
    assert f"{result.expected_orders:.1f} times" in page


def test_a_solve_under_a_target_loads_none_of_these_kernels():
    code = "import sys, cpinv; cpinv.solve('seasonal'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "propagators.cycle.evaluation" in loaded
    assert "shortage" not in loaded
