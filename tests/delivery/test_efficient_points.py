import itertools
import math

import numpy as np
import pytest
from scipy.optimize import brentq, minimize

import cpinv
from cpinv.delivery.points import corners, efficient_points
from tests.delivery.reference import Reference
from tests.instances.delivery import everyday, static, wild

METHOD = "efficient-points"


def brute_force(chances, target):
    grid = itertools.product(range(chances.shape[1]), repeat=len(chances))
    good = [p for p in grid if math.prod(chances[i, k] for i, k in enumerate(p)) >= target]
    return [p for p in good if not any(q != p and all(map(int.__le__, q, p)) for q in good)]


def random_chances(seed):
    rng = np.random.default_rng(seed)
    chances = np.sort(rng.random((1 + seed % 3, 8)) ** 0.3, axis=1)
    chances[:, -1] = 1
    return chances, rng.uniform(0.2, 0.95)


@pytest.mark.parametrize("seed", range(15))
def test_the_points_are_those_of_the_definition(seed):
    chances, target = random_chances(seed)
    assert list(map(tuple, efficient_points(chances, target))) == brute_force(chances, target)


@pytest.mark.parametrize("seed", range(15))
def test_the_corners_keep_the_cheapest_point_at_any_prices(seed):
    points = efficient_points(*random_chances(seed))
    prices = np.random.default_rng(seed).exponential(size=(points.shape[1], 500)) ** 3
    assert (corners(points) @ prices).min(axis=0) == pytest.approx((points @ prices).min(axis=0))


@pytest.mark.parametrize("seed", range(3))
def test_the_cost_is_that_of_the_best_mixture_of_all_the_points(seed):
    data = everyday(seed, 2, None)
    reference = Reference(data)

    def chances(stock):
        return reference.service(np.broadcast_to(stock, (2, np.shape(stock)[-1])))[0]

    tops = np.array([brentq(lambda m, i=i: chances([m])[i, 0] - 0.99, 0.1, 50) for i in (0, 1)])
    grid = np.outer(tops, np.arange(1, 101) / 100)
    table = np.column_stack([chances(grid)[:, :-1], np.ones(2)])
    points = (efficient_points(table, 0.8) + 1) / 100 * tops

    def cost(variables):
        total, slope = reference.cost(np.tile(variables[:2], 2))
        return total, np.append(slope[:2] + slope[2:], np.zeros(len(points)))

    best = minimize(
        cost,
        np.append(tops, np.full(len(points), 1 / len(points))),
        jac=True,
        method="SLSQP",
        bounds=[(0, None)] * (2 + len(points)),
        constraints=[
            {"type": "ineq", "fun": lambda x: x[:2] - x[2:] @ points},
            {"type": "eq", "fun": lambda x: x[2:].sum() - 1},
        ],
        options={"ftol": 1e-12, "maxiter": 500},
    )
    assert cpinv.solve(data, METHOD).cost == pytest.approx(best.fun, rel=2e-6)


def test_it_is_a_little_dearer_than_exact_on_the_two_items_of_the_paper():
    exact, points = cpinv.compare("noyan-prekopa-two-items").rows
    assert (exact.status, points.status, points.meets_target) == ("optimal", "approximate", True)
    assert 0.003 < points.excess < 0.005


def test_it_owns_up_to_missing_a_target_beyond_its_grid():
    result = cpinv.solve(static(0.995), METHOD)
    assert (result.status, result.meets_target) == ("approximate", False)
    assert result.worst_service == pytest.approx(0.99)


def test_it_refuses_four_items():
    with pytest.raises(cpinv.InputError, match=r"at most 3 items, not 4.*use method exact"):
        cpinv.solve(everyday(0, 4, 2), METHOD)


def test_it_says_infeasible_only_if_no_plan_at_all_fits():
    data = everyday(0, 2, 3)
    cramped = cpinv.solve({**data, "capacity": 1}, METHOD)
    assert cramped.status == "infeasible"
    too_coarse = cpinv.solve({**data, "capacity": cramped.space_needed}, METHOD)
    assert (too_coarse.status, "use method exact" in too_coarse.reason) == ("unknown", True)


def test_it_keeps_within_the_space():
    data = everyday(1, 3, 2)
    data["items"][0]["costs"]["shortage"] = 5000
    data["capacity"] = 0.99 * cpinv.solve(data, METHOD).space_used
    assert cpinv.solve(data, METHOD).space_used == pytest.approx(data["capacity"], rel=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_on_wild_instances_it_never_beats_the_bound_while_meeting_the_target(seed):
    data = wild(seed)
    data["items"] = data["items"][:2]
    result = cpinv.solve(data, METHOD)
    assert result.worst_service > data["service_level"] - 0.02
    assert not result.meets_target or result.cost >= cpinv.solve(data).lower_bound * (1 - 1e-7)


def test_it_honours_a_time_limit():
    assert cpinv.solve("interval-delivery", METHOD, time_limit=0).status == "unknown"
