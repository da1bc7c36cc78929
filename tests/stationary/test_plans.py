import json

import pytest
from click.testing import CliRunner

import cpinv
from cpinv.cli import main
from tests.instances.stationary import de_moor

FRESH = "stationary-fresh"


@pytest.mark.parametrize(
    ("name", "method"), [(FRESH, "exact"), (FRESH, "ewa"), ("stationary", "exact")]
)
def test_every_form_of_a_plan_costs_the_same(name, method, tmp_path):
    result = cpinv.solve(name, method, out=tmp_path / "plan.json")
    printed = json.loads(json.dumps(result.to_dict()))
    for plan in (result, result.plan, tmp_path / "plan.json", printed, result.policy):
        assert cpinv.evaluate(name, plan).cost == pytest.approx(result.cost, rel=1e-12)


def test_a_large_policy_is_left_out_of_print_and_saved_compactly(tmp_path):
    keys, path = de_moor(5, 1, "fifo"), tmp_path / "plan.json"
    result = cpinv.solve(keys, out=path)
    assert "policy" not in result.to_dict()
    assert path.stat().st_size < 1_000_000
    stock = [0, 1, 0, 2, 0]
    assert cpinv.advise(keys, path, stock) == cpinv.advise(keys, result, stock)
    assert cpinv.evaluate(keys, path).plan == result.plan
    with pytest.raises(cpinv.InputError, match="--out"):
        cpinv.evaluate(keys, result.to_dict())


def test_advice_is_the_row_of_the_policy():
    keys = cpinv.load(de_moor(2, 2, "fifo"))
    result = cpinv.solve(keys)
    for row in result.policy[::37]:
        assert cpinv.advise(keys, result, row.stock, in_transit=row.in_transit).order == row.order


def test_a_backlog_past_the_table_is_ordered_in_full():
    keys = {**cpinv.load("kortenhorst-1").to_dict(), "shelf_life": 2}
    plan = cpinv.solve(keys).plan
    assert cpinv.advise(keys, plan, -500).order == cpinv.advise(keys, plan, -8).order + 492


def test_stock_past_the_table_draws_a_warning():
    advice = cpinv.advise(FRESH, cpinv.solve(FRESH), [50, 0, 0])
    assert advice.order == 0
    assert "past the policy's table" in advice.warnings[0]


@pytest.mark.parametrize(
    ("rule", "stock", "period", "order"),
    [
        ({"rule": "order-up-to", "R": 3, "S": 9}, [4], 4, 5),
        ({"rule": "order-up-to", "R": 3, "S": 9}, [4], 5, 0),
        ({"rule": "order-up-to", "R": 1, "S": 30}, [4], 1, 10),
        ({"rule": "packs", "R": 1, "s": 6, "Q": 3}, [0, 0, 6], 1, 3),
        ({"rule": "packs", "R": 1, "s": 20, "Q": 3}, [0], 1, 9),
        ({"rule": "ewa", "R": 1, "s": 6, "Q": 3}, [0, 0, 6], 1, 6),
        ({"rule": "bounded-min-max", "s": 5, "S": 6, "q": 3, "Q": 4}, [5], 1, 3),
        ({"rule": "age-trigger", "Q": 7, "r": 2, "T": 3}, [5], 2, 0),
        ({"rule": "age-trigger", "Q": 7, "r": 2, "T": 3}, [5], 3, 7),
    ],
)
def test_each_rule_orders_as_it_is_defined(rule, stock, period, order):
    assert cpinv.advise(FRESH, rule, stock, period).order == order


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"stock": 3}, "give 3 numbers"),
        ({"stock": [-1, 0, 0]}, "write 0 or more"),
        ({"stock": [1.5, 0, 0]}, "whole number"),
        ({"stock": [1, 0, 0], "in_transit": 2}, "in_transit cannot be used"),
    ],
)
def test_a_state_that_cannot_be_is_refused(state, message):
    with pytest.raises(cpinv.InputError, match=message):
        cpinv.advise(FRESH, cpinv.solve(FRESH), **state)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"rule": "minmax"}, "did you mean min-max"),
        ({"rule": "min-max", "s": 1}, "S is missing"),
        ({"rule": "min-max", "s": 1, "S": 4, "Q": 2}, "no parameter of min-max"),
        ({"rule": "min-max", "s": 9, "S": 4}, "s is 9, above S"),
        ({"rule": "packs", "R": 1, "s": 1, "Q": 0}, "Q is 0"),
        ([{"period": 1, "level": 4}], "give it a stock and an order"),
        ([{"stock": 0, "order": 2}, {"stock": 2, "order": 0}], "reaches stock 1"),
        ([{"stock": 0, "order": 2}, {"stock": "0", "order": 3}], "two orders"),
        ({"box": {}, "orders": "?"}, "damaged"),
        (7, "give a saved result"),
    ],
)
def test_a_bad_plan_is_refused_with_its_fault(plan, message):
    with pytest.raises(cpinv.InputError, match=message):
        cpinv.evaluate("kortenhorst-2", plan)


def test_a_table_for_another_shelf_life_is_refused():
    with pytest.raises(cpinv.InputError, match="solve this instance"):
        cpinv.evaluate("kortenhorst-4d", cpinv.solve(FRESH))


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ("solve kortenhorst-1", "Order up to 11 when the position is 2 or less"),
        ("solve kortenhorst-2", "at a profit of 3.64 a period"),
        ("solve kortenhorst-4d", "3  3  0  0  0"),
        ("solve stationary-fresh --method order-up-to", "Every 3 periods"),
        ("simulate kortenhorst-2 --runs 100", "against a computed 3.64"),
    ],
)
def test_the_terminal_shows_a_rule_or_a_small_table(arguments, text):
    assert text in CliRunner().invoke(main, arguments.split()).stdout
