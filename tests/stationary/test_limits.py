import pytest

import cpinv
from tests.instances.stationary import de_moor

BASE = {
    "model": "stationary",
    "costs": {"order": 4, "holding": 0.25, "shortage": 1},
    "demand": {"distribution": "poisson", "mean": 2},
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"costs": {"holding": 1}}, "a backlog costs nothing"),
        ({"costs": {"order": 4, "shortage": 1}}, "a larger order is always cheaper"),
        ({"max_order": 2}, "never cleared"),
        ({"discount": 0.5, "costs": {"unit": 9, "shortage": 1}}, "nothing is ever ordered"),
        ({"discount": 1}, "leave it out for the long-run average"),
        ({"fill_rate": 0.9}, "fill_rate cannot be used"),
        ({"demand": {"mean": [2, 3], "sd": 1}}, r"demand.mean is \[2, 3\]: write one number"),
        ({"demand": {"sd": 1}}, "give the mean demand in a period"),
        ({"demand": {"distribution": "poisson", "mean": 1e-8}}, "too little to plan for"),
        ({"demand": {"mean": 1e9, "cv": 0.1}}, "larger unit"),
        ({"demand": {"distribution": "negative-binomial", "mean": 4, "sd": 1}}, "demand.sd gives"),
        ({"shelf_life": 2000, "lead_time": 2000}, r"about 10\^\d+ states"),
    ],
)
def test_an_instance_without_an_answer_is_refused_with_the_reason(change, message):
    with pytest.raises(cpinv.InputError, match=message):
        cpinv.solve({**BASE, **change})


def test_a_state_space_that_cannot_fit_is_refused_with_its_size():
    with pytest.raises(
        cpinv.InputError, match=r"2,357,947,691 states.*method ewa.*reduce shelf_life"
    ):
        cpinv.solve(de_moor(8, 2, "fifo"))


@pytest.mark.parametrize(
    "change",
    [{}, {"shelf_life": 2, "lead_time": 2, "unmet_demand": "lost", "service_level": 0.9}],
)
def test_without_demand_every_method_orders_nothing(change):
    keys = {**BASE, **change, "discount": 0.9, "demand": {"mean": 0, "sd": 0}}
    rows = cpinv.compare(keys).rows
    assert {(row.cost, row.meets_target) for row in rows} == {(0, True)}
    assert rows[0].status == "optimal"
    assert cpinv.simulate(keys, runs=100).cost == 0
