import math

import pytest

from tests.cycle.brute_force import Model, priced_instance, random_instance
from tests.cycle.soundness import check_bounds


@pytest.mark.parametrize(
    ("first_seed", "count", "periods", "most"),
    [(0, 150, (3, 5), 4), (1000, 60, (6, 6), 2), (2000, 25, (7, 8), 1)],
)
def test_no_bound_exceeds_the_optimum_and_no_filter_removes_it(first_seed, count, periods, most):
    weakened = 0
    for seed in range(first_seed, first_seed + count):
        raw = random_instance(seed, periods, most)
        optimum, plan = Model(raw).best()
        if optimum < math.inf:
            weakened += check_bounds(raw, optimum, plan, seed) > 0
    assert weakened >= count / 10, "states must merge, or the test shows nothing"


@pytest.mark.parametrize(
    ("first_seed", "count", "periods", "most"), [(0, 120, (3, 4), 3), (1000, 30, (5, 5), 1)]
)
def test_no_bound_exceeds_the_optimum_under_a_real_price(first_seed, count, periods, most):
    feasible = 0
    for seed in range(first_seed, first_seed + count):
        raw = priced_instance(seed, periods, most)
        optimum, plan = Model(raw).best()
        if optimum < math.inf:
            check_bounds(raw, optimum, plan, seed)
            feasible += 1
    assert feasible >= count / 2
