"""Stopped runs and lost workers give the output of an undisturbed run."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from click.testing import CliRunner

import cpinv
from cpinv.catalogue import solving
from cpinv.catalogue.journal import Journal
from cpinv.cli import main
from cpinv.parallel import dispatch
from tests.catalogue.tasks import save_catalogue
from tests.files.forecasts import COSTS, write

ITEMS = 120

# It has no `__main__` guard, and kills itself while its workers are busy.
DOOMED = f"""
import os, signal, psutil, cpinv
from cpinv.parallel import mapping

def progress(done, total):
    if done > 30:
        print(*(child.pid for child in psutil.Process().children()), flush=True)
        os.kill(os.getpid(), signal.SIGKILL)

mapping.START_SECONDS = 0
cpinv.plan("forecast.csv", out="plan.csv", jobs=2, progress=progress, **{COSTS})
"""


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    cpinv.plan(save_catalogue(folder / "f.csv", ITEMS), out=folder / "plan.csv", jobs=1, **COSTS)
    return (folder / "plan.csv").read_bytes()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_catalogue(tmp_path / "forecast.csv", ITEMS)
    return tmp_path


@pytest.fixture
def solved(monkeypatch):
    """The names of the items that this process solves."""
    names, solve = [], solving.solve_instance
    monkeypatch.setattr(
        solving, "solve_instance", lambda i, *rest: names.append(i.name) or solve(i, *rest)
    )
    return names


def run(**options):
    return cpinv.plan("forecast.csv", **{"out": "plan.csv", "jobs": 1, **COSTS, **options})


def interrupt_after(count):
    return lambda done, total: done == count and signal.raise_signal(signal.SIGINT)


def test_a_killed_run_leaves_no_worker_and_is_finished_by_resume(folder, undisturbed, solved):
    (folder / "script.py").write_text(DOOMED)
    environment = {**os.environ, "PYTHONPATH": str(Path(cpinv.__file__).parents[1])}
    killed = subprocess.run(
        [sys.executable, "script.py"], capture_output=True, env=environment, timeout=300
    )
    assert (killed.returncode, killed.stderr) == (-signal.SIGKILL, b"")
    assert len(killed.stdout.split()) == 2
    for worker in killed.stdout.split():  # they held its standard error, which has been closed
        with suppress(psutil.NoSuchProcess):
            assert not psutil.Process(int(worker)).cmdline()
    assert not (folder / "plan.csv").exists()
    run(resume=True)
    assert 0 < len(solved) < ITEMS - 30
    assert (folder / "plan.csv").read_bytes() == undisturbed
    assert not (folder / "plan.csv.resume").exists()


def test_a_dask_worker_killed_in_mid_run_changes_nothing(folder, undisturbed, solved):
    import dask
    from distributed import Client, LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        dask.config.set({"temporary-directory": str(folder)}),
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        victims = list(client.run(os.getpid).values())[:1]

        def kill_once(done, total):
            if done > 30 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        run(scheduler=cluster.scheduler_address, jobs=None, progress=kill_once)
    assert (victims, solved) == ([], [])
    assert (folder / "plan.csv").read_bytes() == undisturbed


def test_ctrl_c_returns_what_is_done_and_a_torn_line_is_planned_again(folder, undisturbed, solved):
    catalogue = run(progress=interrupt_after(10))
    assert (catalogue.interrupted, len(catalogue.failed)) == (True, ITEMS - 10)
    assert "--resume" in catalogue.warnings[-1]
    assert not (folder / "plan.csv").exists()
    saved = folder / "plan.csv.resume"
    saved.write_bytes(saved.read_bytes()[:-40])
    run(resume=True, progress=interrupt_after(20))
    run(resume=True)
    assert len(solved) == ITEMS + 1
    assert (folder / "plan.csv").read_bytes() == undisturbed


def test_forgetting_resume_does_not_throw_away_the_saved_items(folder):
    run(progress=interrupt_after(10))
    assert "--resume would skip" in run(progress=interrupt_after(2)).notes[-1]
    assert "Resuming: 10 of" in run(resume=True, progress=interrupt_after(11)).notes[-1]


def test_resume_refuses_changed_input(folder):
    run(progress=interrupt_after(3))
    for change in ({"order_cost": 101}, {"gap": 0.1}, {"periods": 25}):
        with pytest.raises(cpinv.InputError, match="input has changed"):
            run(resume=True, **change)
    table = folder / "forecast.csv"
    table.write_bytes(table.read_bytes().rstrip() + b"1")
    with pytest.raises(cpinv.InputError, match="input has changed"):
        run(resume=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [("my notes", "move this other file"), ('{"cpinv": "resume", "format": 2}', "upgrade cpinv")],
)
def test_a_resume_file_that_cannot_be_read_is_left_alone(folder, text, message):
    path = write(folder, text, "plan.csv.resume")
    with pytest.raises(cpinv.InputError, match=message):
        run(resume=True)
    assert path.read_text().strip() == text


def test_a_resume_file_of_format_1_still_opens(folder, solved):
    kept = Path(__file__).parent / "resume-format-1"
    shutil.copytree(kept, folder, dirs_exist_ok=True)
    first, _ = run(resume=True).items
    assert solved == ["nut"]
    assert [(review.date, review.level) for review in first.plan] == [("2027-01-04", 120)]
    assert first.to_dict()["cost"] == first.cost
    assert (first.order_now, first.to_dict()["order_now"]) == (120, 120)
    assert first.plan[0].arrival_date == "2027-01-04"


def test_a_cluster_that_loses_its_last_worker_ends_the_run(folder, undisturbed, monkeypatch):
    import dask
    from distributed import LocalCluster

    monkeypatch.setattr("cpinv.parallel.cluster.WORKER_SECONDS", 0.3)
    monkeypatch.setattr(dispatch, "COUNT_SECONDS", 0, raising=False)
    settings = {"host": "127.0.0.1", "protocol": "tcp", "silence_logs": 50}
    settings |= {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        dask.config.set({"temporary-directory": str(folder)}),
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **settings) as cluster,
    ):
        add = Journal.add

        def add_and_leave(journal, *finished):
            add(journal, *finished)
            cluster.scale(0)

        flags = [f"--{key.replace('_', '-')}={value}" for key, value in COSTS.items()]
        flags += ["--out=plan.csv", f"--scheduler={cluster.scheduler_address}"]
        impatience = threading.Timer(30, signal.raise_signal, [signal.SIGINT])
        with monkeypatch.context() as patch:
            patch.setattr(Journal, "add", add_and_leave)
            impatience.start()
            done = CliRunner().invoke(main, ["plan", "forecast.csv", *flags])
            impatience.cancel()
    assert done.exit_code == 1
    assert "The cluster has no worker: waiting 0.3 seconds" in done.stderr
    assert "has had no worker for 0.3 seconds: start one" in done.stderr
    assert not (folder / "plan.csv").exists()
    assert "Resuming: 0" not in run(resume=True).notes[-1]
    assert (folder / "plan.csv").read_bytes() == undisturbed


def test_without_dask_the_message_gives_a_command_that_works(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(cpinv.InputError, match=r'pip install "\.\[dask\]"'):
        run(scheduler="tcp://127.0.0.1:8786", jobs=None)
    pages = (Path(cpinv.__file__).parents[1] / "docs").rglob("*.md")
    assert not [page for page in pages if 'install "cpinv' in page.read_text(encoding="utf-8")]
