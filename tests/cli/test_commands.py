"""What each command prints, and the status that it ends with."""

import json
import os
import re
import signal
from pathlib import Path

import numba
import pytest

import cpinv as library
from cpinv.cli import main
from cpinv.cycle.methods import exact, sequential
from cpinv.models import MODELS
from tests.samples import INSTANCES, SEASONAL_LEVELS, STOCKS, seasonal


def document(result):
    """Strict JSON, which takes neither NaN nor anything after the one document."""
    return json.loads(result.stdout, parse_constant=pytest.fail)


def save(file, **changes):
    Path(file).write_text(json.dumps(seasonal(**changes)))


def test_solve_prints_the_answer_and_then_a_row_for_each_period(cpinv):
    lines = cpinv("solve seasonal").stdout.splitlines()
    assert lines[0].startswith("Order in periods 1, 2, 3, 4 and 6, at an expected cost of 864.17.")
    assert [line.split()[0] for line in lines[-8:]] == list("12345678")
    assert lines[-8].split()[2] == "75"


def test_the_result_has_the_published_shape(cpinv):
    result = document(cpinv("solve cycle.json --json"))
    head = {"format": 1, "model": "cycle", "method": "exact", "status": "optimal", "warnings": []}
    assert result.items() >= head.items()
    assert result["plan"] == [{"period": t, "level": s} for t, s in SEASONAL_LEVELS.items()]
    assert result["meets_target"] is True
    assert result["lower_bound"] <= result["cost"] == pytest.approx(sum(result["costs"].values()))
    assert result["gap"] <= 1e-6 < result["seconds"]
    assert result["costs"].keys() == {"order", "holding", "unit"}
    figures = {"period", "service_level", "fill_rate", "expected_stock", "expected_order"}
    assert [row.keys() >= figures for row in result["periods"]] == [True] * 8
    assert "model_cost" not in result


def test_an_approximation_gives_its_promise_beside_its_true_cost(cpinv):
    result = document(cpinv("solve cycle.json --method tarim-kingsman --json"))
    assert (result["status"], result["model_cost"]) == ("approximate", 858)
    assert (result["lower_bound"], result["gap"]) == (None, None)
    assert result["cost"] == pytest.approx(864.17, abs=0.005)


@pytest.mark.parametrize("model", INSTANCES)
def test_json_is_what_the_python_call_gives(cpinv, model):
    file, stock = f"{model}.json", ",".join(map(str, STOCKS[model]))
    solved = library.solve(file)
    printed = document(cpinv(f"solve {file} --out plan.json --json"))
    assert printed == solved.to_dict() | {"seconds": printed["seconds"]}
    calls = {
        "evaluate": library.evaluate(file, solved.plan),
        "simulate --runs 2e3 --seed 4": library.simulate(file, solved.plan, runs=2000, seed=4),
        f"advise --stock {stock}": library.advise(file, solved.plan, STOCKS[model]),
    }
    for command, answer in calls.items():
        assert document(cpinv(f"{command} {file} --plan plan.json --json")) == answer.to_dict()
        assert cpinv(f"{command} {file} --plan plan.json").stdout[0].isupper()
    assert not calls["evaluate"].to_dict().keys() & {"status", "lower_bound", "gap"}


def test_what_a_solver_prints_past_python_stays_off_standard_output(cpinv, monkeypatch, capfd):
    solve = exact.solve
    monkeypatch.setattr(exact, "solve", lambda *given: os.write(1, b"stray") and solve(*given))
    assert document(cpinv("solve seasonal --json"))["status"] == "optimal"
    assert capfd.readouterr().out == ""


def test_a_plan_that_misses_is_evaluated_with_a_warning_on_standard_error(cpinv):
    Path("mine.csv").write_text("period,level\n1,300\n")
    result = cpinv("evaluate seasonal --plan mine.csv --json")
    assert document(result)["meets_target"] is False
    assert result.stderr.endswith(f"warning: {document(result)['warnings'][0]}\n")


def test_simulate_takes_the_best_plan_unless_given_one_and_follows_its_seed(cpinv):
    first, again, other = (
        document(cpinv(f"simulate seasonal --runs 5000 --json --seed {seed}")) for seed in "001"
    )
    assert first == again
    assert first["cost"] != other["cost"]
    assert first["cost_interval"][0] < first["cost"] < first["cost_interval"][1]
    assert abs(first["cost"] - first["computed_cost"]) < 4 * first["cost_standard_error"]
    assert first["computed_cost"] == pytest.approx(864.17, abs=0.005)


