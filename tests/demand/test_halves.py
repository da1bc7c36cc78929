"""Demand of exactly half a unit or step rounds up, wherever it is counted."""

import numpy as np
import pandas as pd
import pytest

import cpinv
from cpinv.demand.masses import Distributions
from cpinv.perishable.tables import _coarse
from tests.samples import INSTANCES, levels, seasonal


@pytest.mark.parametrize(
    ("keys", "short", "enough"),
    [
        ({"demand": {"mean": [20.5], "sd": 0}}, 20, 21),
        ({"demand": {"mean": [21.5], "sd": 0, "distribution": "gamma"}}, 21, 22),
        ({"demand": {"mean": [0.35], "sd": 0}, "step": 0.1}, 0.3, 0.4),
        ({"demand": {"pmf": [[0, 0, 0, 1]], "distribution": "empirical"}, "step": 2}, 2, 4),
        ({"demand": {"mean": [2_000_000.5], "sd": 0}}, 2_000_000, 2_000_001),
        ({"demand": {"mean": [20.5, 0, 0], "sd": 0}, "shelf_life": 2}, 20, 21),
    ],
)
def test_a_certain_half_is_served_only_by_the_step_above(keys, short, enough):
    instance = seasonal(**keys)
    assert levels(cpinv.solve(instance)) == {1: enough}
    for level, service in ((short, 0), (enough, 1)):
        plan = [{"period": 1, "level": level}]
        assert cpinv.evaluate(instance, plan).worst_service == service
        assert cpinv.simulate(instance, plan, runs=10).periods[0].service_level == service


def test_a_stationary_policy_orders_the_unit_above():
    keys = INSTANCES["stationary"] | {"demand": {"mean": 2.5, "sd": 0}}
    whole = keys | {"demand": {"mean": 3, "sd": 0}}
    result = cpinv.solve(keys)
    assert result.cost == pytest.approx(cpinv.solve(whole).cost)
    assert cpinv.simulate(keys, result, runs=100).cost == pytest.approx(result.cost, rel=0.05)


def test_a_perishable_table_beside_a_very_wide_one():
    dists = Distributions(cpinv.load(seasonal(demand={"mean": [20.5], "sd": 0})).demand)
    table = _coarse(dists, 0, 1000)
    assert table.low + np.argmax(table.cdf > 0) == 21


def test_quantiles_that_all_lie_at_a_half():
    quantiles = {"q10": [20.5, 5], "q25": [20.5, 6], "q50": [20.5, 8], "q75": [20.5, 11]}
    forecast = pd.DataFrame({"item": "bolt", "period": [1, 2], **quantiles, "q90": [20.5, 17]})
    (item,) = cpinv.plan(forecast, service_level=0.9, order_cost=0, holding_cost=1).items
    assert item.plan[0].level == 21
