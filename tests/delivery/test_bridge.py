import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr

import cpinv
from cpinv.delivery.bridge import REACH, TAIL, Bridge
from cpinv.delivery.tables import tabulate
from tests.instances.delivery import static

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SHAPES = [(4, 1.8, 50, 0.6), (4, 0.01, 1, 0), (4, 4, 1, 1), (1, 30, 5000, 1), (0.001, 5, 10, 0.3)]
LEVELS = [0.01, 0.3, 1, 2.5, 5]


def bridge_of(mean, sd, n, share):
    data = static(mean=mean, sd=sd, deliveries=n, guaranteed_share=share)
    return Bridge(tabulate(cpinv.load(data)))


def bridge_sd(mean, n, share):
    return mean * math.sqrt((1 + (n - 1) / (n + 1) * (1 - share) ** 2) / n)


def one(stock):
    return np.full((1, 1), float(stock))


def density(x):
    return math.exp(-x * x / 2) / math.sqrt(2 * math.pi)


@pytest.mark.parametrize(("shape", "level"), list(itertools.product(SHAPES, LEVELS)))
def test_service_is_the_integral_of_the_crossing_probability_over_consumption(shape, level):
    mean, sd, n, share = shape
    b = bridge_sd(mean, n, share)
    stock = level * math.hypot(b, sd)

    def lasts(x):  # the integrand of (3.12)
        return -math.expm1(-2 * stock * (stock - sd * x) / b**2) * density(x)

    top = min(stock / sd, 10)
    layer = [max(top - width * b * b / (stock * sd), -9) for width in (1, 20)]
    expected = quad(lasts, -10, top, points=layer, epsabs=1e-13, epsrel=1e-13, limit=200)[0]
    assert bridge_of(*shape).service(one(stock)).item() == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(("shape", "level"), list(itertools.product(SHAPES, [0, *LEVELS])))
def test_backlog_is_the_time_average_of_the_normal_loss(shape, level):
    mean, sd, n, share = shape
    b, bridge = bridge_sd(mean, n, share), bridge_of(*shape)
    stock = level * math.hypot(b, sd)

    def loss(t):
        spread = math.sqrt(b * b * t * (1 - t) + (sd * t) ** 2)
        return spread * density(stock / spread) - stock * ndtr(-stock / spread)

    expected = quad(loss, 0, 1, epsabs=1e-13, limit=200)[0] / math.hypot(b, sd)
    assert bridge.backlog(one(stock)).value.item() == pytest.approx(expected, abs=1e-8)


def test_service_is_right_where_the_printed_formula_overflows():
    assert bridge_of(4, 1.8, 50, 0.6).service(one(5)).item() == pytest.approx(
        0.9970803176, abs=1e-10
    )


def test_certain_consumption_leaves_the_law_of_the_highest_point_of_a_bridge():
    expected = 1 - math.exp(-2 * 1.5**2 / bridge_sd(4, 10, 0.6) ** 2)
    assert bridge_of(4, 0, 10, 0.6).service(one(1.5)).item() == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(("sd", "stock", "expected"), [(0, 0, 1), (2, 0, 0.5), (2, 3, ndtr(1.5))])
def test_with_nothing_ordered_only_consumption_matters(sd, stock, expected):
    assert bridge_of(0, sd, 10, 0.6).service(one(stock)).item() == pytest.approx(expected)


@pytest.mark.parametrize("n", [1, 10, 1_000_000])
def test_extreme_input_gives_no_overflow_and_no_nan(n):
    amounts = [0, 5e-324, 1e-200, 1e-12, 1, 1e6, 1e15]
    for mean, sd in itertools.product(amounts, repeat=2):
        bridge = bridge_of(mean, sd, n, 0.5)
        services = [bridge.service(one(stock)).item() for stock in amounts]
        assert all(0 <= a <= b + 1e-15 <= 1 + 1e-15 for a, b in itertools.pairwise(services))
        for stock in amounts:
            assert np.isfinite([*bridge.risk(one(stock)), *bridge.backlog(one(stock))]).all()


@pytest.mark.parametrize("shape", [*SHAPES, (4, 0, 10, 0.6), (0, 2, 10, 0.6), (1, 2, 16, 1)])
@pytest.mark.parametrize("name", ["risk", "backlog"])
def test_derivatives_match_finite_differences(shape, name):
    bridge = bridge_of(*shape)
    for level in LEVELS:
        step = 1e-5 * min(level, 1)
        below, at, above = (
            getattr(bridge, name)((level + d) * bridge.scale) for d in (-step, 0, step)
        )
        assert at.slope == pytest.approx((above.value - below.value) / (2 * step), rel=1e-5)
        assert at.bend == pytest.approx((above.slope - below.slope) / (2 * step), rel=1e-4)


@pytest.mark.parametrize("sd", [0, *np.geomspace(1e-3, 1e3, 13)])
def test_the_tails_beyond_the_reach_are_as_small_as_the_bound_assumes(sd):
    bridge = bridge_of(1, sd, 1, 0)
    assert bridge.risk(REACH * bridge.scale).value < TAIL
    assert bridge.backlog(REACH * bridge.scale).value < TAIL


@pytest.mark.parametrize("risk", [4.6, 0.2, 1e-4, 1e-15])
@pytest.mark.parametrize("shape", SHAPES)
def test_stock_for_a_risk_has_that_risk(shape, risk):
    bridge = bridge_of(*shape)
    assert bridge.risk(bridge.stock_for(risk)).value.item() == pytest.approx(risk, rel=1e-10, abs=0)
