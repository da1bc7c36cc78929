"""Plans as CSV and xlsx tables."""

from dataclasses import dataclass

import pytest

import cpinv
from cpinv.core.reviews import Review
from cpinv.files.output import write_result
from cpinv.files.plans import read_plan_file
from tests.files.forecasts import COSTS, write


@pytest.mark.parametrize("name", ["plan.csv", "plan.XLSX", "plan.json", "plan"])
def test_a_saved_plan_reads_back_the_same(tmp_path, name):
    result = cpinv.solve("seasonal", out=tmp_path / name)
    assert cpinv.evaluate("seasonal", tmp_path / name).plan == result.plan


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_names_stay_text_in_a_saved_plan(tmp_path, name):
    names = ["=1+2", "00123", "NA", "'=quoted", "-5", "@a,b"]
    rows = [{"item": item, "scenario": 1, "stock": 1.125} for item in names]
    write_result(cpinv.Evaluation(model="interval-delivery", plan=rows), tmp_path / name)
    assert read_plan_file(tmp_path / name) == rows


def test_a_plan_that_is_more_than_rows_is_refused_as_a_table(tmp_path):
    @dataclass(frozen=True)
    class Richer(Review):
        by_age: tuple

    for plan in ((Richer(1, 5, (1, 2)),), {"rule": "min-max"}):
        with pytest.raises(cpinv.InputError, match=r"save it as plan\.json"):
            write_result(cpinv.Evaluation(model="perishable", plan=plan), tmp_path / "plan.csv")
    assert not list(tmp_path.iterdir())


def test_a_plan_is_read_as_tolerantly_as_a_forecast(tmp_path):
    path = write(tmp_path, "My plan\n\n Period ;LEVEL;Comment\n1;1.250,0;first\n;;\n3;90;")
    assert read_plan_file(path) == [{"period": 1, "level": 1250}, {"period": 3, "level": 90}]


def test_a_header_alone_is_an_empty_plan(tmp_path):
    assert read_plan_file(write(tmp_path, "period,level")) == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period,level\n1,#N/A", "cell B2"),
        ("period,level\n1,", "cell B2 .* is empty"),
        ("1,170\n3,200", "add that header"),
        ("item,period,level\na,1,5\nb,2,5", "for 2 items"),
    ],
)
def test_a_bad_plan_names_its_fault(tmp_path, text, message):
    with pytest.raises(cpinv.InputError, match=message):
        read_plan_file(write(tmp_path, text))


@pytest.mark.parametrize("stock", [0, 500])
def test_the_output_for_one_item_is_a_plan(tmp_path, stock):
    forecast, out = write(tmp_path, "period,mean,sd\n1,50,5\n2,60,5"), tmp_path / "plan.xlsx"
    (item,) = cpinv.plan(forecast, initial_stock=stock, out=out, **COSTS).items
    assert cpinv.evaluate(item.instance, out).cost == pytest.approx(item.cost)


def test_a_row_of_units_and_a_total_are_no_part_of_a_plan(tmp_path):
    reviews = write(tmp_path, "period,level\nweek,units\n1,170\n4,30\nTotal,200")
    assert read_plan_file(reviews) == [{"period": 1, "level": 170}, {"period": 4, "level": 30}]
    for last, names in ((5, ["a", "b"]), (9, ["a", "b", "Total"])):
        stocks = write(tmp_path, f"item,stock\na,2\nb,3\nTotal,{last}")
        assert [row["item"] for row in read_plan_file(stocks)] == names
