"""The shapes that forecasting tools write, their dates, and where parameters come from."""

import datetime

import pytest

from cpinv import InputError
from tests.files.forecasts import content, long_rows, read, save_xlsx, write

STATSFORECAST = """
    unique_id,ds,ETS,ETS-lo-80,ETS-hi-80,Naive,Naive-hi-95,Naive-lo-95,Croston
    a,2027-01-01,10,-2,22,11,31,-9,9
"""
PROPHET = """
    ,ds,trend,yhat_lower,yhat_upper,trend_lower,trend_upper,yhat
    0,2026-12-20,1,1,3,1,1,2
    1,2027-01-01,1,2,4,1,1,3
    2,2027-01-02,1,3,5,1,1,4
    3,2027-01-03,1,4,6,1,1,5
"""


def quantiles(item):
    return dict(zip(item.quantiles.probabilities, item.quantiles.values[0], strict=True))


def series(tmp_path, labels, header="date", **options):
    rows = "\n".join(f"{label},5,1" for label in labels.split(";"))
    return read(write(tmp_path, f"{header},mean,sd\n{rows}"), **options)


def test_several_models_need_a_column_and_each_has_its_own_intervals(tmp_path):
    path = write(tmp_path, STATSFORECAST)
    with pytest.raises(InputError, match=r"ETS, Naive, Croston.*--column"):
        read(path)
    assert quantiles(read(path, column="ets")[0]["a"]) == {0.1: -2, 0.9: 22}
    assert quantiles(read(path, column="Naive")[0]["a"]) == {0.025: -9, 0.975: 31}
    assert "--cv" in content(path, column="Croston")["a"]
    with pytest.raises(InputError, match="did you mean Naive"):
        read(path, column="Nieve")


def test_prophet_needs_to_be_told_where_history_ends(tmp_path):
    path = write(tmp_path, PROPHET)
    with pytest.raises(InputError, match=r"--from DATE.*--periods N"):
        read(path)
    assert content(path, start="2027-01-01")["item"][1] == [3, 4, 5]
    assert content(path, start=datetime.date(2027, 1, 1), periods=2)["item"][1] == [3, 4]
    assert content(path, periods=2)["item"][1] == [4, 5]
    with pytest.raises(InputError, match="after the last period, 2027-01-03"):
        read(path, start="2028-01-01")


def test_prophet_intervals_are_80_percent_unless_the_user_says_otherwise(tmp_path):
    items, remarks = read(write(tmp_path, PROPHET), periods=1)
    assert quantiles(items["item"]) == {0.1: 4, 0.9: 6}
    assert any("80%" in note for note in remarks.notes)
    items, _ = read(write(tmp_path, PROPHET), periods=1, interval=95)
    assert quantiles(items["item"]) == {0.025: 4, 0.975: 6}


def test_any_other_interval_must_be_given_its_width(tmp_path):
    with pytest.raises(InputError, match="--interval"):
        read(write(tmp_path, "date,forecast,lower,upper\n2027-01-01,5,3,7"))


@pytest.mark.parametrize(
    ("text", "mean", "expected"),
    [
        ("item_id,timestamp,mean,0.1,0.5,0.9\na,2027-01-01,6,2,5,11", 6, {0.1: 2, 0.5: 5, 0.9: 11}),
        ("id,timestamp,target_name,predictions,0.1,0.9\na,2027-01-01,y,5,2,9", 5, {0.1: 2, 0.9: 9}),
        ("item_id,date,p10,p50,p90\na,2027-01-01T00:00:00Z,2,5,9", None, {0.1: 2, 0.5: 5, 0.9: 9}),
        ('"","Point Forecast","Lo 80","Hi 80"\n"Jan 2027",5,3,7', 5, {0.1: 3, 0.9: 7}),
        ("Point.Forecast,Lo.95,Hi.95\n5,1,9", 5, {0.025: 1, 0.975: 9}),
        ("week;forecast;0,1;0,9\n1;5;2,5;9", 5, {0.1: 2.5, 0.9: 9}),
    ],
)
def test_each_tool_s_quantiles_are_recognised(tmp_path, text, mean, expected):
    (item,) = read(write(tmp_path, text))[0].values()
    assert (None if item.mean is None else item.mean[0], quantiles(item)) == (mean, expected)


