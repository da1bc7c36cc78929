"""`cpinv.plan`, from a table to plans and output files."""

import csv
import datetime
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pandas as pd
import pytest

import cpinv
from cpinv.catalogue import solving
from cpinv.files.request import some
from tests.files.forecasts import COSTS, DATES, MEANS, long_rows, save_csv, save_xlsx, write

NAMES = ["=1+2", "00123", "NA", "-5", "@sum"]


@pytest.fixture
def forecast(tmp_path):
    return save_csv(tmp_path / "forecast.csv", long_rows())


def named(names):
    return [["item", "date", "mean", "sd"], *([name, DATES[0], 50, 5] for name in names)]


def test_each_item_gets_the_plan_of_its_own_instance(forecast):
    catalogue = cpinv.plan(forecast, **COSTS, unit_cost=2, lead_time=1, initial_stock=20)
    for item, (name, means) in zip(catalogue.items, MEANS.items(), strict=True):
        alone = cpinv.solve(
            {
                "service_level": 0.9,
                "costs": {"order": 100, "holding": 1, "unit": 2},
                "demand": {"mean": means, "sd": [mean / 4 for mean in means]},
                "lead_time": 1,
                "initial_stock": 20,
            }
        )
        assert (item.name, item.status, item.cost) == (name, "optimal", alone.cost)
        warnings = [text.replace("period 1", "the week of 2027-01-04") for text in alone.warnings]
        assert (item.worst_service, list(item.warnings)) == (alone.worst_service, warnings)
        assert [(r.date, r.level, r.expected_order) for r in item.plan] == [
            (str(DATES[r.period - 1]), r.level, alone.periods[r.period - 1].expected_order)
            for r in alone.plan
        ]


def test_a_fill_rate_open_orders_and_closed_days_reach_the_model():
    days = pd.date_range("2027-01-07", periods=6)
    frame = pd.DataFrame({"mean": 10.0, "open_orders": [0, 25, 0, 0, 0, 0]}, index=days)
    costs = {"order_cost": 1, "holding_cost": 1, "distribution": "poisson", "lead_time": 2}
    (item,) = cpinv.plan(frame, fill_rate=0.9, no_order_on=["sat", "sun"], **costs).items
    instance = item.instance
    assert (instance.fill_rate, instance.open_orders) == (0.9, (0, 25))
    assert {review.date for review in item.plan} <= {"2027-01-07", "2027-01-08"}
    assert cpinv.evaluate(instance, item.plan).meets_target


def test_a_shelf_life_makes_an_item_perishable(tmp_path):
    forecast = write(tmp_path, "item,shelf_life,1,2,3,4\nmilk,2,9,9,9,9\nsalt,,9,9,9,9")
    milk, salt = cpinv.plan(forecast, **COSTS, distribution="poisson", waste_cost=3).items
    assert (milk.model, len(milk.plan), milk.instance.costs.waste) == ("perishable", 2, 3)
    assert (salt.model, len(salt.plan)) == ("cycle", 1)
    assert milk.cost == cpinv.solve(milk.instance).cost
    milk, salt = cpinv.plan(forecast, **COSTS, distribution="poisson", lead_time=1).items
    assert (milk.instance.lead_time, milk.has_plan, salt.has_plan) == (1, True, True)


def test_one_bad_item_is_reported_and_the_rest_are_planned(tmp_path):
    text = "item,lead_time,1,2\ngood,0,5,5\ncell,0,5,#N/A\nmodel,9,5,5\nlast,0,5,5"
    catalogue = cpinv.plan(write(tmp_path, text), cv=0.2, **COSTS)
    assert [item.status for item in catalogue.items] == ["optimal", "error", "error", "optimal"]
    assert [item.name for item in catalogue.failed] == ["cell", "model"]
    assert "lead_time is 9" in catalogue.item("model").reason
    assert catalogue.cost == 2 * catalogue.item("good").cost


def test_a_fault_of_the_solver_on_one_item_stops_no_other(forecast, monkeypatch):
    solve = solving.solve_instance
    monkeypatch.setattr(
        solving, "solve_instance", lambda i, *rest: 1 / 0 if i.name == "00123" else solve(i, *rest)
    )
    (failed,) = cpinv.plan(forecast, **COSTS).failed
    assert (failed.name, "ZeroDivisionError" in failed.reason) == ("00123", True)


