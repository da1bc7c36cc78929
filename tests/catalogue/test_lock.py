"""Two runs never share a resume file, and no run leaves a lock behind."""

import errno
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

import cpinv
from cpinv.catalogue import lock
from cpinv.catalogue.journal import opened
from cpinv.cli import main
from cpinv.core.parameters import flag
from cpinv.report import markup
from tests.catalogue.tasks import save_catalogue
from tests.files.forecasts import COSTS
from tests.history.past import TARGET, history

fcntl = pytest.importorskip("fcntl")

IN_USE = "out.csv.resume: another run is saving its progress in this file"
CALLS = {
    "plan": lambda **more: cpinv.plan("forecast.csv", out="out.csv", jobs=1, **COSTS, **more),
    "backtest": lambda **more: cpinv.backtest(
        history(items=1, windows=3, periods=4), out="out.csv", **TARGET, **more
    ),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_catalogue(tmp_path / "forecast.csv", 2, periods=4)


def as_on_windows(monkeypatch):
    """A stand-in for msvcrt, which refuses a locked byte with PermissionError."""

    def locking(descriptor, mode, length):
        assert os.lseek(descriptor, 0, os.SEEK_CUR) > 10**9
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise PermissionError from None

    monkeypatch.setattr(lock, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))


@pytest.mark.parametrize("windows", [False, True])
@pytest.mark.parametrize("name", CALLS)
def test_a_second_run_is_refused_from_start_to_end(monkeypatch, name, windows):
    CALLS[name]()
    alone, refusals = Path("out.csv").read_bytes(), []
    if windows:
        as_on_windows(monkeypatch)

    def second(*given):
        with pytest.raises(cpinv.InputError, match=IN_USE):
            CALLS[name](resume=bool(len(refusals) % 2))
        refusals.append(given)
        return "a page"

    monkeypatch.setattr(markup, "whole_page", second)
    CALLS[name](progress=second, report="page.html")
    assert len(refusals) > 2
    assert Path("out.csv").read_bytes() == alone
    assert sorted(os.listdir()) == ["forecast.csv", "out.csv", "page.html"]


def test_a_second_command_without_out_goes_ahead_unsaved_unless_it_is_to_resume():
    command = ["plan", "forecast.csv", *(f"{flag(key)}={value}" for key, value in COSTS.items())]
    with opened("forecast.csv.resume") as first:
        first.add(b"")
        saved = first.path.read_bytes()
        second = CliRunner().invoke(main, command)
        assert (second.exit_code, first.path.read_bytes()) == (0, saved)
        assert "this one cannot be resumed" in second.stderr
        assert "another run is saving" in CliRunner().invoke(main, [*command, "--resume"]).stderr


def test_a_run_that_fails_before_any_work_leaves_no_file():
    with pytest.raises(cpinv.InputError, match="no such file"):
        CALLS["plan"](items="missing.csv")
    assert os.listdir() == ["forecast.csv"]


def test_a_finished_run_does_not_remove_the_file_that_the_next_has_taken():
    with opened("saved") as first:
        first.add(b"")
    with opened("saved"):
        first.remove()
        assert Path("saved").exists()


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_worker_that_outlives_its_run_holds_no_lock():
    (started, tell), (wait, release) = os.pipe(), os.pipe()
    with opened("saved") as journal:
        journal.add(b"")
        if not (worker := os.fork()):
            os.write(tell, b".")
            os._exit(len(os.read(wait, 1)))
        os.read(started, 1)
        with pytest.raises(cpinv.InputError, match="another run"):
            opened("saved")
    try:
        with opened("saved") as journal:
            assert journal.exists
    finally:
        os.write(release, b".")
        os.waitpid(worker, 0)
        for end in (started, tell, wait, release):
            os.close(end)


def test_a_drive_without_locks_still_serves(monkeypatch):
    def no_locks(*given):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    assert not CALLS["plan"]().failed