@pytest.mark.parametrize(
    "header",
    [
        "sku,1,2,3",
        ",1,2,3",
        "Forecast\nWidget,1,2,3",
        "week,1,2,3\nitem,,,",
        ",W1,W2,W3",
        "Widget,P1,P2,P3",
        "item,Nov,Dec,Jan",
    ],
)
def test_a_wide_table_may_number_its_periods(tmp_path, header):
    found = content(write(tmp_path, f"{header}\na,4,5,6\nb,1,2,3"), cv=0.1)
    assert {name: item[1] for name, item in found.items()} == {"a": [4, 5, 6], "b": [1, 2, 3]}


def test_empty_cells_end_a_wide_row_but_are_an_error_inside_it(tmp_path):
    path = write(tmp_path, "item,1,2,3\na,4,5,6\nb,1,2,\nc,1,,3\nd,,,\ne,4,5,6")
    found = content(path, cv=0.1)
    assert found["b"][1] == [1, 2]
    assert found["c"].startswith("cell C4 (2, row 4) is empty")
    assert found["d"].startswith("cell B5 (1, row 5) is empty")
    assert "b (1 to 2)" in read(path, cv=0.1)[1].warnings[0]


@pytest.mark.parametrize(
    ("header", "labels", "second"),
    [
        ("date", "2027-01-31;2027-02-28;2027-03-31", "2027-02-28"),
        ("date", "Dec-26;Jan-27;Feb-27", "2027-01-01"),
        ("date", "2026 Q4;2027 Q1;2027 Q2", "2027-01-01"),
        ("date", "2027-01-04;2027-02-01;2027-03-08;2027-04-05", "2027-02-01"),
        ("period", "202612;202701;202702", "2027-01-01"),
        ("week", "202653;202701;202702", "2027-01-04"),
        ("year,week", "2026,53;2027,1;2027,2", "2027-01-04"),
        ("year,month", "2026,Dec;2027,Jan", "2027-01-01"),
        ("week", "28-Dec;4-Jan;11-Jan", "4-Jan"),
        ("week", "Feb-22;Feb-29;Mar-07", "Feb-29"),
        ("week", "21-Feb;28-Feb;6-Mar", "28-Feb"),
        ("week", "Week 9;Week 10;Week 11", "Week 10"),
        ("", "2027.019;2027.038;2027.058", "2027.038"),
        (
            "ds",
            "2027-03-27 00:00+01:00;2027-03-28 00:00+01:00;2027-03-29 00:00+02:00",
            "2027-03-28",
        ),
        (
            "ds",
            "2027-03-28 00:00+01:00;2027-03-28 01:00+01:00;2027-03-28 03:00+02:00",
            "2027-03-28T01:00:00",
        ),
        ("Lieferung", "2027-01-04;2027-01-11", "2027-01-11"),
    ],
)
def test_regular_periods_of_any_kind_are_accepted(tmp_path, header, labels, second):
    item = series(tmp_path, labels, header)[0]["item"]
    assert (item.error, item.dates[1:2]) == (None, (second,))


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("2027-01-04;2027-01-11;2027-01-25", "2027-01-18 is missing"),
        ("2027-01-31;2027-02-28;2027-04-30", "2027-03-31 is missing"),
        ("2027-01-08;2027-01-09;2027-01-11", "2027-01-10 is missing"),
        ("1;2;4", "period 3 is missing"),
        ("2027-01-04;2027-01-11;11 Jan 2027", "2027-01-11 is repeated"),
        ("2027-01-04;2027-01-11;2027-01-18;2027-01-26", "2027-01-26 in cell A5"),
        ("2027-02-27;2027-02-28;2027-02-29", "cell A4 (date, row 4) is '2027-02-29'"),
    ],
)
def test_a_missing_repeated_or_false_date_is_named(tmp_path, labels, message):
    assert message in series(tmp_path, labels)[0]["item"].error


def test_working_days_are_accepted_with_a_warning(tmp_path):
    items, remarks = series(tmp_path, "2027-01-07;2027-01-08;2027-01-11")
    assert items["item"].periods == 3
    assert "Saturday or Sunday" in remarks.warnings[0]


def test_closed_weekdays_become_periods_and_need_daily_dates(tmp_path):
    days = "2027-01-08;2027-01-09;2027-01-10;2027-01-11"
    assert series(tmp_path, days, no_order_on="Sat, sunday")[0]["item"].closed == (2, 3)
    with pytest.raises(InputError, match="--no-order-on cannot be used"):
        series(tmp_path, "2027-01-03;2027-01-10", no_order_on="sun")


