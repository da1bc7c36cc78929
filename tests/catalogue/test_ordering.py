"""What to order now, when it arrives, and the items that cannot wait for it."""

import csv
import datetime
import random

import openpyxl
import pytest

import cpinv
from cpinv.report.terminal import render
from cpinv.report.views.catalogue import view
from tests.files.forecasts import COSTS, write

WEEKS = ",".join(str(datetime.date(2027, 1, 4) + datetime.timedelta(weeks=n)) for n in range(6))
FORECAST = f"sku,{WEEKS}\n" + "".join(f"{name},50,50,50,50,50,50\n" for name in "abcd")
ITEMS = "sku,Vendor,lead_time,on hand\na,Zed,1,80\nb,Acme,2,60\nc,Acme,0,900\nd,,1,55"


@pytest.fixture
def planned(tmp_path):
    def plan(forecast=FORECAST, items=ITEMS, **options):
        table = items and write(tmp_path, items, "items.csv")
        return cpinv.plan(write(tmp_path, forecast), items=table, **COSTS | {"cv": 0.2} | options)

    return plan


def test_each_review_has_its_arrival_and_its_safety_stock(planned):
    a, b, c, _ = planned().items
    assert [a.order_now, b.order_now, c.order_now] == [
        a.plan[0].level - 80,
        b.plan[0].level - 60,
        0,
    ]
    ends = [review.period + 1 for review in a.plan[1:]] + [7]
    for review, end in zip(a.plan, ends, strict=True):
        assert review.arrival_date == WEEKS.split(",")[review.period]
        assert review.safety_stock == review.level - 50 * (end - review.period)


def test_large_packs_count_towards_the_safety_stock(planned):
    (item,) = planned("sku,1,2,3,4,5,6\na,50,50,50,50,50,50", None, pack_size=200).items
    periods = item.to_dict()["periods"]
    for review, end in zip(item.plan, [r.period - 1 for r in item.plan[1:]] + [6], strict=True):
        bought = sum(row["expected_order"] for row in periods[:end])
        assert review.safety_stock == pytest.approx(bought - 50 * end, abs=1e-3)
        assert review.safety_stock > 0


def test_an_item_that_runs_out_says_so_in_its_row_and_in_the_summary(planned):
    catalogue = planned()
    warnings = catalogue.to_frame().dropna(subset="warning").set_index("item")["warning"]
    assert warnings.to_dict() == {
        "b": "will run out in the week of 2027-01-11, before any order can arrive",
        "d": "may run out in the week of 2027-01-04 (29% likely), before any order can arrive",
    }
    text = " ".join(render(view(catalogue)).split())
    assert "Will run out b, before any order can arrive" in text
    assert "b optimal, runs out" in text


def test_the_order_list_holds_only_today_s_orders_by_supplier(planned, tmp_path):
    planned(order_list=tmp_path / "now.xlsx")
    a, b, _, d = planned(order_list=tmp_path / "now.csv").items
    assert list(csv.reader((tmp_path / "now.csv").read_text().splitlines())) == [
        ["item", "supplier", "quantity", "packs", "arrival_date"],
        ["b", "Acme", str(b.order_now), "", "2027-01-18"],
        ["a", "Zed", str(a.order_now), "", "2027-01-11"],
        ["d", "", str(d.order_now), "", "2027-01-11"],
    ]
    sheet = openpyxl.load_workbook(tmp_path / "now.xlsx").active
    assert sheet["E2"].value == datetime.datetime(2027, 1, 18)


def test_a_step_keeps_the_demand_that_rounding_would_lose(planned):
    forecast = "sku,distribution,1,2,3\nsaffron,,0.2,0.25,0.22\nlamp,poisson,0.2,0.2,0.2"
    saffron, lamp = planned(forecast, None).items
    assert ("--step 0.01" in saffron.reason, lamp.status) == (True, "optimal")
    saffron, other = planned(forecast, None, step=0.01, initial_stock=0.119).items
    assert saffron.order_now == pytest.approx(saffron.plan[0].level - 0.11)
    assert (other.plan, other.warnings[0].startswith("step is not used")) == (lamp.plan, True)


