import itertools
import math
from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import beta, comb, ndtr, smirnov

import cpinv
from cpinv.delivery.process import true_service
from tests.instances.delivery import static

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("n", [1, 2, 3, 10, 40])
@pytest.mark.parametrize("share", [0, 0.6, 1])
@pytest.mark.parametrize(("cv", "level"), [(0, 0.7), (0.3, 1), (1.5, 0.4)])
def test_true_service_agrees_with_simulation(n, share, cv, level):
    runs, stock = 30_000, 4 * level * math.hypot(cv, n**-0.5)
    data = static(sd=4 * cv, deliveries=n, guaranteed_share=share)
    simulated = cpinv.simulate(data, [("resin", 1, stock)], runs=runs, seed=n).scenarios[0]
    true = true_service(stock, 4, 4 * cv, n, share)
    assert simulated.true_service_level == true
    assert abs(simulated.service_level - true) <= 4 * math.sqrt(true * (1 - true) / runs) + 1e-9


@pytest.mark.parametrize("n", [1, 7, 100, 512, 513, 5001, 100_000])
@pytest.mark.parametrize("level", [0.05, 0.5, 1.5])
def test_equal_lots_and_certain_consumption_give_the_law_of_smirnov(n, level):
    stock = min(level / math.sqrt(n), 1)
    assert true_service(stock, 1, 0, n, 1) == pytest.approx(1 - smirnov(n, stock), abs=1e-6)


legendre_rule = cache(np.polynomial.legendre.leggauss)


def disruption_given(rate, stock, n, share):
    """The closed form for an order of 1, term by term. The rule is exact for its polynomials."""
    nodes, weights = legendre_rule(n)
    k = np.arange(1, n)[:, None]
    floor = stock + share * k / n
    top = np.clip((rate - floor) / (1 - share), 0, 1) if share < 1 else 1.0 * (rate > floor)
    x = top * (nodes + 1) / 2
    y = floor + (1 - share) * x
    h = np.minimum(y / rate, 1)
    density = x ** (k - 1) * (1 - x) ** (n - k - 1) / beta(k, n - k)
    terms = stock / y * comb(n, k) * h**k * (1 - h) ** (n - k) * density
    return (1 - stock / rate) ** n + np.sum(terms * top * weights / 2)


@pytest.mark.parametrize(("n", "share"), [(1, 0), (4, 0), (4, 0.9), (4, 1), (40, 0.2)])
@pytest.mark.parametrize(("stock", "cv"), [(0.3, 0.05), (0.5, 0.4), (0.002, 1), (2, 5)])
def test_the_windows_and_fixed_nodes_agree_with_adaptive_integration(n, share, stock, cv):
    def integrand(rate):
        density = math.exp(-(((rate - 1) / cv) ** 2) / 2) / (cv * math.sqrt(2 * math.pi))
        return density * disruption_given(rate, stock, n, share)

    inside = quad(integrand, stock, stock + 1, epsabs=1e-8, limit=200)[0]
    expected = ndtr(stock / cv) - inside
    assert true_service(stock, 1, cv, n, share) == pytest.approx(expected, abs=1e-6)


def test_no_stock_lasts_only_if_nothing_is_consumed():
    assert true_service(0, 4, 4, 10, 0.6) == pytest.approx(ndtr(-1), abs=1e-9)
    assert true_service(0, 4, 0, 10, 0.6) == pytest.approx(0, abs=1e-9)
    assert true_service(0, 0, 0, 10, 0.6) == 1


def test_a_stock_as_large_as_the_order_fails_only_if_consumption_is_larger():
    assert true_service(4, 4, 0, 3, 0) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(("n", "share"), [(1, 0), (3, 1), (5, 0.5)])
def test_extreme_input_gives_a_probability(n, share):
    amounts = [0, 5e-324, 1e-200, 1e-12, 1, 1e15]
    for stock, mean, sd in itertools.product(amounts, repeat=3):
        assert 0 <= true_service(stock, mean, sd, n, share) <= 1


def test_the_bridge_is_the_limit_of_many_deliveries():
    data = static(sd=0.004, deliveries=1_000_000, guaranteed_share=0.3)
    scenario = cpinv.solve(data).scenarios[0]
    assert scenario.true_service_level == pytest.approx(scenario.service_level, abs=5e-4)
