"""Which column or row is the forecast, further shapes, missing dates and finer calendars."""

import numpy as np
import pandas as pd
import pytest

from cpinv import InputError
from tests.files.forecasts import read, write


def only(folder, text, **options):
    (item,) = read(write(folder, text), **options)[0].values()
    assert item.error is None
    return item


@pytest.mark.parametrize(
    "headers",
    [
        "sales,predicted_sales",
        "demand,Demand Forecast (units)",
        "actual_demand,fcstQty",
        "qty,Sales Fcst",
        "units,expected_units",
        "forecast_error,final_forecast",
        "last_forecast,new_forecast",
        "sales,AutoARIMA",
        "y,y_pred",
        "sales,order_forecast",
        "units_sold,predicted_units_sold",
        "week_number,widgets",
        "forecast_week,widgets",
        "Last month sales,widgets",
    ],
)
def test_the_second_column_is_the_forecast(tmp_path, headers):
    text = f"item,date,{headers}\na,2027-01-04,1,100\na,2027-01-11,2,110"
    assert only(tmp_path, text, cv=0.2).mean.tolist() == [100, 110]


def test_in_real_doubt_the_user_is_asked_and_never_offered_a_calendar_column(tmp_path):
    with pytest.raises(InputError, match=r"\(stat_forecast, sales_forecast\).*--column stat_"):
        only(tmp_path, "date,month,stat_forecast,sales_forecast\n2027-01-04,1,5,6", cv=0.2)
    with pytest.raises(InputError, match=r"no column holds a forecast.*name it with --column$"):
        only(tmp_path, "date,day_of_week\n2027-01-04,1", cv=0.2)


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        ("week,forecasted_sales,lower_80,upper_80\n1,10,7,14", 10),
        ("week,price,widgets,lower_80,upper_80\n1,2,10,7,14", 10),
        ("week,sales,pred_sales,sales_lower_80,sales_upper_80\n1,0,10,7,14", 10),
        ("week,sales_0.1,sales_0.9\n1,7,14", None),
        ("week,quantile,value\n1,0.9,14\n1,mean,10\n1,0.1,7", 10),
        ("sku,date,percentile,forecast\na,2027-01-04,10,7\na,2027-01-04,90,14", None),
        ('week,.mean,80%\n1,10,"[7, 14]80"', 10),
        (",y,y\n,0.8,0.8\n,lower,upper\n2027-01,7,14", None),
        (",,y,y\n,,0.8,0.8\n,,lower,upper\nsku,time,,\na,2027-01,7,14", None),
        (",y,y\n,0.1,0.9\n2027-01,7,14", None),
    ],
)
def test_quantiles_and_their_point_forecast_are_found_in_each_shape(tmp_path, text, mean):
    item = only(tmp_path, text)
    assert (item.quantiles.probabilities, item.quantiles.values.tolist()) == ((0.1, 0.9), [[7, 14]])
    assert (None if item.mean is None else item.mean[0]) == mean


def test_sktime_s_frame_of_intervals_is_read():
    columns = pd.MultiIndex.from_product([["y"], [0.8], ["lower", "upper"]])
    frame = pd.DataFrame([[7, 14]], pd.period_range("2027-01", periods=1, freq="M"), columns)
    assert read(frame)[0]["item"].quantiles.probabilities == (0.1, 0.9)


