"""The arithmetic of distributions, against sums over every outcome."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

from cpinv.demand.pmf import Pmf


def random_pmf(rng, size=None):
    return Pmf(int(rng.integers(-6, 6)), rng.dirichlet(np.ones(size or rng.integers(1, 7))))


def chances(pmf):
    return dict(enumerate(pmf.mass.tolist(), pmf.low))


def combined(operation, *pmfs):
    found = Counter()
    for outcome in product(*(chances(pmf).items() for pmf in pmfs)):
        values, masses = zip(*outcome, strict=True)
        found[operation(*values)] += np.prod(masses)
    return pytest.approx(dict(found), abs=1e-14)


def test_each_operation_is_that_of_the_outcomes():
    rng = np.random.default_rng(0)
    for _ in range(40):
        x, y = random_pmf(rng), random_pmf(rng)
        assert chances(x.plus(y)) == combined(lambda a, b: a + b, x, y)
        assert chances(x.larger(y)) == combined(max, x, y)
        assert chances(x.negated().shifted(2)) == combined(lambda a: 2 - a, x)
        assert chances(x.at_least(0).at_most(2)) == combined(lambda a: min(max(a, 0), 2), x)
        assert chances(x.sum_of(2, 2 * len(x.mass))) == combined(lambda a, b: a + b, x, x)


def test_a_wide_sum_by_transform_is_the_convolution():
    x = random_pmf(np.random.default_rng(0), 300)
    assert x.plus(x).mass == pytest.approx(np.convolve(x.mass, x.mass), abs=1e-15)


def test_moments_and_loss_functions_below_within_and_above_the_range():
    rng, stocks = np.random.default_rng(1), np.arange(-9, 14)
    for _ in range(40):
        x = random_pmf(rng)
        values = np.arange(x.low, x.high + 1)
        over = values - stocks[:, None]
        assert x.mean == pytest.approx(values @ x.mass)
        assert x.variance == pytest.approx(values**2 @ x.mass - x.mean**2, abs=1e-12)
        assert x.covered(stocks) == pytest.approx((over <= 0) @ x.mass)
        assert x.short(stocks) == pytest.approx(np.maximum(over, 0) @ x.mass)
        assert x.left(stocks) == pytest.approx(np.maximum(-over, 0) @ x.mass)
        assert [x.mean_above(stock) for stock in stocks] == pytest.approx(x.short(stocks))
        assert [x.chance_below(stock + 1) for stock in stocks] == pytest.approx(x.covered(stocks))


def test_a_quantile_is_the_least_value_that_reaches_the_chance():
    x, wanted = Pmf(2, np.array([0.25, 0, 0.5, 0.25])), [0.1, 0.25, 0.3, 0.75, 1]
    assert [*map(x.quantile, wanted)] == x.quantiles(np.array(wanted)).tolist() == [2, 2, 4, 4, 5]


def test_a_grain_spreads_each_mass_over_the_units_below_it():
    coarse = Pmf.from_cdf(10, np.array([0.2, 0.5, 1.0]), grain=3)
    fine = Pmf(10, np.array([0.2, *[0.1] * 3, *[0.5 / 3] * 3]))
    assert chances(coarse.rounded()) == pytest.approx(chances(fine))
    assert (coarse.high, coarse.mean) == (16, pytest.approx(fine.mean))
    assert coarse.losses == pytest.approx(fine.losses[::3])
    wanted = np.array([0.1, 0.35, 0.7, 0.99])
    assert coarse.quantiles(wanted).tolist() == fine.quantiles(wanted).tolist()