def test_a_forecast_of_nothing_is_pointed_out(planned):
    (item,) = planned("sku,1,2\na,0,0", None).items
    assert (item.order_now, "the forecast is 0" in item.warnings[0]) == (0, True)


def test_a_negative_binomial_falls_back_to_poisson_where_it_must(planned):
    def item(sds, distribution="negative-binomial"):
        rows = "".join(f"\n{mean},{sd}" for mean, sd in zip((20, 30, 0), sds, strict=True))
        return planned(f"mean,sd{rows}", None, distribution=distribution).items[0]

    poisson = item((1, 1, 1), "poisson").cost
    assert item((1, 1, 1)).cost == poisson
    mixed = item((1, 30.01**0.5, 0))
    assert mixed.cost == pytest.approx(poisson, rel=1e-4)
    assert mixed.warnings[0].endswith("taken as Poisson in period 1")


def test_today_s_order_is_raised_to_the_minimum_and_then_to_whole_packs(planned):
    items = "sku,Case pack,MOQ,shelf_life\na,48,0,\nb,1,400,\nc,48,400,\nd,1,1,2"
    catalogue = planned(items=items)
    assert catalogue.order_list()[["quantity", "packs"]].values.tolist()[:3:2] == [
        [144, 3],
        [432, 9],
    ]
    assert (catalogue.item("b").order_now, catalogue.item("d").model) == (400, "perishable")


def test_a_salvage_value_reaches_the_model(planned):
    item = planned(unit_cost=4, salvage=4).items[0]
    assert item.to_dict()["cost"] < planned(unit_cost=4).items[0].cost


@pytest.mark.parametrize(
    "calendar", [WEEKS, "1,2,3,4,5,6", "2027-01-31,2027-02-28,2027-03-31,2027-04-30"]
)
def test_planning_again_with_today_s_orders_orders_nothing_more(planned, tmp_path, calendar):
    draw, periods = random.Random(calendar), calendar.split(",")
    forecast, items = [f"sku,{calendar}"], ["sku,lead_time,stock,on order,pack,moq,order_cost"]
    lines = ["sku,due,qty"]
    for name in range(25):
        forecast.append(",".join([f"i{name}", *(str(draw.randint(5, 40)) for _ in periods)]))
        choices = (0, 1, 2), range(-10, 60), (0, 0, 15), (0, 6, 25), (0, 0, 45), (5, 60)
        items.append(",".join([f"i{name}", *(str(draw.choice(among)) for among in choices)]))
        if name % 3 == 0:
            lines.append(f"i{name},{draw.choice(periods)},{draw.randint(16, 40)}")
    tables = "\n".join(forecast), "\n".join(items)
    orders, today = write(tmp_path, "\n".join(lines), "orders.csv"), tmp_path / "today.csv"
    first = planned(*tables, orders=orders, order_list=today)
    assert sum(item.order_now > 0 for item in first.items) > 10
    for item in first.items:
        assert item.order_now == pytest.approx(
            item.to_dict()["periods"][0]["expected_order"], abs=1e-6
        )
    again = planned(*tables, orders=[orders, today])
    assert [item.order_now for item in again.items] == [0] * 25


def test_weeks_that_a_late_receipt_leaves_unserved_are_named_by_date(planned, tmp_path):
    orders = write(tmp_path, "sku,due,qty\na,2027-01-18,5000", "orders.csv")
    forecast = f"sku,{WEEKS}\na,20,20,1000,1000,1000,1000"
    (item,) = planned(forecast, None, orders=orders, service_level=None, fill_rate=0.95).items
    assert item.plan == ()
    assert "low in the weeks of 2027-01-04 and 2027-01-11 (down to 0.0%)" in item.warnings[-1]