@pytest.mark.parametrize(
    ("state", "answer"),
    [
        ("--stock 20 --in-transit 30", "Order 50 now"),
        ("--stock -5 --in-transit 0", "Order 105 now"),
        ("--stock 500", "Order nothing now"),
        ("--stock 0 --period 2", "Order nothing now: period 2 has no review, and the next is in"),
    ],
)
def test_advise_orders_up_to_the_level(cpinv, state, answer):
    Path("mine.csv").write_text("period,level\n1,100\n4,200\n")
    assert cpinv(f"advise lead-time --plan mine.csv {state}").stdout.startswith(answer)


def test_a_thousands_separator_in_the_stock_is_not_taken_silently(cpinv):
    Path("mine.csv").write_text("period,level\n1,2000\n")
    advise = "advise seasonal --plan mine.csv --stock"
    assert "2 entries, which are added up to 201" in cpinv(f"{advise} 1,200").stderr
    assert "thousands separator" in cpinv(f"{advise} 1,050", status=2).stderr


def test_compare_has_a_row_for_every_method_and_the_reason_for_a_refusal(cpinv):
    rows = document(cpinv("compare rossi-13-seasonal lead-time --json"))["rows"]
    assert [row["method"] for row in rows] == 2 * list(MODELS["cycle"].methods)
    assert (rows[0]["excess"], rows[0]["status"]) == (0, "optimal")
    assert rows[2]["model_cost"] in rows[2]["published"].values()
    milp = rows[len(rows) // 2 + 2]
    assert (milp["status"], milp["cost"]) == ("refused", None)
    assert re.search("lead_time|fill_rate", milp["reason"])


def test_compare_takes_a_folder_and_passes_over_what_is_no_instance(cpinv):
    os.mkdir("mine")
    save("mine/b.json")
    save("mine/a.json", costs__order=50)
    Path("mine/._a.json").write_bytes(b"\0\5\26\7")
    cpinv("solve mine/a.json --out mine/plan.json")
    rows = document(cpinv("compare mine --method exact,sequential --json"))["rows"]
    assert [(row["instance"], row["method"][0]) for row in rows] == [
        *zip("aabb", "eses", strict=True)
    ]


def test_compare_shows_enough_digits_to_tell_methods_apart(cpinv):
    lines = cpinv("compare noyan-prekopa-one-item").stdout
    assert re.search(r"exact +optimal +4\.1913 .* 0\.000%", lines)
    assert re.search(r"efficient-points .* 4\.1931 .* 0\.043%", lines)


def test_every_listed_example_prints_as_a_file_to_start_from(cpinv):
    listed = [row["name"] for row in document(cpinv("example --json"))["examples"]]
    assert [line.split()[0] for line in cpinv("example").stdout.splitlines()] == listed
    examples = [name for name in listed if not re.search(r"-\d{4}$", name)]
    assert {library.load(name).model for name in examples} == set(MODELS)
    for name in examples:
        Path("a.toml").write_text(cpinv(f"example {name}").stdout, encoding="utf-8")
        Path("a.json").write_text(cpinv(f"example {name} --json").stdout)
        assert library.load("a.toml") == library.load("a.json") == library.load(name)


def test_a_gap_may_be_a_percentage(cpinv):
    assert document(cpinv("solve seasonal --gap 5% --json"))["gap"] <= 0.05


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve none.toml", "none.toml: there is no such file"),
        ("solve ''", "'': there is no such file"),
        ("solve cycle", "did you mean cycle.json?"),
        ("solve seasonal.toml", "write just seasonal"),
        ("solve rossi-01", "write just rossi-01-decreasing"),
        ("solve rossi-2008", "give it to `cpinv compare`"),
        ("solve seasonal --method exakt", "did you mean exact?"),
        ("solve seasonal --engine cpsat", "error: engine is 'cpsat': did you mean cp-sat?"),
        ("solve seasonal --method sequential --engine cp-sat", "engine cannot be used"),
        ("solve seasonal --time-limit -1", "time_limit is -1"),
        ("solve seasonal --gap 5", "such as 0.01 for 1%"),
        ("solve seasonal --seed -1", "seed is -1"),
        ("solve seasonal --out none/plan.json", "error: none/plan.json: there is no folder"),
        ("evaluate seasonal --plan none.csv", "none.csv: there is no such file"),
        ("evaluate seasonal --plan cycle.json", "the plan is an instance"),
        ("evaluate seasonal --plan none.csv --true-service", "true_service cannot be used"),
        ("simulate seasonal --runs 1", "runs is 1: write 2 or more"),
        ("simulate seasonal --runs 2.5", "write a whole number"),
        ("advise seasonal --plan x --stock nan", "stock (entry 1) is nan"),
        ("advise seasonal --plan x --stock 1 --period 0", "period is 0"),
        ("compare seasonal --method ys", "method is 'ys'"),
        ("example sesonal", "did you mean seasonal?"),
        ("example rossi-2008", "name one of its instances"),
    ],
)
def test_bad_input_is_one_line_and_status_2(cpinv, line, message):
    result = cpinv(f"{line} --json", status=2)
    assert result.stdout == ""
    assert re.fullmatch(r"error: [^\n]*\n", result.stderr)
    assert message in result.stderr


