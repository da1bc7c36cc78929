"""Suppliers through `cpinv plan`."""

import datetime
import json
import os
import signal
import subprocess
import sys
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner

import cpinv
from cpinv.catalogue import solving
from cpinv.cli import main
from cpinv.core import clock
from cpinv.core.incumbent import FALSE_BOUND
from cpinv.core.options import LeftOut
from cpinv.cycle.branch_and_bound.relaxation import Relaxation
from cpinv.report.terminal import render
from cpinv.report.views.catalogue import view
from cpinv.suppliers import group, guide, search
from cpinv.suppliers.group import Group
from cpinv.suppliers.tabulated import Tabulated
from propagators.cycle.workspace import StoppedError
from tests.files.forecasts import save_csv, write
from tests.suppliers.enumeration import subsets

COSTS = {"service_level": 0.95, "holding_cost": 0.2, "cv": 0.3, "supplier_order_cost": 40}
MONDAY = datetime.date(2027, 1, 4)


def save_forecast(items, periods=6, **columns):
    """Daily demand. A column is a list that repeats over the items."""
    means = np.random.default_rng(0).integers(5, 40, (items, periods)).tolist()
    days = [str(MONDAY + datetime.timedelta(days=day)) for day in range(periods)]
    columns = {"supplier": ["north"]} | columns
    rows = [
        [f"i{item}", *(cells[item % len(cells)] for cells in columns.values()), *row]
        for item, row in enumerate(means)
    ]
    save_csv(Path("forecast.csv"), [["item", *columns, *days], *rows])


def run(**options):
    return cpinv.plan("forecast.csv", **{"jobs": 1, **COSTS, **options})


def levels(catalogue):
    return [[(review.period, review.level) for review in item.plan] for item in catalogue.items]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_real_items_get_the_best_of_all_open_weekdays():
    save_forecast(
        3, 7, lead_time=[1, 0, 2], initial_stock=[70, 0, 90], pack_size=[6, "", ""],
        fill_rate=["", 0.99, ""], unit_cost=[3, 8, ""], order_cost=[2, "", 5],
    )  # fmt: skip
    catalogue = run(no_order_on="wed,sat,sun")
    (north,) = catalogue.suppliers

    def cost(dates):
        closed = sorted({*range(1, 8)} - (dates - {3, 6, 7}))
        results = [
            cpinv.solve(item.instance.model_dump() | {"rules": {"no_order_in": closed}}, gap=0)
            for item in catalogue.items
        ]
        return 40 * len(dates) + sum(result.cost or np.inf for result in results)

    best = min(cost(dates) for dates in subsets(5) if 3 not in dates)
    assert (north.status, north.cost) == ("optimal", pytest.approx(best))
    assert north.lower_bound <= best + 1e-6
    assert set(north.dates) == {review.date for item in catalogue.items for review in item.plan}
    assert catalogue.cost == pytest.approx(north.cost)


def test_a_shared_cost_of_nothing_gives_the_plans_of_items_alone():
    save_forecast(4, 12, lead_time=[0, 1], initial_stock=[60])
    alone = run(order_cost=15, supplier_order_cost=None)
    free, shared = run(order_cost=15, supplier_order_cost=0), run(order_cost=15)
    assert (levels(free), free.cost, alone.suppliers) == (levels(alone), alone.cost, ())
    dates = {period for plan in levels(alone) for period, _ in plan}
    assert shared.suppliers[0].cost_apart == pytest.approx(alone.cost + 40 * len(dates))
    assert shared.suppliers[0].saving > 0


def test_the_files_go_by_supplier():
    save_forecast(5, supplier=["south", "north", "south", "north", ""], order_cost=[1])
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in COSTS.items()]
    files = ["--out=plan.json", "--order-list=today.csv"]
    done = CliRunner().invoke(main, ["plan", "forecast.csv", *flags, *files])
    assert done.exit_code == 0, done.output
    assert "without a supplier, which are planned alone: i4" in done.output
    saved = json.loads(Path("plan.json").read_text())
    assert [(own["name"], own["items"]) for own in saved["suppliers"]] == [
        ("south", ["i0", "i2"]),
        ("north", ["i1", "i3"]),
    ]
    total = sum(own["cost"] for own in saved["suppliers"]) + saved["items"][4]["cost"]
    assert saved["cost"] == pytest.approx(total)
    listed = [line.split(",")[0] for line in Path("today.csv").read_text().splitlines()[1:]]
    assert listed[:4] == ["i1", "i3", "i0", "i2"]


def test_bad_items_are_reported_and_the_others_planned_as_without_them():
    save_forecast(2)
    without = run()
    save_forecast(4, lead_time=["", "", "soon", ""], initial_stock=["", "", "", ""],
                  service_level=["", "", "", 7])  # fmt: skip
    catalogue = run()
    assert [item.status for item in catalogue.items] == ["optimal", "optimal", "error", "error"]
    assert catalogue.suppliers == without.suppliers


