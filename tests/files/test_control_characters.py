"""A control character in a name is read, matched and written. Binary files are still refused."""

import json
import pickle
import random
import re
import zlib

import pytest
from click.testing import CliRunner

import cpinv
from cpinv.cli import main
from cpinv.files.tables.reader import read_table
from cpinv.files.tables.table import Dialect
from tests.files.forecasts import read, save_csv

BARCODE = "010950600013435210AB\x1d21X7"


def forecast(folder, *names):
    rows = ([name, period, 20, 4] for name in names for period in (1, 2, 3))
    return save_csv(folder / "forecast.csv", [["item", "period", "mean", "sd"], *rows])


def test_every_control_character_is_read_inside_a_name(tmp_path):
    names = [f"bolt {code}{chr(code)}x" for code in (*range(1, 10), 11, 12, *range(14, 32), 127)]
    assert list(read(forecast(tmp_path, *names))[0]) == names


def test_a_file_of_short_barcodes_is_not_binary(tmp_path):
    names = [f"{n}\x1d1\x1d2" for n in range(50)]
    assert list(read(forecast(tmp_path, *names))[0]) == names


def test_a_zero_byte_has_its_line_named(tmp_path):
    with pytest.raises(cpinv.InputError, match="line 5 holds a zero byte"):
        read(forecast(tmp_path, "nut", "bo\0lt"))


@pytest.mark.parametrize(
    "data",
    [
        random.Random(1).randbytes(3000),
        bytes(random.Random(2).choices(range(1, 128), k=3000)),
        zlib.compress(bytes(range(256)) * 9),
        pickle.dumps({"item": ["bolt"] * 9, "mean": list(range(9))}),
        b"SQLite format 3\0\x10\0\x01\x01" + bytes(4000),
    ],
    ids=["random", "7 bits without zeros", "compressed", "pickle", "database"],
)
def test_a_binary_file_is_refused(tmp_path, data):
    (tmp_path / "forecast.csv").write_bytes(data)
    with pytest.raises(cpinv.InputError, match="this is a binary file"):
        read(tmp_path / "forecast.csv")


def test_a_barcode_matches_the_items_and_orders_tables(tmp_path):
    other = BARCODE.replace("X7", "X8")
    items = save_csv(tmp_path / "items.csv", [["item", "on_hand"], [other, 1], [BARCODE, 7]])
    orders = save_csv(tmp_path / "orders.csv", [["item", "period", "qty"], [BARCODE, 2, 12]])
    found, remarks = read(forecast(tmp_path, BARCODE, other), items=items, orders=orders)
    assert [item.parameters["initial_stock"] for item in found.values()] == [7, 1]
    assert found[BARCODE].parameters["open_orders"].tolist() == [0, 12]
    assert "open_orders" not in found[other].parameters
    assert not remarks.warnings


def test_a_table_that_dropped_the_separator_matches_with_a_warning(tmp_path):
    items = [["item", "on_hand"], [BARCODE.replace("\x1d", ""), 7]]
    found, remarks = read(forecast(tmp_path, BARCODE), items=save_csv(tmp_path / "i.csv", items))
    assert found[BARCODE].parameters["initial_stock"] == 7
    assert "spells some items another way" in remarks.warnings[0]


def test_a_stray_character_in_one_row_does_not_split_an_item_unnoticed(tmp_path):
    rows = [["item", "period", "mean"], ["bolt", 1, 5], ["bolt", 2, 5], ["bolt\x02", 3, 5]]
    found, _ = read(save_csv(tmp_path / "forecast.csv", rows), cv=0.2)
    assert found["bolt"].error.startswith(r"'bolt' and 'bolt\x02' look like one item")


@pytest.mark.parametrize("out", ["plan.csv", "plan.xlsx", "plan.json"])
def test_files_keep_a_barcode_and_people_see_it_escaped(tmp_path, out):
    report = tmp_path / "plan.html"
    line = ["plan", forecast(tmp_path, BARCODE), "--out", tmp_path / out, "--service-level", 0.9]
    line += ["--order-cost", 50, "--holding-cost", 1, "--jobs", 1, "--lead-time", 1]
    done = CliRunner().invoke(main, [*map(str, line + ["--report", report] * (out == "plan.csv"))])
    if out == "plan.json":
        names = [item["name"] for item in json.loads((tmp_path / out).read_text())["items"]]
    else:
        table = read_table(tmp_path / out, lambda cells: "item" in cells, Dialect())
        names = next(c for c in table.columns if c.header == "item").distinct()[1]
    assert names == [BARCODE]
    for shown in [done.output, *(path.read_text("utf-8") for path in tmp_path.glob("*.html"))]:
        assert r"AB\x1d21X7" in shown
        assert not re.search("[\x00-\x08\x0b-\x1f]", shown)
    assert report.exists() == (out == "plan.csv")
