"""The joint search against an enumeration of all sets of dates."""

import itertools

import numpy as np
import pytest

from cpinv.core.clock import Clock, OutOfTimeError
from cpinv.core.options import Options
from cpinv.models import instance_from, solve_instance
from cpinv.suppliers import guide, search
from cpinv.suppliers.group import Group
from cpinv.suppliers.joint import plan_together
from cpinv.suppliers.members import Member
from cpinv.suppliers.shares import shared_out
from tests.cycle.brute_force import Model
from tests.suppliers.enumeration import on_dates, optimum, random_supplier

EXACT = Options(gap=0)


def together(raws, order_cost):
    """What the plans cost by the plain model, and the joint result."""
    instances = [instance_from(raw) for raw in raws]
    alone = [(instance, solve_instance(instance, None, EXACT)) for instance in instances]
    joint = plan_together(alone, order_cost, EXACT, Clock(), patient=True)
    dates = {review.period for result in joint.results for review in result.plan}
    for raw, result in zip(raws, joint.results, strict=True):
        cost, meets = Model(raw).price([(review.period, review.level) for review in result.plan])
        assert meets
        assert Model(raw).allows([review.period for review in result.plan])
        assert result.cost == pytest.approx(cost)
        assert result.lower_bound <= on_dates(raw, dates) + 1e-7
    return sum(result.cost for result in joint.results) + order_cost * len(dates), joint


@pytest.mark.parametrize("seed", range(40))
def test_the_plan_and_its_bound_are_the_optimum_of_all_dates(seed):
    raws, order_cost = random_supplier(seed)
    cost, joint = together(raws, order_cost)
    best = optimum(raws, order_cost)
    assert (cost, joint.bound) == pytest.approx((best, best), rel=1e-7, abs=1e-7)
    assert all(result.status == "optimal" for result in joint.results)


def test_branching_alone_finds_and_proves_the_optimum(monkeypatch):
    """Without the estimates' dates, and with one step to a node, most of the work is branching."""
    splits, split = [], search.Search._split
    monkeypatch.setattr(search.Search, "_split", lambda *a: splits.append(1) or split(*a))
    monkeypatch.setattr(guide.Guide, "dates", lambda self: np.ones(self._group.periods, bool))
    monkeypatch.setattr(guide.Guide, "nearby", lambda self: [])
    for name, value in {"ROOT_STEPS": 1, "NODE_STEPS": 1, "STEP_GAIN": np.inf}.items():
        monkeypatch.setattr(search, name, value)
    monkeypatch.setattr(guide, "FIRST_BLURS", [])
    monkeypatch.setattr(guide, "LATER_BLURS", [])
    for seed in range(100, 125):
        raws, order_cost = random_supplier(seed)
        cost, joint = together(raws, order_cost)
        best = optimum(raws, order_cost)
        assert (cost, joint.bound) == pytest.approx((best, best), rel=1e-7, abs=1e-7), seed
    assert len(splits) > 25


@pytest.mark.parametrize("seed", range(200, 212))
def test_a_search_stopped_at_any_point_has_a_true_plan_and_bound(seed, monkeypatch):
    raws, order_cost = random_supplier(seed)
    best = optimum(raws, order_cost)
    for checks in (0, 1, 29, 31, 34, 40, 50):
        looks = itertools.count()

        def check_time(group, checks=checks, looks=looks):
            if next(looks) >= checks:
                raise OutOfTimeError

        monkeypatch.setattr(Group, "check_time", check_time)
        cost, joint = together(raws, order_cost)
        assert joint.bound - 1e-7 <= best <= cost + 1e-7


@pytest.mark.parametrize("seed", range(300, 312))
def test_no_bound_exceeds_the_optimum_under_minimum_orders(seed):
    raws, order_cost = random_supplier(seed, minimum=True)
    cost, joint = together(raws, order_cost)
    assert joint.bound - 1e-7 <= optimum(raws, order_cost) <= cost + 1e-7


def test_shares_are_never_negative_and_add_up_to_the_cost():
    """The bound rests on these two alone."""
    rng = np.random.default_rng(0)
    for _ in range(500):
        count, cost = rng.integers(1, 30), 10 ** rng.uniform(-6, 9)
        wishes = rng.normal(size=count) * 10 ** rng.uniform(-6, 12, count)
        shares = shared_out(wishes, 10 ** rng.uniform(-6, 6, count), cost)
        assert shares.min() >= 0
        assert shares.sum() == pytest.approx(cost, rel=1e-12)


def test_items_that_must_give_up_their_tables_get_the_same_plans(monkeypatch):
    monkeypatch.setattr("cpinv.suppliers.joint.TABLE_BYTES", 0)
    for seed in range(5):
        raws, order_cost = random_supplier(seed)
        cost, joint = together(raws, order_cost)
        assert [cost, joint.bound] == pytest.approx([optimum(raws, order_cost)] * 2)


def test_a_clock_that_counts_work_is_charged_for_the_passes_over_the_estimates():
    def seconds(periods):
        """What the first shares and the first dates are charged."""
        costs, demand = {"order": 5, "holding": 1, "shortage": 9}, {"mean": [3] * periods, "sd": 1}
        instance, clock = instance_from({"costs": costs, "demand": demand}), Clock(by_work=True)
        member = Member(instance, solve_instance(instance, None, EXACT), EXACT)
        estimates = guide.Guide(Group([member], 10, 0, clock, 0), np.ones(1, bool))
        shares = clock.seconds
        estimates.dates()
        return np.array([shares, clock.seconds - shares])

    assert (seconds(40) > 4 * seconds(4)).all()