@pytest.mark.parametrize("line", ["", "slove", "solve", "evaluate seasonal", "solve a --gap x"])
def test_bad_usage_has_status_2(cpinv, line):
    result = cpinv(line, status=2)
    assert result.stdout == ""
    assert "Usage:" in result.stderr


@pytest.mark.parametrize("command", ["solve --out plan.json", "simulate"])
def test_no_plan_has_status_3_and_keeps_the_last_saved_plan(cpinv, command):
    save("tight.json", rules__max_level=10)
    Path("plan.json").write_text("the last plan")
    assert cpinv(f"{command} tight.json", status=3).stdout.startswith("No plan exists: ")
    result = document(cpinv(f"{command} tight.json --json", status=3))
    assert (result["status"], result["cost"], result["plan"]) == ("infeasible", None, [])
    assert "max_level" in result["reason"]
    assert Path("plan.json").read_text() == "the last plan"


def test_ctrl_c_before_any_plan_has_status_130(cpinv, monkeypatch):
    monkeypatch.setattr(sequential, "solve", lambda *given: signal.raise_signal(signal.SIGINT))
    result = document(cpinv("solve seasonal --method sequential --json", status=130))
    assert (result["status"], result["interrupted"]) == ("unknown", True)
    rows = document(cpinv("compare seasonal --json", status=130))["rows"]
    assert [row["status"] for row in rows] == ["optimal", "unknown"]


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_a_first_compile_is_announced_once_and_a_warm_run_says_nothing(cpinv, monkeypatch):
    cpinv("solve seasonal")
    assert cpinv("solve seasonal").stderr == ""
    solve, kernels = exact.solve, [numba.njit(lambda: 1), numba.njit(lambda: 2)]
    monkeypatch.setattr(exact, "solve", lambda *given: [k() for k in kernels] and solve(*given))
    result = cpinv("solve seasonal --json")
    assert re.fullmatch("Compiling the solver .* the first time only.\n", result.stderr)
    assert document(result)["status"] == "optimal"


def test_every_flag_says_what_it_does():
    flags = [flag for command in main.commands.values() for flag in command.params]
    shown = [flag for flag in flags if flag.param_type_name == "option" and not flag.hidden]
    assert len(shown) > 50
    assert [flag.name for flag in shown if not flag.help] == []


def test_running_out_of_memory_is_a_message(cpinv, monkeypatch):
    monkeypatch.setattr(exact, "solve", lambda *given: bytearray(2**62))
    assert "more memory" in cpinv("solve seasonal", status=2).stderr


def test_a_name_cannot_drive_the_terminal(cpinv):
    save("named.json", name="[red]a\x1b[2J\u202eb")
    save("keyed.json", **{"\x1b[2J": 1})
    for line in ("solve named.json", "compare named.json --method exact"):
        assert r"[red]a\x1b[2J\u202eb" in cpinv(line).stdout
    assert r"\x1b[2J is not a known key" in cpinv("solve keyed.json", status=2).stderr