def test_an_item_without_a_plan_does_not_hold_back_its_supplier():
    save_forecast(3, initial_stock=[100, 100, 0])
    catalogue = run(no_order_on="mon")
    assert [item.status for item in catalogue.items] == ["optimal", "optimal", "infeasible"]
    assert (catalogue.suppliers[0].items, catalogue.suppliers[0].status) == (
        ("i0", "i1"),
        "optimal",
    )


def test_items_that_disagree_are_named(folder):
    save_forecast(4, supplier=["north"] * 3 + ["south"], supplier_order_cost=[40, 40, 45, 10])
    *north, south = run().items
    assert south.has_plan
    for item in north:
        assert "same supplier_order_cost, and they differ: 45 for i2; 40 for i0" in item.reason
    write(folder, "item,supplier,period,mean\na,x,1,5\na,x,2,5\na,x,3,4\nb,x,1,5\nb,x,2,5")
    with pytest.raises(cpinv.InputError, match=r"same dates.*3 periods for a; 2 periods for b"):
        run()


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"shelf_life": [3, ""]}, "a shelf life (i0)"),
        ({"min_order": [90, ""]}, "a minimum order (i0)"),
    ],
)
def test_an_item_without_a_proof_is_planned_on_the_dates_and_named(columns, cause, monkeypatch):
    monkeypatch.setattr(search, "ROOT_STEPS", 0)  # these items are slow to solve
    monkeypatch.setattr(guide, "NEARBY_SOLVES", 0)
    save_forecast(2, 6, unit_cost=[2], **columns)
    catalogue = run(time_limit=None)
    (north,) = catalogue.suppliers
    assert (north.status, north.reason) == ("feasible", f"there is no proof for items with {cause}")
    assert north.lower_bound < north.cost <= north.cost_apart
    assert {period for plan in levels(catalogue) for period, _ in plan} == set(north.periods)
    assert all(item.to_dict()["meets_target"] for item in catalogue.items)


def test_items_with_a_shortage_cost_get_the_best_of_all_dates():
    save_forecast(2, 4, shortage_cost=[3, 1], initial_stock=[20, 0])
    catalogue = run(service_level=None, supplier_order_cost=15)
    raws = [item.instance.model_dump() for item in catalogue.items]
    best = min(
        15 * (4 - len(closed))
        + sum(cpinv.solve(raw | {"rules": {"no_order_in": [*closed]}}).cost for raw in raws)
        for closed in subsets(4)
    )
    assert (catalogue.suppliers[0].status, catalogue.cost) == ("optimal", pytest.approx(best))


def test_a_supplier_says_so_if_time_cut_short_just_one_of_its_items(monkeypatch):
    monkeypatch.setattr(search, "ROOT_STEPS", 0)  # these items are slow to solve
    monkeypatch.setattr(guide, "NEARBY_SOLVES", 0)
    save_forecast(2, 6, unit_cost=[2], min_order=[50, ""])
    assert "time ran out" not in run(time_limit=1000).suppliers[0].reason
    turns = group.turns

    def none_for_the_first(clock, *more):
        return (turn if item else turn.part(0) for item, turn in enumerate(turns(clock, *more)))

    monkeypatch.setattr(group, "turns", none_for_the_first)
    assert "time ran out" in run(time_limit=1000).suppliers[0].reason


def test_without_a_time_limit_the_orders_do_not_depend_on_the_machines_speed(monkeypatch):
    monkeypatch.setitem(cpinv.plan.__wrapped__.__kwdefaults__, "time_limit", LeftOut(0.05))
    save_forecast(4, 12, unit_cost=[2], min_order=[50, "", ""], lead_time=[1], initial_stock=[60])
    results = []
    for tick in (0.0, 100.0):  # the seconds that pass between two looks at the real time
        monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=count(step=tick).__next__))
        catalogue = run()
        results.append((catalogue.suppliers, levels(catalogue)))
    assert results[0] == results[1]
    assert "time ran out" in catalogue.suppliers[0].reason
    assert catalogue.suppliers[0].saving > 0


@pytest.mark.parametrize("wrong", ["an item's", "the sum"])
def test_a_false_bound_on_a_supplier_is_noticed(wrong, monkeypatch):
    if wrong == "the sum":
        true = search.Search._price
        monkeypatch.setattr(search.Search, "_price", lambda s, n, own: true(s, n, 3 * own))
    else:
        true = Relaxation.bound

        def bound(relaxation, domain, *more):
            true(relaxation, domain, *more)
            domain.cycles["bound"] *= 1.5

        monkeypatch.setattr(Relaxation, "bound", bound)
    save_forecast(3, 6)
    catalogue = run(out="plans.xlsx")
    (north,) = catalogue.suppliers
    assert (north.status, north.lower_bound, north.gap) == ("feasible", None, None)
    assert FALSE_BOUND in north.reason
    assert "fault in cpinv" in render(view(catalogue)).replace("\n", " ")
    assert "fault in cpinv" in catalogue._repr_html_()


