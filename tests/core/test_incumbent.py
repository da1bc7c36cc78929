"""The one rule for a status."""

import math

import pytest

from cpinv.core.incumbent import FALSE_BOUND, Incumbent


def incumbent(cost, bound, gap=0.01, noise=0.0):
    best = Incumbent(gap, noise)
    if cost is not None:
        assert best.offer("plan", cost)
    best.raise_bound(bound)
    return best


@pytest.mark.parametrize(
    ("cost", "bound", "verdict"),
    [
        (100, 100, ("optimal", 100, 0, ())),
        (100, 100 + 1e-8, ("optimal", 100, 0, ())),
        (1, 1 - 2**-28, ("optimal", 1 - 2**-28, 2**-28, ())),
        (100, 99.5, ("optimal", 99.5, 0.005, ())),
        (100, 98, ("feasible", 98, 0.02, ())),
        (-100, -100.5, ("optimal", -100.5, 0.005, ())),
        (-100, -102, ("feasible", -102, 0.02, ())),
        (100, -math.inf, ("feasible", None, None, ())),
        (100, 100.001, ("feasible", None, None, (FALSE_BOUND,))),
        (-100, -99.999, ("feasible", None, None, (FALSE_BOUND,))),
        (100, math.inf, ("feasible", None, None, (FALSE_BOUND,))),
        (None, math.inf, ("infeasible", None, None, ())),
        (None, 7, ("unknown", 7, None, ())),
        (None, -math.inf, ("unknown", None, None, ())),
    ],
)
def test_a_cost_and_a_bound_give_one_verdict(cost, bound, verdict):
    assert incumbent(cost, bound).verdict() == verdict


def test_noise_covers_a_cost_of_nothing_and_no_more():
    assert incumbent(0, 1e-12, noise=1e-11).verdict() == ("optimal", 0, 0, ())
    assert incumbent(0, -1e-12, noise=1e-11).verdict() == ("optimal", 0, 0, ())
    assert incumbent(0, 1e-10, noise=1e-11).refuted
    assert incumbent(0, -1e-10, noise=1e-11).verdict().status == "feasible"


@pytest.mark.parametrize("cost", [7e-67, 8e-22, 5e-19, 2e-18, 1e-13, 1.0])
def test_the_status_follows_the_reported_gap_even_at_a_vanishing_cost(cost):
    best = incumbent(cost, 0)
    verdict = best.verdict()
    assert (verdict.status == "optimal") == (verdict.gap <= best.gap)


def test_the_cheapest_plan_and_the_highest_bound_are_kept():
    best = incumbent(10, 5)
    assert not best.offer("as costly", 10)
    assert not best.offer("no number", math.nan)
    best.raise_bound(4)
    assert (best.plan, best.cost, best.bound) == ("plan", 10, 5)
    assert (best.within(), best.within(0.5)) == (False, True)


def test_a_refuted_bound_refutes_any_that_is_built_on_it():
    assert incumbent(100, 99).checked_bound == 99
    assert incumbent(100, 100 + 1e-8).checked_bound == 100
    assert incumbent(100, 101).checked_bound == math.inf
