"""A sweep's rows are what `solve` gives for the same keys, wherever they are computed."""

import csv
import json
import pickle
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import cpinv
from cpinv.parallel import mapping
from cpinv.sweeps import rows

TWO_KEYS = {"service_level": [0.9, 0.95], "costs.order": [50, 100, 200]}


def keys_of(name):
    return tomllib.loads(cpinv.example(name))


def test_each_combination_is_solved_in_order_and_set_against_the_instance_as_given():
    sweep = cpinv.sweep("seasonal", TWO_KEYS)
    pairs = [(level, order) for level in (0.9, 0.95) for order in (50, 100, 200)]
    assert [tuple(row.values.values()) for row in sweep.rows] == pairs
    assert sweep.baseline == pairs.index((0.95, 100))
    given = cpinv.solve("seasonal").cost
    for row, (level, order) in zip(sweep.rows, pairs, strict=True):
        keys = keys_of("seasonal") | {"service_level": level}
        keys["costs"]["order"] = order
        result = cpinv.solve(keys)
        assert (row.status, row.cost, row.plan) == ("optimal", result.cost, result.plan)
        assert row.change == pytest.approx(result.cost / given - 1)
        assert row.figures["order_periods"] == tuple(review.period for review in result.plan)
        assert sum(row.costs.values()) == pytest.approx(row.cost)
        assert cpinv.evaluate(row.instance, row.plan).cost == pytest.approx(row.cost)
    assert pickle.loads(pickle.dumps(sweep)) == sweep


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("lead-time", "fill_rate", 0.9),
        ("perishable", "service_level", 0.9),
        ("stationary", "lead_time", 1),
        ("stationary-fresh", "issuing", "fifo"),
        ("interval-delivery", "service_level", 0.8),
    ],
)
def test_every_model_can_be_swept(name, key, value):
    method = "milp" if name == "perishable" else None
    sweep = cpinv.sweep(name, {key: [value]}, method)
    result = cpinv.solve(keys_of(name) | {key: value}, method)
    (row,) = sweep.rows
    assert (row.cost, row.worst_service) == (result.cost, result.worst_service)
    assert row.figures
    assert len(set(sweep.columns)) == len(sweep.columns)
    assert json.loads(json.dumps(sweep.to_dict(), allow_nan=False))["rows"][0]["cost"] == row.cost


def test_a_smaller_profit_is_a_change_for_the_worse():
    low, given = cpinv.sweep("stationary-fresh", {"price": [4, 5]}).rows
    assert given.cost < low.cost < 0
    assert low.change == pytest.approx(1 - low.cost / given.cost)


def test_a_combination_that_fails_is_a_row_with_its_reason():
    sweep = cpinv.sweep("seasonal", {"service_level": [95, 0.9], "rules.max_level": [10, 500]})
    assert [row.status for row in sweep.rows] == ["error", "error", "infeasible", "optimal"]
    assert "write 0.95" in sweep.rows[0].reason
    assert "max_level" in sweep.rows[2].reason
    assert (sweep.baseline, len(sweep.failed)) == (3, 3)
    assert sweep.to_frame()["cost"].isna().tolist() == [True, True, True, False]


def test_a_crash_of_the_solver_stops_no_other_row(monkeypatch):
    solve = rows.solve_instance
    monkeypatch.setattr(rows, "solve_instance", lambda i, *a: 1 / i.costs.unit and solve(i, *a))
    crashed, solved = cpinv.sweep("seasonal", "costs.unit=0,1", jobs=1).rows
    assert (crashed.status, solved.status) == ("unknown", "optimal")
    assert "ZeroDivisionError" in crashed.reason


def test_methods_can_be_varied_and_a_rule_of_the_callers_holds_in_every_row():
    exact, promised = cpinv.sweep("seasonal", "method=exact,tarim-kingsman").rows
    assert (exact.status, promised.status) == ("optimal", "approximate")
    assert promised.model_cost == cpinv.solve("seasonal", "tarim-kingsman").model_cost

    def rule(model, reviews):
        model.add(reviews[8] == 1)

    sweep = cpinv.sweep("seasonal", "costs.order=100,200", constraints=rule)
    assert all(8 in row.figures["order_periods"] for row in sweep.rows)


def test_a_pool_and_an_executor_give_the_rows_of_one_process(monkeypatch):
    alone = cpinv.sweep("seasonal", TWO_KEYS, jobs=1)
    with ThreadPoolExecutor(2) as executor:
        assert cpinv.sweep("seasonal", TWO_KEYS, executor=executor) == alone
    monkeypatch.setattr(mapping, "START_SECONDS", 0)
    assert cpinv.sweep("seasonal", TWO_KEYS, jobs=2) == alone


def test_ctrl_c_keeps_the_finished_rows_and_the_best_plan_so_far(monkeypatch, tmp_path):
    solve = rows.solve_instance

    def cut_short(instance, *arguments):
        return replace(solve(instance, *arguments), interrupted=instance.costs.order == 2)

    monkeypatch.setattr(rows, "solve_instance", cut_short)
    sweep = cpinv.sweep("seasonal", "costs.order=1:4", jobs=1, out=tmp_path / "rows.csv")
    assert sweep.interrupted
    assert [row.reason for row in sweep.rows] == [None, None, "interrupted", "interrupted"]
    assert not list(tmp_path.iterdir())
    assert "is not written" in sweep.warnings[-1]


def test_files_and_the_frame_hold_the_same_rows(tmp_path):
    vary, counts = {"costs.order": np.array([50.0, 100.0])}, []
    for suffix in ("csv", "xlsx", "json"):
        out = tmp_path / f"rows.{suffix}"
        sweep = cpinv.sweep("seasonal", vary, out=out, progress=lambda *done: counts.append(done))
    costs = pytest.approx([row.cost for row in sweep.rows])
    table = list(csv.DictReader((tmp_path / "rows.csv").read_text().splitlines()))
    header, *sheet = openpyxl.load_workbook(tmp_path / "rows.xlsx").active.values
    assert [row["costs.order"] for row in table] == ["50", "100"]
    assert [float(row["cost"]) for row in table] == costs
    assert [row[header.index("cost")] for row in sheet] == costs
    assert [row["cost"] for row in json.loads(out.read_text())["rows"]] == costs
    assert sweep.to_frame()["cost"].tolist() == costs
    assert counts[:3] == [(0, 2), (1, 2), (2, 2)]


def test_the_output_never_replaces_the_instance(tmp_path):
    path = tmp_path / "mine.json"
    path.write_text(json.dumps(keys_of("seasonal")))
    with pytest.raises(cpinv.InputError, match="this is an input file"):
        cpinv.sweep(path, "costs.order=1,2", out=path)


def test_one_sweep_gives_the_twelve_seasonal_instances_of_rossi_et_al():
    vary = ["service_level=0.95,0.75", "demand.cv=0.3,0.2", "costs.order=1,50,100"]
    for number, row in enumerate(cpinv.sweep("rossi-13-seasonal", vary).rows, 13):
        assert row.cost == cpinv.solve(f"rossi-{number}-seasonal").cost
