"""Forecasts as databases, planning systems and more tools export them."""

import gzip
import io
import re
import shlex
import zipfile

import pandas as pd
import pytest

import cpinv
from cpinv import InputError
from tests.files.forecasts import COSTS, content, read, write

DAYS = ("2027-01-04", "2027-01-11")


def only(folder, text, **options):
    (item,) = read(write(folder, text), **options)[0].values()
    return item


@pytest.mark.parametrize(
    ("header", "interval"),
    [
        (".mean,80%_lower,80%_upper", None),
        ("yhat1,yhat1 10.0%,yhat1 90.0%", None),
        ("Forecast(Sales),Lower Confidence Bound(Sales),Upper Confidence Bound(Sales)", 80),
        ("forecastValue,confidenceLowBound,confidenceHighBound", 80),
        ("forecast_value,prediction_interval_lower_bound,prediction_interval_upper_bound", 80),
        ("predicted_mean,lower sales,upper sales", 80),
        ("pred,lower_bound,upper_bound", 80),
    ],
)
def test_an_interval_is_found_under_each_tools_headers(tmp_path, header, interval):
    item = only(tmp_path, f"week,{header},Upper material\n1,10,7,14,suede", interval=interval)
    assert (item.mean.tolist(), item.quantiles.probabilities) == ([10], (0.1, 0.9))
    assert item.quantiles.values.tolist() == [[7, 14]]


@pytest.mark.parametrize(
    ("header", "first", "second", "dates"),
    [
        ("Cal. Year/Week", "53.2026", "01.2027", ("2026-12-28", "2027-01-04")),
        ("YearWeek", "202701", "202702", DAYS),
        ("week", "2027-01-04/2027-01-10", "2027-01-11/2027-01-17", DAYS),
        ("year,month,day", "2027,1,31", "2027,2,1", ("2027-01-31", "2027-02-01")),
        ("year,month", "2026,December", "2027,January", ("2026-12-01", "2027-01-01")),
        ("year,quarter", "2026,4", "2027,1", ("2026-10-01", "2027-01-01")),
        ("Fiscal year,Period", "2026,13", "2027,1", ("2026-P13", "2027-P1")),
        ("year,period", "2026,1", "2027,2", ()),
        ("Time bucket", "FY26 P12", "FY27 P01", ("FY26 P12", "FY27 P01")),
        ("month", "Dec", "Jan", ("Dec", "Jan")),
        ("day", "Sun", "Mon", ("Sun", "Mon")),
        ("date,horizon_date", "2026-12-01,2027-01-04", "2026-12-01,2027-01-11", DAYS),
    ],
)
def test_rows_are_ordered_by_whatever_dates_them(tmp_path, header, first, second, dates):
    item = only(tmp_path, f"sku,{header},mean\na,{second},6\na,{first},5", cv=0.3)
    assert (item.dates, item.mean.tolist()) == (dates, [5, 6])


def test_months_in_alphabetical_order_do_not_start_in_april(tmp_path):
    rows = "".join(f"\n{name},{n}" for name, n in (("Apr", 4), ("Feb", 2), ("Jan", 1), ("Mar", 3)))
    assert only(tmp_path, f"month,mean{rows}", cv=0.3).mean.tolist() == [1, 2, 3, 4]


def test_a_forecast_of_one_period_keeps_its_date_beside_other_dates(tmp_path):
    text = "item,date,launched,mean\na,2027-01-04,2020-01-01,5\nb,2027-01-04,2021-01-01,6"
    assert {item.dates for item in read(write(tmp_path, text), cv=0.3)[0].values()} == {DAYS[:1]}


@pytest.mark.parametrize(
    "text",
    [
        "id,product_name,week,mean\n1,a,1,5\n2,a,2,6",
        ",Widget,W1,W2\n0,a,5,6",
        "item,1,2\na,5,6\nitem,1,2",
        "sku,Nov-26,Dec-26,Q4 2026,2026\na,5,6,11,11",
        "sku,Q1,Feb,Mar\na,11,5,6",
    ],
)
def test_keys_repeated_headers_and_totals_are_neither_items_nor_periods(tmp_path, text):
    item = only(tmp_path, text, cv=0.3)
    assert (item.name, item.mean.tolist()) == ("a", [5, 6])


def test_a_quarter_that_follows_months_is_not_taken_for_a_month(tmp_path):
    with pytest.raises(InputError, match="Q2 2027 is for a longer period than Feb-27"):
        only(tmp_path, "sku,Feb-27,Mar-27,Q2 2027\na,5,6,20", cv=0.3)