def test_all_that_is_missing_is_asked_for_at_once(tmp_path):
    table = save_csv(tmp_path / "means.csv", [row[:3] for row in named(["bolt"])])
    with pytest.raises(cpinv.InputError, match=r"add --cv.*--order-cost N --holding-cost N"):
        cpinv.plan(table)


def test_names_with_commas_stay_apart_in_a_list():
    assert some(["Flour", "Sugar, fine"]) == "Flour; Sugar, fine"
    assert some(["Flour", "Sugar"]) == "Flour, Sugar"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"service_level": 95}, "--service-level is 95: write 0.95"),
        ({"order_cost": None}, "no order_cost is given: add --order-cost"),
        ({"lead_time": 4}, "lead_time is 4"),
        ({"waste_cost": 1}, "--waste-cost cannot be used"),
        ({"interval": 80}, "--interval cannot be used"),
        ({"sheet": "Data"}, "--sheet cannot be used"),
        ({"holding_rate": 0.2}, "--holding-rate cannot be used"),
        ({"split": "week"}, "--split week cannot be used"),
        ({"lead_time": "soon"}, "write it like 2 for periods, or 10d"),
        ({"map": "Mean=lead_tim"}, "did you mean lead_time"),
        ({"map": "Servce level=ignore"}, "no such column: did you mean service_level"),
        ({"order_list": "now.json"}, "an order list is a table"),
        ({"order_list": "plan.csv"}, "the same file as out"),
        ({"no_order_on": "s"}, "write weekdays"),
        ({"start": "soon"}, "--from is 'soon'"),
        ({"out": "plan.txt"}, "extension chooses the format"),
        ({"out": "forecast.csv"}, "this is an input file"),
        ({"out": None, "resume": True}, "give out or resume_file"),
    ],
)
def test_a_fault_in_the_options_is_refused_and_leaves_no_file(
    forecast, monkeypatch, options, message
):
    monkeypatch.chdir(forecast.parent)
    with pytest.raises(cpinv.InputError, match=message):
        cpinv.plan(forecast, **COSTS | {"out": "plan.csv"} | options)
    assert list(forecast.parent.iterdir()) == [forecast]


def test_a_negative_forecast_becomes_zero_with_a_warning(tmp_path):
    (item,) = cpinv.plan(write(tmp_path, "period,mean\n1,50\n2,-3"), cv=0.1, **COSTS).items
    assert item.instance.demand.mean == (50, 0)
    assert item.warnings == ("a negative forecast is taken as 0 in period 2",)


def test_a_flag_that_the_table_overrules_everywhere_is_pointed_out(forecast):
    assert "--cv is not used" in cpinv.plan(forecast, cv=0.5, **COSTS).warnings[0]


def test_names_come_out_as_text_in_every_format(tmp_path):
    forecast = save_xlsx(tmp_path / "forecast.xlsx", Data=named(NAMES))
    for name in ("plan.csv", "plan.xlsx", "plan.json"):
        catalogue = cpinv.plan(forecast, out=tmp_path / name, **COSTS)
    assert catalogue.to_frame()["item"].tolist() == NAMES
    document = json.loads((tmp_path / "plan.json").read_text())
    assert [item["name"] for item in document["items"]] == NAMES
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [(n, "s") for n in NAMES]
    assert sheet["C2"].value == datetime.datetime(2027, 1, 4)
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    assert [row["item"] for row in rows] == ["'=1+2", "00123", "NA", "'-5", "'@sum"]


def test_json_holds_each_whole_result_with_its_dates(forecast):
    catalogue = cpinv.plan(forecast, **COSTS)
    entry = catalogue.to_dict()["items"][1]
    alone = cpinv.solve(catalogue.items[1].instance).to_dict()
    for row in (*entry["plan"], *entry["periods"]):
        assert row.pop("date") == str(DATES[row["period"] - 1])
    for row in entry["plan"]:
        del row["arrival_date"], row["safety_stock"]
    del entry["order_now"], entry["runs_out"]
    assert entry | {"seconds": alone["seconds"]} == alone


def test_the_result_is_picklable_and_the_same_on_any_executor(forecast, capfd):
    catalogue = cpinv.plan(forecast, **COSTS)
    with ThreadPoolExecutor(3) as threads:
        other = cpinv.plan(forecast, executor=threads, **COSTS)
    copy = pickle.loads(pickle.dumps(other))
    assert (copy, copy.to_dict()) == (catalogue, catalogue.to_dict())
    assert capfd.readouterr() == ("", "")