def test_without_time_a_supplier_has_a_plan_and_a_gap():
    save_forecast(6, 20, order_cost=[0, 5, 20])
    best = run(gap=0.01).suppliers[0]
    (north,) = run(time_limit=0.001).suppliers
    assert north.status == "feasible"
    assert "a longer --time-limit" in north.reason
    assert north.gap == pytest.approx(1 - north.lower_bound / north.cost)
    assert north.lower_bound <= best.cost
    assert best.lower_bound <= north.cost


def test_a_near_search_that_gains_nothing_stops_unless_a_gap_is_asked_for(monkeypatch):
    save_forecast(4, 9, order_cost=[0, 5, 20])
    solve, loose = Group.under_shares, 1 - search.NEAR / 2
    monkeypatch.setattr(
        Group,
        "under_shares",
        lambda *given: [found._replace(bound=found.bound * loose) for found in solve(*given)],
    )
    monkeypatch.setattr(search, "PATIENCE_PERIODS", 0)
    splits, split = [], search.Search._split
    monkeypatch.setattr(search.Search, "_split", lambda *a: splits.append(1) or split(*a))
    (north,) = run(time_limit=None).suppliers
    assert north.status == "feasible"
    assert 0 < north.gap <= search.NEAR
    early = len(splits)
    run(time_limit=None, gap=1e-6)
    assert len(splits) > 2 * early + 3


@pytest.mark.parametrize("error", [MemoryError, StoppedError])
def test_an_item_whose_cycles_cannot_all_be_bounded_is_still_planned(error, monkeypatch):
    save_forecast(3, order_cost=[0, 5, 20])
    best = run().cost

    def fail(*given):
        raise error

    monkeypatch.setattr(Tabulated, "_from_bounds", fail)
    (north,) = run().suppliers
    assert (north.status, north.cost) == ("optimal", pytest.approx(best))


def test_a_failed_joint_search_keeps_the_plans_that_items_have_alone(monkeypatch):
    save_forecast(3, order_cost=[5])
    monkeypatch.setattr(Tabulated, "estimate", lambda *given: 1 / 0)
    catalogue = run()
    (north,) = catalogue.suppliers
    assert levels(catalogue) == levels(run(supplier_order_cost=None))
    assert (north.status, north.saving) == ("feasible", 0)
    assert "the joint search failed: ZeroDivisionError" in north.reason


def test_what_fixes_no_dates_refuses_a_shared_cost(folder):
    save_forecast(2)
    with pytest.raises(cpinv.InputError, match="min-max cannot be used with supplier_order_cost"):
        run(method="min-max")


def test_a_backtest_refuses_a_shared_cost_by_name(folder):
    rows = [f"a,{origin},{origin + 1},10,{9 + origin % 3}" for origin in range(1, 12)]
    history = write(folder, "\n".join(["item,cutoff,period,mean,actual", *rows]), "history.csv")
    items = write(folder, "item,supplier,supplier_order_cost\na,north,40", "items.csv")
    costs = {"service_level": 0.9, "order_cost": 5, "holding_cost": 1, "cv": 0.2}
    for given in ({"supplier_order_cost": 40}, {"items": items}):
        with pytest.raises(cpinv.InputError, match=r"supplier.order.cost"):
            cpinv.backtest(history, **costs, **given)


DOOMED = f"""
import os, signal, cpinv
from cpinv.parallel import mapping

mapping.START_SECONDS = 0
kill = lambda done, total: done > 5 and os.kill(os.getpid(), signal.SIGKILL)
cpinv.plan("forecast.csv", out="plan.json", jobs=2, progress=kill, **{COSTS})
"""


def test_a_run_killed_on_a_pool_resumes_on_dask(folder, monkeypatch):
    import dask
    from distributed import LocalCluster

    save_forecast(48, 5, supplier=[f"s{number}" for number in range(24)])
    run(out="undisturbed.json")
    environment = {**os.environ, "PYTHONPATH": str(Path(cpinv.__file__).parents[1])}
    killed = subprocess.run([sys.executable, "-c", DOOMED], env=environment, timeout=300)
    assert killed.returncode == -signal.SIGKILL
    with pytest.raises(cpinv.InputError, match="input has changed"):
        run(out="plan.json", resume=True, supplier_order_cost=41)

    solved, solve = [], solving.solve_instance
    monkeypatch.setattr(solving, "solve_instance", lambda *a: solved.append(1) or solve(*a))
    settings = {"host": "127.0.0.1", "protocol": "tcp", "silence_logs": 50}
    settings |= {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        dask.config.set({"temporary-directory": str(folder)}),
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **settings) as cluster,
    ):
        run(out="plan.json", resume=True, jobs=None, scheduler=cluster.scheduler_address)
    assert 0 < len(solved) <= 48 - 6
    assert Path("plan.json").read_bytes() == Path("undisturbed.json").read_bytes()
