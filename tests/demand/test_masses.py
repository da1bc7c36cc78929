"""Demand tables against SciPy's distributions."""

import numpy as np
import pytest
from scipy import stats

import cpinv
from cpinv.demand.masses import tabulate


def law(distribution, mean, sd):
    if distribution == "normal":
        return stats.norm(mean, sd)
    if distribution == "gamma":
        return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    if distribution == "poisson":
        return stats.poisson(mean)
    return stats.nbinom(mean**2 / (sd**2 - mean), mean / sd**2)


def table(step=1, **demand):
    raw = {"service_level": 0.9, "costs": {"order": 1, "holding": 1}, "demand": demand}
    return tabulate(cpinv.load(raw).demand, step)


@pytest.mark.parametrize(
    ("distribution", "mean", "sd", "step"),
    [
        ("normal", 50, 15, 1),
        ("normal", 1, 4, 1),
        ("normal", 7.5, 0.01, 1),
        ("normal", 3.2, 0.9, 0.01),
        ("gamma", 30, 10.5, 1),
        ("gamma", 2, 6, 1),
        ("gamma", 0.3, 0.2, 1),
        ("gamma", 1500, 3, 1),
        ("gamma", 400, 300, 7),
        ("poisson", 0.01, None, 1),
        ("poisson", 1900, None, 1),
        ("poisson", 300, None, 5),
        ("negative-binomial", 0.2, 1.5, 1),
        ("negative-binomial", 900, 31, 1),
        ("negative-binomial", 60, 40, 4),
    ],
)
def test_k_steps_stand_for_all_demand_below_half_a_step_more(distribution, mean, sd, step):
    spread = {} if sd is None else {"sd": sd}
    found = table(step, distribution=distribution, mean=[mean], **spread).pmf(0).cumsum()
    edges = (np.arange(len(found)) + 0.5) * step
    expected = law(distribution, mean, sd).cdf(np.nextafter(edges, 0))
    np.testing.assert_allclose(found, expected, rtol=0, atol=2e-11)


@pytest.mark.parametrize("distribution", ["normal", "gamma"])
def test_demand_without_spread_is_certain(distribution):
    masses = table(distribution=distribution, mean=[0, 2.5, 2.6, 40], sd=0)
    assert masses.lows.tolist() == [0, 3, 3, 40]
    assert [masses.row(period).tolist() for period in range(4)] == [[1.0]] * 4