def test_fable_s_normal_has_a_variance_and_a_bad_cell_is_named(tmp_path):
    text = 'sku,week,units\na,1,"N(50, 1e+02)"\nb,1,"t(N(3, 1))"'
    items, _ = read(write(tmp_path, text))
    assert (items["a"].mean.tolist(), items["a"].parameters["sd"].tolist()) == ([50], [10])
    assert items["b"].error.startswith("cell C3")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (",W1,W2\nForecast,5,6\nReceipts,0,9\nProjected stock,1,4", ["item"]),
        (
            "sku,Key figure,W1,W2\na,Projected stock,1,4\n,Forecast,5,6\n,Receipts,0,9\n"
            "b,Forecast,5,6\nb,Receipts,,9",
            ["a", "b"],
        ),
        ("Widget,,W1,W2\na,Forecast,5,6\n,Receipts,0,9", ["a"]),
        ("item,W1,W2\na,,\nForecast,5,6\nReceipts,,9\nb,,\nForecast,5,6\nReceipts,,9", ["a", "b"]),
        ("sku,week,type,value\na,1,Forecast,5\na,2,Forecast,6\na,2,Receipts,9", ["a"]),
    ],
)
def test_rows_of_other_measures_are_no_items(tmp_path, text, names):
    items, remarks = read(write(tmp_path, text), cv=0.2)
    assert {name: item.mean.tolist() for name, item in items.items()} == {n: [5, 6] for n in names}
    assert "--map Receipts=open_orders" in remarks.warnings[0]
    items, _ = read(write(tmp_path, text), cv=0.2, map="Receipts=open_orders")
    assert all(item.parameters["open_orders"].tolist() == [0, 9] for item in items.values())


@pytest.mark.parametrize(
    ("first", "second", "third", "fourth"),
    [
        ("2027-01-04", "2027-01-11", "2027-01-18", "2027-01-25"),
        ("2027-01-31", "2027-02-28", "2027-03-31", "2027-04-30"),
        ("3", "4", "5", "6"),
    ],
)
def test_filled_gaps_have_no_demand(tmp_path, first, second, third, fourth):
    text = f"sku,date,mean,sd\na,{first},5,1\na,{fourth},6,2\nb,{third},7,3"
    items, _ = read(write(tmp_path, text), fill_gaps=True)
    assert {item.dates for item in items.values()} == {(first, second, third, fourth)}
    assert [item.mean.tolist() for item in items.values()] == [[5, 0, 0, 6], [0, 0, 7, 0]]
    assert items["a"].parameters["sd"].tolist() == [1, 0, 0, 2]
    items, _ = read(write(tmp_path, text), fill_gaps=True, periods=2)
    assert [item.mean.tolist() for item in items.values()] == [[5, 0], [0, 0]]


def test_empty_cells_of_a_wide_table_are_gaps_too(tmp_path):
    item = only(tmp_path, "sku,W1,W2,W4\na,,5,6", cv=0.2, fill_gaps=True)
    assert item.mean.tolist() == [0, 5, 0, 6]


@pytest.mark.parametrize("months", [("2027-01", "2027-02"), ("2027-01-31", "2027-02-28")])
def test_a_split_shares_out_mean_and_variance_by_days(tmp_path, months):
    text = "date,mean,sd,order_cost,open_orders\n{},310,31,1,\n{},560,28,2,9".format(*months)
    item = only(tmp_path, text, split="week", lead_time="10d")
    assert (item.dates[0], item.dates[-1]) == ("2027-01-01", "2027-02-26")
    assert item.mean == pytest.approx([70] * 4 + [3 * 10 + 4 * 20] + [140] * 3 + [60])
    variances = [7 * 31] * 4 + [3 * 31 + 4 * 28] + [7 * 28] * 3 + [3 * 28]
    assert item.parameters["sd"] ** 2 == pytest.approx(variances)
    assert item.parameters["order_cost"].tolist() == [1] * 5 + [2] * 4
    assert item.parameters["open_orders"].tolist() == [0] * 5 + [9]
    assert item.parameters["lead_time"] == 2


def test_a_split_may_begin_inside_a_period_and_keeps_a_cv_s_variance(tmp_path):
    text = "sku,2027-01-04,2027-01-11\na,70,140"
    item = only(tmp_path, text, cv=0.2, split="day", start="2027-01-09", no_order_on="sun")
    assert (item.mean.tolist(), item.closed) == (pytest.approx([10] * 2 + [20] * 7), (2, 9))
    assert np.sum((item.parameters["cv"] * item.mean)[2:] ** 2) == pytest.approx(28**2)


def test_skewed_quantiles_are_split_as_a_gamma(tmp_path):
    item = only(
        tmp_path, "date,p10,p50,p90\n2027-01-04,30,70,200\n2027-01-11,30,70,200", split="day"
    )
    assert (item.periods, item.parameters["distribution"]) == (14, "gamma")
    assert item.mean[:7].sum() > 70
