"""What workbooks and DataFrames hold that a CSV file cannot."""

import datetime
import os
import threading
import tracemalloc
import zipfile
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import cpinv
from cpinv.files.text import MEGABYTE, read_bytes
from tests.files.forecasts import COSTS, content, long_rows, read, save_csv, save_xlsx, wide_rows


def from_1904(path, rows):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in rows:
        days = [(c - book.epoch.date()).days if type(c) is datetime.date else c for c in row]
        book.active.append(days)
    book.save(path)
    return path


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(old, new))
    return path


@pytest.mark.parametrize("shape", [long_rows, wide_rows])
def test_plain_serials_count_from_1904_where_the_workbook_does(tmp_path, shape):
    rows = shape()
    rows[-1][2] = 45_000  # a quantity, though it could be a serial
    assert content(from_1904(tmp_path / "f.xlsx", rows)) == content(save_csv(tmp_path / "f", rows))


def test_serials_count_from_1904_under_any_header_that_is_read_as_dates(tmp_path):
    rows = long_rows()
    rows[0][1] = "when"
    workbook = from_1904(tmp_path / "f.xlsx", rows)
    assert content(workbook, date_column="when") == content(save_csv(tmp_path / "f", rows))


def test_hidden_rows_of_a_plan_are_pointed_out(tmp_path):
    path = save_xlsx(tmp_path / "plan.xlsx", Plan=[["period", "level"], [1, 90], [2, 80]])
    book = openpyxl.load_workbook(path)
    book.active.row_dimensions[3].hidden = True
    book.save(path)
    keys = {"service_level": 0.9, "costs": {"order": 1, "holding": 1}}
    keys["demand"] = {"mean": [50, 50], "cv": 0.2}
    for result in (
        cpinv.evaluate(keys, path),
        cpinv.simulate(keys, path, runs=10),
        cpinv.advise(keys, path, stock=0),
    ):
        assert "plan.xlsx: Hidden rows are read like the others: 3." in result.warnings[0]


def test_an_escaped_line_end_is_no_part_of_a_name(tmp_path):
    rows = [["item", "cv_x000D_", 1, 2], ["bolt_x000D_", 0.2, 5, 6], ["a_x000D_\nb", 0.2, 5, 6]]
    plain = [["item", "cv", 1, 2], ["bolt", 0.2, 5, 6], ["a\nb", 0.2, 5, 6]]
    workbook = save_xlsx(tmp_path / "f.xlsx", Plan=rows)
    assert content(workbook) == content(save_csv(tmp_path / "f.csv", plain))


def test_a_name_that_looks_like_an_escape_is_written_as_itself(tmp_path):
    frame = pd.DataFrame({"item": "M_x0010_", "period": [1, 2], "mean": 5, "sd": 1})
    cpinv.plan(frame, out=tmp_path / "plan.xlsx", **COSTS)
    assert b"M_x005F_x0010_" in zipfile.ZipFile(tmp_path / "plan.xlsx").read(
        "xl/worksheets/sheet1.xml"
    )


def test_strict_open_xml_is_refused_by_name(tmp_path):
    path = rewritten(
        save_xlsx(tmp_path / "f.xlsx", Plan=long_rows()),
        b"schemas.openxmlformats.org/spreadsheetml/2006/main",
        b"purl.oclc.org/ooxml/spreadsheetml/main",
    )
    with pytest.raises(cpinv.InputError, match="Strict Open XML: save it as"):
        read(path)


def test_hidden_rows_and_columns_are_read_with_a_note(tmp_path):
    path = save_xlsx(tmp_path / "f.xlsx", Plan=wide_rows())
    whole, book = content(path), openpyxl.load_workbook(path)
    book.active.column_dimensions["D"].hidden = True
    for number in (3, 4, 90):
        book.active.row_dimensions[number].hidden = True
    book.save(path)
    assert content(path) == whole
    notes = " ".join(read(path)[1].notes)
    assert "Hidden rows are read like the others: 3, 4. " in notes
    assert "Hidden columns are read like the others: D. " in notes


SAMPLES = pd.DataFrame(
    {"item": "bolt", "period": [1, 1, 2, 2], "sales": [8, 12, 16, 24]}
    | {"lead_time": 1, "initial_stock": 30}
)


@pytest.mark.parametrize("how", ["assigned", "first", "max", "mean"])
def test_parameters_survive_agg(how):
    groups, spread = SAMPLES.groupby(["item", "period"]), {"sales": ["mean", "std"]}
    if how == "assigned":
        frame = groups.agg(spread)
        frame["lead_time", ""], frame["initial_stock", ""] = 1, 30
    else:
        frame = groups.agg(spread | {"lead_time": how, "initial_stock": how})
    flat = frame.set_axis(["mean", "std", "lead_time", "initial_stock"], axis=1)
    assert content(frame) == content(frame.reset_index()) == content(flat)
    assert content(frame)["bolt"][2]["initial_stock"] == 30


def test_parameters_survive_pivot_table():
    keys = ["item", "lead_time", "initial_stock"]
    frame = SAMPLES.pivot_table(["sales"], keys, "period").reset_index()
    _, means, parameters = content(frame, cv=0.2)["bolt"]
    assert (means, parameters["lead_time"], parameters["initial_stock"]) == ([10, 20], 1, 30)


def test_a_decimal_is_a_number():
    frame = pd.DataFrame(
        {"item": "bolt", "period": [1, 2], "mean": [Decimal("50.125"), Decimal(7)]}
    )
    assert content(frame, cv=0.2)["bolt"][1] == [50.125, 7]


def test_a_small_file_takes_little_memory(tmp_path):
    path = save_csv(tmp_path / "f.csv", long_rows())
    tracemalloc.start()
    try:
        read(path)
        assert tracemalloc.get_traced_memory()[1] < 20 * MEGABYTE
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_a_pipe_is_read_to_its_end(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    data = bytes(range(250)) * 10_000
    threading.Thread(target=pipe.write_bytes, args=[data], daemon=True).start()
    assert read_bytes(pipe, len(data)) == data