def test_items_across_give_the_plans_of_the_wide_table(tmp_path):
    wide = content(write(tmp_path, "item,1,2\n00123,5,6\n77,7,8"), cv=0.3)
    table = write(tmp_path, "week,00123,77,cv,Total\n2,6,8,0.3,14\n1,5,7,0.3,12\nTotal,11,15,,26")
    with pytest.raises(InputError, match="add --items-across if each is an item"):
        read(table)
    assert content(table, items_across=True) == wide
    frame = pd.DataFrame({"a": [5, 6], "b": [7, "#N/A"]}, index=pd.to_datetime(DAYS))
    good, bad = cpinv.plan(frame, items_across=True, cv=0.3, **COSTS).items
    assert (good.status, good.dates) == ("optimal", DAYS)
    assert bad.reason.startswith("b in row 1 is '#N/A'")


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("Widget,mean\na,5\na,6\nb,5\nb,6", 2),
        ("sku,week,price,Ship to,mean\na,1,1.5,north,5\na,1,2.5,south,6", 2),
        ("sku,plant,W1,W2\na,1000,5,6\na,2000,5,6", 2),
        ("sku,date,due,mean\na,2026-01,2027-01,5\na,2026-01,2027-02,6\nb,2026-02,2027-01,5", 2),
        ("month,sales,forecast\n2026-11,4,\n2026-12,4,\n2027-01,,5", 1),
    ],
)
def test_the_flag_that_a_message_offers_settles_the_reading(tmp_path, text, count):
    table = write(tmp_path, text)
    try:
        message = next(iter(read(table, cv=0.3)[0].values())).error
    except InputError as error:
        message = str(error)
    flag, value, *_ = shlex.split(message.partition("add --")[2].replace(", or else", ""))
    items, _ = read(table, cv=0.3, **{flag.replace("-", "_").replace("from", "start"): value})
    assert [item.error for item in items.values()] == [None] * count


def test_an_accounting_format_shows_zero_as_a_padded_dash(tmp_path):
    assert only(tmp_path, "sku,W1,W2,W3\na, -   , $-   , 4 ", cv=0.3).mean.tolist() == [0, 0, 4]
    assert "is '-': write a number" in only(tmp_path, "sku,W1,W2\na,-,4", cv=0.3).error


def test_r_and_databases_write_an_empty_parameter_as_na_or_null(tmp_path):
    table = write(tmp_path, "item,shelf_life,lead_time,distribution\nNA,NA,NULL,NA", "items.csv")
    item = only(tmp_path, "item,W1,W2\nNA,5,6", items=table, cv=0.3, lead_time=1)
    assert item.parameters == COSTS | {"cv": 0.3, "lead_time": 1}
    assert "is 'NA'" in only(tmp_path, "week,mean,sd\n1,5,1\n2,5,NA").error


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("item,W1,W2\n4.00638E+12,5,6", "seems to have rounded these item codes"),
        ("ds,y,mean\n2027-01-04,4,5\n2027-01-11,,5", "under y seem to be past"),
        ("item,Stock DC,W1,W2\na,9,5,6", "if it is initial_stock"),
    ],
)
def test_what_looks_wrong_is_pointed_out(tmp_path, text, warning):
    assert warning in read(write(tmp_path, text), cv=0.3)[1].warnings[0]


def zipped(data):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("forecast.csv", data)
    return archive.getvalue()


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        pytest.param(gzip.compress(b"mean\n5"), "a compressed file", id="gzip"),
        pytest.param(zipped(b"mean\n5"), "a zip archive", id="zip"),
        (b"PAR1\x15\x04", "Parquet"),
        (b'[{"mean": 5}]', "JSON"),
        (b"<table><tr><td>mean", "HTML"),
    ],
)
def test_a_file_of_another_kind_is_named_as_such(tmp_path, data, kind):
    (tmp_path / "forecast").write_bytes(data)
    with pytest.raises(InputError, match=re.escape(f"this is {kind}")):
        read(tmp_path / "forecast")


@pytest.mark.parametrize(
    ("name", "encoding"), [("Болт", "cp1251"), ("Café", "gbk"), ("ねじ", "cp932")]
)
def test_a_garbled_name_brings_a_warning_and_the_flag_fixes_it(tmp_path, name, encoding):
    table = tmp_path / "forecast.csv"
    table.write_bytes(f"item,W1,W2\n{name},5,6".encode(encoding))
    assert "--encoding" in read(table, cv=0.3)[1].warnings[0]
    assert list(read(table, cv=0.3, encoding=encoding)[0]) == [name]
    table.write_bytes("item,W1,W2\nGröße à créée,5,6".encode("cp1252"))
    assert read(table, cv=0.3)[1].warnings == []


def test_a_minus_may_follow_its_number_or_precede_its_currency(tmp_path):
    item = only(tmp_path, "sku,on hand,waste_cost,W1,W2\na,12-,-$0.50,5,6", cv=0.3)
    assert (item.parameters["initial_stock"], item.parameters["waste_cost"]) == (-12, -0.5)


def test_an_item_across_without_figures_is_reported_and_a_remark_is_no_item(tmp_path):
    table = write(tmp_path, "week,a,b,c,Remarks\n1,5,,#N/A,checked\n2,6,,#N/A,")
    items, _ = read(table, items_across=True, cv=0.3)
    assert {name: bool(i.error) for name, i in items.items()} == {"a": False, "b": True, "c": True}
