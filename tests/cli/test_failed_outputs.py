"""A full disk, or a failure that may pass, loses no work and spoils no file."""

import errno
import json
import os
from pathlib import Path

import click
import pytest

from cpinv import InputError, plan
from cpinv.catalogue import solving
from cpinv.files import output
from cpinv.report import markup
from cpinv.sweeps import rows
from tests.files.forecasts import COSTS, long_rows, save_csv

PLAN = "plan forecast.csv --service-level 0.95 --order-cost 100 --holding-cost 1 --jobs 1"
SWEEP = "sweep cycle.json --vary costs.order=50,100 --jobs 1"


def full(*arguments, **keywords):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def out_of_memory(*arguments):
    raise MemoryError


@pytest.fixture(autouse=True)
def _forecast(cpinv, monkeypatch):
    save_csv(Path("forecast.csv"), long_rows())
    monkeypatch.setattr(markup, "whole_page", lambda *given: "a page")  # which is quicker


@pytest.mark.parametrize("failing", [(os, "fsync"), (output, "open")])
@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("solve cycle.json --out kept.json", "plan"),
        ("solve cycle.json --report kept.html", "plan"),
        ("compare cycle.json --method exact --report kept.html", "rows"),
        (f"{SWEEP} --out kept.xlsx", "rows"),
        (f"{SWEEP} --report kept.html", "rows"),
        (f"{PLAN} --out kept.csv", "items"),
        (f"{PLAN} --report kept.html", "items"),
    ],
)
def test_the_result_is_printed_when_its_file_fails(cpinv, monkeypatch, failing, line, key):
    kept = Path(line.split()[-1])
    kept.write_text("old")
    monkeypatch.setattr("cpinv.catalogue.journal.SYNC_SECONDS", 1e9)
    monkeypatch.setattr(*failing, full, raising=False)
    done = cpinv(f"{line} --json", status=2)
    assert json.loads(done.stdout)[key]
    assert f"error: {kept}: the file cannot be written: No space" in done.stderr
    assert kept.read_text() == "old"
    assert not list(Path().glob("*.part"))
    assert len(list(Path().glob("*.resume"))) == (key == "items")


def test_the_resume_file_outlives_printing_to_a_full_disk(cpinv, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(click, "echo", full)
        patch.setattr("cpinv.cli.console._discard_output", lambda: None)
        assert "saved in forecast.csv.resume" in cpinv(f"{PLAN} --json", status=2).stderr
    assert "Resuming: 3 of 3" in cpinv(f"{PLAN} --json --resume").stderr
    assert not Path("forecast.csv.resume").exists()


def test_the_resume_file_outlives_a_report_that_fails_or_is_interrupted(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    files = {"resume_file": "saved", "report": "page.html"}
    monkeypatch.setattr(markup, "whole_page", interrupt)
    assert plan("forecast.csv", **files, **COSTS).interrupted
    Path("saved").unlink()
    monkeypatch.setattr(markup, "whole_page", lambda *given: "a page")
    monkeypatch.setattr(output, "open", full, raising=False)
    with pytest.raises(InputError, match=r"page\.html: the file cannot be written"):
        plan("forecast.csv", **files, **COSTS)
    assert Path("saved").exists()


def test_resume_tries_again_what_failed_for_a_passing_cause(cpinv, monkeypatch):
    cpinv(f"{PLAN} --out whole.csv")
    solve = solving.solve_instance
    with monkeypatch.context() as patch:
        patch.setattr(
            solving,
            "solve_instance",
            lambda item, *rest: (out_of_memory if item.name == "NA" else solve)(item, *rest),
        )
        assert "--resume plans the rest" in cpinv(f"{PLAN} --out plan.csv", status=1).stderr
    assert "Resuming: 2 of 3" in cpinv(f"{PLAN} --out plan.csv --resume").stderr
    assert Path("plan.csv").read_text() == Path("whole.csv").read_text()
    assert not Path("plan.csv.resume").exists()


@pytest.mark.parametrize(("line", "module", "status"), [(PLAN, solving, 1), (SWEEP, rows, 3)])
def test_a_run_in_which_all_fails_keeps_the_old_file(cpinv, monkeypatch, line, module, status):
    Path("kept.csv").write_text("old")
    monkeypatch.setattr(module, "solve_instance", out_of_memory)
    assert "kept.csv is not written" in cpinv(f"{line} --out kept.csv", status).stderr
    assert Path("kept.csv").read_text() == "old"
