"""The serviceLevelRS propagator, used alone, against dicts of masses."""

import random
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest

from propagators.cycle.bounds.envelope import bound_cycles
from propagators.cycle.domain import all_plans
from propagators.cycle.pricing import opening, price, propagate
from propagators.cycle.problem import Problem
from propagators.cycle.service_level import Stock
from propagators.cycle.workspace import Workspace
from propagators.numerics.distributions import Masses
from tests.cycle.brute_force import Model, random_instance


def workspace(model):
    return Workspace(
        Problem.of(
            Masses.of(model.pmfs),
            model.order,
            model.holding,
            np.maximum(np.array(model.targets) - 1e-9, 0),
            fill_rate=max(0, model.fill_rate - 1e-9),
            unit_cost=model.unit,
            lead_time=model.lead,
            initial_stock=model.stock,
            open_orders=tuple(model.due),
        )
    )


def random_position(rng):
    weights = {units: rng.random() ** 3 for units in rng.sample(range(-2, 10), 3)}
    return {units: weight / sum(weights.values()) for units, weight in weights.items()}


def survival_of(position, top=12):
    return np.array([sum(p for units, p in position.items() if units >= x) for x in range(top)])


@pytest.mark.parametrize("seed", range(100))
def test_a_cycle_gets_its_least_level_its_cost_and_the_stock_it_leaves(seed):
    rng, model = random.Random(seed), Model(random_instance(seed))
    model.unit = 0  # which only a whole plan can be charged
    start, end = sorted(rng.sample(range(model.horizon + 1), 2))
    position = random_position(rng)

    level, cost, left = propagate(workspace(model), start, end, Stock(-1, survival_of(position)))

    plain_cost, meets, plain_left = model.review(position, start, end, level)
    assert meets
    assert level == 0 or not model.review(position, start, end, level - 1)[1]
    assert cost == pytest.approx(plain_cost, abs=1e-10)
    found = np.concatenate([np.ones(left.base + 1), left.tail, np.zeros(40)])[:40]
    np.testing.assert_allclose(found, survival_of(plain_left, 40), atol=1e-12)


@pytest.mark.parametrize("seed", range(100))
def test_no_inherited_stock_makes_a_cycle_cheaper_than_its_bound(seed):
    rng, model = random.Random(seed), Model(random_instance(seed))
    model.unit, model.stock, model.due = 0, 0, []
    space = workspace(model)
    start = opening(space)
    cycles = all_plans(space.problem, start).cycles
    bound_cycles(space, start, cycles, margin=rng.choice([-np.inf, 0, np.inf]))
    for first, end, bound in cycles[["start", "end", "bound"]].tolist():
        position, level = random_position(rng), 0
        while not (found := model.review(position, first, end, level))[1]:
            level += 1
        assert bound <= found[0] + 1e-7


@pytest.mark.parametrize("seed", range(100))
def test_a_schedule_is_priced_as_the_plain_model_prices_it(seed):
    rng, model = random.Random(seed), Model(random_instance(seed))
    reviews = sorted(rng.sample(range(model.horizon), rng.randint(0, model.horizon)))
    floors = [rng.randint(0, 6) for _ in reviews]
    space = workspace(model)

    plan = price(space, opening(space), reviews, floors)

    assert (plan is not None) == model.opening([*reviews, model.horizon][0])[1]
    if plan is not None:
        assert all(level >= floor for level, floor in zip(plan.levels, floors, strict=True))
        pairs = [(review + 1, level) for review, level in zip(reviews, plan.levels, strict=True)]
        assert model.price(pairs) == (pytest.approx(plan.cost, abs=1e-9), True)


def test_a_pool_too_small_for_the_tables_is_emptied_or_enlarged():
    pmfs = [np.full(30, 1 / 30)] * 12
    roomy, cramped = (Workspace(Problem.of(Masses.of(pmfs), 5, 1, 0.9)) for _ in range(2))
    cramped.tables = cramped.tables._replace(pool=np.empty(100))
    for start, end in pairwise([0, 5, 6, 12]):
        stock = Stock(3, np.array([0.5]))
        assert propagate(cramped, start, end, stock)[:2] == propagate(roomy, start, end, stock)[:2]


def test_the_propagators_import_nothing_from_cpinv():
    kernels = "propagators.cycle.decision_diagram.forward_pass, propagators.cycle.bounds.envelope"
    code = f"import sys, {kernels}; sys.exit('cpinv' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