def test_several_columns_can_name_an_item(tmp_path):
    path = write(tmp_path, "store,sku,period,mean,sd\nnorth,a,1,5,1\nsouth,a,1,6,1")
    assert "--item-column" in content(path)["a"]
    assert list(content(path, item_column="store,sku")) == ["north / a", "south / a"]


def test_merged_item_cells_are_filled_down(tmp_path):
    found = content(write(tmp_path, "item,period,mean\na,1,5\n,2,6\nb,1,7\n,2,8"), cv=0.1)
    assert [found[name][1] for name in "ab"] == [[5, 6], [7, 8]]


def test_an_item_spelt_two_ways_is_not_planned_in_halves(tmp_path):
    found = content(write(tmp_path, "item,period,mean\nBolt,1,5\nbolt,2,6\nnut,1,7"), cv=0.1)
    assert all("look like one item" in found[name] for name in ("Bolt", "bolt"))


def test_an_item_whose_lookups_all_failed_is_reported_and_not_dropped(tmp_path):
    found = content(write(tmp_path, "item,period,mean\na,1,5\nlost item,#N/A,#N/A"), cv=0.1)
    assert "cell B3" in found["lost item"]


def test_the_more_specific_parameter_wins(tmp_path):
    forecast = """
        item,period,mean,order_cost,lead_time,open_orders
        a,1,5,7,,20
        a,2,5,8,,
        b,1,5,,1,
        b,2,5,9,,
        c,1,5,,,
        c,2,5,,,
    """
    items = "SKU;Order cost;Lead time;Service level (%);sd;Colour\na;1;2;97,5;;red\nb;2;3;;4;"
    found = content(write(tmp_path, forecast), items=write(tmp_path, items, "items.csv"), cv=0.1)
    flags = {"service_level": 0.95, "order_cost": 100, "holding_cost": 1}
    own = {"order_cost": [7, 8], "lead_time": 2, "service_level": 0.975, "open_orders": [20]}
    assert found["a"][2] == flags | own | {"cv": 0.1}
    assert found["b"][2] == flags | {"order_cost": [2, 9], "lead_time": 1, "sd": 4}
    assert found["c"][2] == flags | {"cv": 0.1}


def test_the_items_may_be_another_sheet_of_the_same_workbook(tmp_path):
    items = [["item", "lead_time", "order_cost"], ["NA", 2, 5]]
    path = save_xlsx(tmp_path / "f.xlsx", Items=items, Forecast=long_rows())
    assert content(path, items=path)["NA"][2]["lead_time"] == 2


@pytest.mark.parametrize(
    ("column", "cells", "message"),
    [
        ("service_level", (95, 95), "cell C2 (service_level, row 2) is 95: write 0.95"),
        ("lead_time", (1, 2), "lead_time changes from 1 to 2"),
        ("lead_time", (1.5, 1.5), "write a whole number"),
        ("distribution", ("gama", "gama"), "did you mean gamma?"),
        ("sd", (1, ""), "cell C3 (sd, row 3) is empty"),
        ("sd", (1, 1e300), "at most 1e+15"),
        ("shelf_life", ("n/a", "NA"), "write a number, or leave it empty"),
        ("sd", (1, -1), "cannot be negative"),
    ],
)
def test_a_bad_parameter_names_its_cell_and_the_fix(tmp_path, column, cells, message):
    path = write(tmp_path, f"period,mean,{column}\n1,5,{cells[0]}\n2,5,{cells[1]}")
    assert message in content(path, cv=0.1)["item"]


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ("item,Holding cost (per year)\na,14", "counts years, and the forecast counts weeks"),
        ("item,lead_time\nz,1", r"none of its items \(z\) is in the forecast \(a\)"),
        ("item,colour\na,red", "no column is a parameter"),
    ],
)
def test_an_items_table_that_cannot_be_honoured_is_refused(tmp_path, items, message):
    forecast = write(tmp_path, "item,date,mean,sd\na,2027-01-04,5,1\na,2027-01-11,5,1")
    with pytest.raises(InputError, match=message):
        read(forecast, items=write(tmp_path, items, "items.csv"))


def test_a_misspelt_parameter_is_pointed_out(tmp_path):
    _, remarks = read(write(tmp_path, "period,mean,sd,lead_tme\n1,5,1,2"))
    assert remarks.warnings == [
        "the column lead_tme is not used, so orders are taken to arrive at once: "
        "if it is lead_time, add --map lead_tme=lead_time"
    ]
