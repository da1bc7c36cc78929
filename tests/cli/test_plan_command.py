"""`cpinv plan` as a user runs it."""

import json
import signal

import pytest
from click.testing import CliRunner

from cpinv.catalogue import solving
from cpinv.cli import main
from cpinv.cli.workers import bar
from tests.files.forecasts import long_rows, save_csv

FLAGS = ["--service-level", "95%", "--order-cost", "100", "--holding-cost", "1"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_csv(tmp_path / "forecast.csv", long_rows())
    return tmp_path


def plan(*arguments):
    return CliRunner().invoke(main, ["plan", "forecast.csv", *FLAGS, *arguments])


def test_it_prints_dated_orders_and_says_how_the_file_was_read(folder):
    result = plan()
    assert result.exit_code == 0
    assert "Planned 3 items" in result.stdout
    assert "2027-01-04" in result.stdout
    assert "Read 3 items of 4 weeks, 2027-01-04 to 2027-01-25." in result.stderr
    assert "Demand: normal, with the given sd" in result.stderr
    assert [path.name for path in folder.iterdir()] == ["forecast.csv"]


def test_json_is_one_document_and_the_same_as_the_file(folder):
    result = plan("--json", "--out", "plan.json")
    assert result.stdout == (folder / "plan.json").read_text()
    document = json.loads(result.stdout)
    assert (document["format"], document["items"][1]["name"]) == (1, "00123")


def test_a_bad_item_is_named_and_the_status_is_1(folder):
    rows = long_rows()
    rows[6][2] = "#N/A"
    save_csv(folder / "forecast.csv", rows)
    result = plan("--out", "plan.csv")
    assert result.exit_code == 1
    assert "error: 00123: cell C7" in result.stderr
    written = (folder / "plan.csv").read_text()
    assert "\n00123,,,,,error,," in written
    assert "\nNA,1,2027-01-04," in written


@pytest.mark.parametrize("arguments", [["--column", "x"], ["--cv", "0,3"], ["--jobs", "0"]])
def test_bad_input_has_status_2_and_names_the_flag(folder, arguments):
    result = plan(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert arguments[0] in result.stderr


def test_ctrl_c_has_status_130_and_resume_works_without_out(folder, monkeypatch):
    whole, keys = plan("--json").stdout, solving.instance_keys
    with monkeypatch.context() as patch:
        stop = lambda item: signal.raise_signal(signal.SIGINT) if item.name == "NA" else keys(item)  # noqa: E731
        patch.setattr(solving, "instance_keys", stop)
        stopped = plan()
    assert stopped.exit_code == 130
    assert "Interrupted after planning 2 of 3 items" in stopped.stdout
    resumed = plan("--json", "--resume")
    assert "Resuming: 2 of 3" in resumed.stderr
    assert resumed.stdout == whole


def test_the_bar_shows_the_share_done_and_the_time_left():
    line = bar([(0, 0), (9, 1), (10, 500), (14, 1500), (18, 2500)], 2500, 10_000, "items")
    assert line == "[######..................] 2,500/10,000 items, 30 s left"
