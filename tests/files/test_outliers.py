"""A cell far above the rest of its item is named in a warning, and real peaks are not."""

import datetime

import pandas as pd
import pytest

from tests.files.forecasts import read, save_csv, write

USUAL = [30, 28, 33, 31, 27, 36, 29, 30, 32, 26]
WEEKS = [str(datetime.date(2027, 1, 4) + datetime.timedelta(weeks=week)) for week in range(10)]
END = ": check it, since it is planned as it stands"


def with_cells(values, **cells):
    return [cells.get(f"week{week}", value) for week, value in enumerate(values, 1)]


def frame(**columns):
    return pd.DataFrame({"item": "bolt", "date": WEEKS, **columns})


def warnings(table, **options):
    return {name: item.warnings for name, item in read(table, **options)[0].items()}


def test_the_cell_its_item_and_its_date_are_named_in_every_shape(tmp_path):
    typo = with_cells(USUAL, week3=100_000)
    rows = [
        [name, *row]
        for name, x in (("nut", USUAL), ("bolt", typo))
        for row in zip(WEEKS, x, strict=True)
    ]
    shapes = [
        ("cell C14 (mean, row 14)", [["item", "date", "mean"], *rows]),
        ("cell D3 (2027-01-18, row 3)", [["item", *WEEKS], ["nut", *USUAL], ["bolt", *typo]]),
        ("cell C4 (bolt, row 4)", [["date", "nut", "bolt"], *zip(WEEKS, USUAL, typo, strict=True)]),
        ("mean in row 12", pd.DataFrame(rows, columns=["item", "date", "mean"])),
    ]
    for cell, table in shapes:
        source = save_csv(tmp_path / "forecast.csv", table) if isinstance(table, list) else table
        said = f"{cell} is 100,000 for 2027-01-18, where other periods have at most 36{END}"
        found = warnings(source, cv=0.2, items_across="(bolt" in cell)
        assert found == {"nut": (), "bolt": (said,)}


@pytest.mark.parametrize(
    ("columns", "cell"),
    [
        ({"sd": with_cells([9] * 10, week2=900)}, "sd in row 1 is 900"),
        ({"cv": with_cells([0.3] * 10, week2=30)}, "cv in row 1 is 30"),
        ({"p10": 20, "p90": with_cells([45] * 10, week2=4500)}, "p90 in row 1 is 4,500"),
        ({"p10": with_cells([20] * 10, week2=20_000), "p90": 45}, "p10 in row 1 is 20,000"),
    ],
)
def test_a_spread_is_named_too(columns, cell):
    (warning,) = warnings(frame(mean=USUAL, **columns))["bolt"]
    assert warning.startswith(f"{cell} for 2027-01-11, where other periods have at most ")


def test_one_sd_for_all_periods_is_compared_with_the_means(tmp_path):
    rows = [["item", "sd", *WEEKS], ["nut", 90, *USUAL], ["bolt", 9000, *USUAL]]
    said = f"cell B3 (sd, row 3) is 9,000, where the means are at most 36{END}"
    assert warnings(save_csv(tmp_path / "wide.csv", rows)) == {"nut": (), "bolt": (said,)}
    items = write(tmp_path, "item,sd\nnut,90\nbolt,9000", "items.csv")
    assert warnings(frame(mean=USUAL), items=items) == {"bolt": (f"{items}: {said}",)}
    assert warnings(frame(mean=USUAL, sd=9), items=items) == {"bolt": ()}  # the column wins


@pytest.mark.parametrize(
    ("means", "rows"),
    [
        (with_cells(USUAL, week1=3025), [0]),  # 30.25 without its point
        (with_cells(USUAL, week2=100_000, week9=5000), [1, 8]),
        (with_cells(USUAL, week2=100_000, week3=100_000), [1, 2]),
        ([0, 30, 0, 0, 100_000, 0, 25, 0, 0, 40], [4]),
    ],
)
def test_mistakes_hide_neither_behind_each_other_nor_behind_zeros(means, rows):
    (warning,) = warnings(frame(mean=means), cv=0.2)["bolt"]
    assert [row for row in range(10) if f"mean in row {row} " in warning] == rows


@pytest.mark.parametrize(
    "means",
    [
        pytest.param(with_cells(USUAL, week4=150, week8=360), id="promotions"),
        pytest.param([0, 2, 0, 0, 900, 0, 1, 0, 0, 4], id="lumpy"),
        pytest.param([0, 0, 0, 0, 50_000, 0, 0, 0, 0, 0], id="one project"),
        pytest.param(with_cells([0.02] * 10, week5=25), id="slow mover"),
        pytest.param([0, 0, 0, 4000, 60, 50, 40, 40, 40, 40], id="launch"),
        pytest.param([2, 2, 5, 60, 700, 9000, 400, 10, 2, 2], id="season"),
        pytest.param([5, 5, 5, 5, 5, 5, 5, 2000, 3000, 5], id="short season"),
    ],
)
def test_real_peaks_bring_no_warning(means):
    assert warnings(frame(mean=means, sd=[mean / 3 for mean in means])) == {"bolt": ()}


def test_periods_that_are_not_planned_are_not_checked():
    table = frame(mean=with_cells(USUAL, week1=100_000))
    assert warnings(table, cv=0.2, start=WEEKS[1]) == {"bolt": ()}
