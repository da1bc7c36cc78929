import numpy as np
import pandas as pd
import pytest

import cpinv
from tests.delivery.reference import Reference
from tests.instances.delivery import everyday, static

EXAMPLE = "interval-delivery"
ROWS = [(name, u, stock) for name, stock in (("resin", 300), ("pigment", 70)) for u in (1, 2, 3)]


@pytest.mark.parametrize("seed", range(5))
def test_cost_and_service_are_those_of_the_printed_formulas(seed):
    data = everyday(seed, 3, 4)
    reference = Reference(data)
    stock = reference.initial + np.random.default_rng(seed).random(reference.shape)
    rows = [(f"item-{i + 1}", u + 1, amount) for (i, u), amount in np.ndenumerate(stock)]
    found = cpinv.evaluate(data, rows[::-1])
    assert found.cost == pytest.approx(reference.cost(np.append(stock, stock.max(axis=1)))[0])
    assert found.cost == pytest.approx(sum(vars(found.costs).values()))
    joint = reference.service(stock)[0].prod(axis=0)
    assert [row.service_level for row in found.scenarios] == pytest.approx(joint)
    assert found.meets_target == (joint.min() >= 0.8)


def test_the_holding_cost_of_the_initial_stock_is_reported_apart():
    assert cpinv.evaluate(EXAMPLE, ROWS).initial_holding_cost == pytest.approx(0.1 * 260 + 0.8 * 40)


def test_a_plan_serves_in_every_form(tmp_path):
    result = cpinv.solve(EXAMPLE, out=tmp_path / "plan.json")
    frame = pd.DataFrame(result.to_dict()["plan"])
    for plan in (result, result.plan, result.to_dict(), tmp_path / "plan.json", frame):
        found = cpinv.evaluate(EXAMPLE, plan)
        assert (found.cost, found.items, found.plan) == (result.cost, result.items, result.plan)


def test_a_plan_for_one_scenario_needs_no_scenario_column():
    assert cpinv.evaluate(static(), [{"item": "resin", "stock": 3}]).items[0].stock == (3,)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (ROWS[:-1], "no stock for 'pigment' in scenario 3"),
        ([*ROWS, ROWS[0]], "row 7 of the plan: 'resin' has two stocks in scenario 1"),
        ([("resn", 1, 300)], "item 'resn' is not in the instance: did you mean 'resin'?"),
        ([("resin", 4, 300)], "scenario is 4: write at most 3"),
        ([("resin", 1, 40)], "below the initial_stock of 260"),
        ([("resin", 1, float("nan"))], "stock is nan"),
        ([{"period": 1, "level": 5}], "item is missing: give the columns item,scenario,stock"),
        ([{"item": "resin", "scenario": 1, "stock": 300, "x": 1}], "'x' is not a known column"),
        ([300, 70], "give an item, a scenario and a stock"),
        (7, "the plan is 7"),
    ],
)
def test_a_bad_plan_is_refused_with_its_row(plan, message):
    with pytest.raises(cpinv.InputError) as refusal:
        cpinv.evaluate(EXAMPLE, plan)
    assert message in str(refusal.value)


def test_a_plan_that_does_not_fit_gets_a_warning():
    found = cpinv.evaluate({**static(size=2), "capacity": 5}, [("resin", 1, 3)])
    assert found.warnings == ("the plan does not fit: it takes 6, and capacity is 5",)


def test_the_true_service_of_many_stocks_waits_for_its_flag():
    data = everyday(0, 51, None)
    plain, asked = cpinv.solve(data), cpinv.solve(data, true_service=True)
    assert plain.scenarios[0].true_service_level is plain.items[0].true_service_level is None
    assert "--true-service" in plain.warnings[0]
    assert cpinv.evaluate(data, plain, true_service=True).scenarios == asked.scenarios
    assert cpinv.solve(everyday(0, 10, 5)).scenarios[0].true_service_level is not None


def test_a_true_service_below_the_target_gets_a_warning():
    result = cpinv.solve(everyday(0, 30, None))
    assert result.meets_target
    assert result.scenarios[0].true_service_level < 0.8
    assert "below the target of 0.8" in result.warnings[0]
    assert cpinv.solve(EXAMPLE).warnings == ()


def test_ctrl_c_during_the_true_service_keeps_the_plan():
    def press(progress):
        if "true service" in progress.note:
            raise KeyboardInterrupt

    result = cpinv.solve(EXAMPLE, progress=press)
    assert (result.status, result.interrupted) == ("optimal", True)
    assert result.scenarios[0].true_service_level is None


def test_advice_tops_each_item_up_to_its_level():
    advice = cpinv.advise(EXAMPLE, ROWS, stock=[320, -5], period=2)
    assert [(row.name, row.order) for row in advice.items] == [("resin", 0), ("pigment", 75)]
    assert (advice.order, advice.position, advice.level) == (75, 315, 370)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"stock": 5}, "one entry for each item"),
        ({"stock": [5, 5], "period": 4}, "picks the scenario: use one from 1 to 3"),
        ({"stock": [5, 5], "in_transit": 2}, "in_transit cannot be used"),
    ],
)
def test_advice_refuses_what_it_cannot_honour(state, message):
    with pytest.raises(cpinv.InputError, match=message):
        cpinv.advise(EXAMPLE, ROWS, **state)
