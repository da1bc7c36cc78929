"""The warning for a policy that needs many periods of `max_order` to build up its stock."""

import re

import numpy as np
import pytest
from scipy.stats import poisson

import cpinv
from cpinv.stationary.long_run import chain, sampled, start_up

SLOW = {
    "model": "stationary",
    "lead_time": 4,
    "service_level": 0.9,
    "discount": 0.95,
    "max_order": 3,
    "costs": {"order": 4, "holding": 0.25},
    "demand": {"distribution": "poisson", "mean": 2},
}
HIGH = {"rule": "order-up-to", "R": 1, "S": 60}


def figures(result):
    """The last period of the start-up, and its mean and its worst service in percent."""
    (warning,) = result.warnings
    found = re.search(r"until period (\d+):.* averages ([\d.]+)% and falls to ([\d.]+)%", warning)
    return tuple(map(float, found.groups()))


def ordering_the_most():
    """By period t, t - 4 orders of 3 units have met t periods of demand."""
    periods = np.arange(5, 60)
    service = 100 * poisson.cdf(3 * (periods - 4), 2 * periods)
    return periods[service < 90][-1], service[service < 90].mean(), service.min()


@pytest.mark.parametrize("discount", [0.95, None])
def test_a_chain_gives_the_service_and_the_length_of_the_start_up(discount):
    keys = SLOW | {"discount": discount}
    for result in (cpinv.solve(keys), cpinv.evaluate(keys, HIGH)):
        assert result.meets_target
        assert figures(result) == pytest.approx(ordering_the_most(), abs=0.1)


def test_the_start_up_of_a_large_chain_is_simulated(monkeypatch):
    monkeypatch.setattr(start_up, "EXACT_WORK", 0)
    assert figures(cpinv.evaluate(SLOW, HIGH)) == pytest.approx(ordering_the_most(), rel=0.06)


def test_a_simulated_policy_has_the_warning_too(monkeypatch):
    monkeypatch.setattr(chain, "MAX_STATES", 0)
    monkeypatch.setattr(sampled, "PERIODS_FOR_TARGET", 60_000)
    monkeypatch.setattr(sampled, "ENOUGH", 60_000)
    result = cpinv.evaluate(SLOW | {"shelf_life": 30}, HIGH)
    assert result.simulated_periods
    assert figures(result) == pytest.approx(ordering_the_most(), rel=0.06)


def test_a_long_start_up_is_followed_to_its_end_or_said_to_go_on(monkeypatch):
    # The lead time leaves 4 x 20 units owed. Each order makes up one, the first one in period 5.
    keys = SLOW | {"demand": {"mean": 20, "sd": 0}, "max_order": 21}
    rule = HIGH | {"S": 100}
    assert figures(cpinv.evaluate(keys, rule)) == (83, 0, 0)
    monkeypatch.setattr(start_up, "HORIZONS", (64,))
    assert "until at least period 68" in cpinv.evaluate(keys, rule).warnings[0]


@pytest.mark.parametrize("method", ["exact", "order-up-to"])
@pytest.mark.parametrize("unmet", ["backorder", "lost"])
@pytest.mark.parametrize("max_order", [None, 12])
def test_a_lead_time_alone_brings_no_warning(method, unmet, max_order):
    keys = SLOW | {"lead_time": 2, "max_order": max_order, "unmet_demand": unmet}
    result = cpinv.solve(keys, method)
    assert (result.meets_target, result.warnings) == (True, ())
