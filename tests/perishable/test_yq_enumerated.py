import itertools
import math

import pytest

import cpinv
from cpinv.perishable.baselines.enumeration import Simulator, count_timings, every_timing
from cpinv.perishable.baselines.smoothing import Sample
from cpinv.perishable.baselines.timing_bound import TimingBound
from cpinv.perishable.problem import Problem
from cpinv.perishable.timings import Timings
from tests.perishable import plain


def plain_cost(data, reviews):
    """Of the YQ rule with these reviews, state by state."""
    periods, states, cost = len(data["service_level"]), plain.opening(data), 0.0
    ends = dict(itertools.pairwise([*reviews, periods + 1]))
    for t in range(1, periods + 1):

        def level(shelf, t=t):
            return plain.least_order_up_to(data, t, ends[t] - 1, shelf)

        states, row = plain.period(data, t - 1, states, level if t in ends else None)
        cost += row["cost"]
    return cost


def test_the_base_case_has_927_timings_of_which_over_200_are_pruned():
    result, searched = (cpinv.solve("hendrix-base", m) for m in ("yq-enumerated", "yq"))
    figures = result.to_dict()
    assert figures["timings"] == figures["timings_pruned"] + figures["timings_simulated"] == 927
    assert figures["timings_pruned"] > 200
    assert (result.status, result.meets_target, result.warnings) == ("feasible", True, ())
    assert result.cost <= searched.cost + 2 * searched.cost_standard_error


def test_on_the_base_case_the_bound_is_the_papers():
    problem = Problem(cpinv.load("hendrix-base"))
    bound, paper = TimingBound(problem), Sample(problem, 0)
    for timing in every_timing(Timings(problem)):
        assert bound.of(timing) == pytest.approx(paper.lower_bound(timing), rel=2e-4)


@pytest.mark.parametrize("seed", range(16))
def test_no_timing_costs_less_than_its_bound_and_the_cheapest_is_found(seed):
    data = plain.tiny(seed, most=3)
    data["rules"] = {"max_cycle": data["shelf_life"], "order_in": [1]}
    data["costs"]["waste"] = min(data["costs"]["waste"], 3) - (seed % 5 == 0) * 0.5
    if seed % 3 == 0:
        data["service_level"] = [0.3] * 4
    problem = Problem(cpinv.load(data))
    costs = {
        timing: plain_cost(data, [t + 1 for t in timing[:-1]])
        for timing in every_timing(Timings(problem))
    }
    bound, simulator = TimingBound(problem), Simulator(problem, 0)
    for timing, cost in costs.items():
        assert bound.of(timing) <= cost + 1e-9
        assert simulator.cost(simulator.score(timing)[1]) == pytest.approx(cost)
    assert cpinv.solve(data, "yq-enumerated").cost == pytest.approx(min(costs.values()))


def test_nothing_is_pruned_where_waste_earns_more_than_a_unit_costs():
    data = plain.tiny(1, life=3)
    data["costs"] |= {"holding": 1, "waste": -2.5}
    assert TimingBound(Problem(cpinv.load(data))).of((0, 2, 4)) == -math.inf


@pytest.mark.parametrize(
    "rules",
    [
        {},
        {"max_orders": 4},
        {"min_cycle": 2},
        {"order_in": [3], "no_order_in": [5], "max_cycle": 2},
    ],
)
def test_every_timing_that_keeps_the_rules_comes_once_and_is_counted(rules):
    data = plain.base_case(demand={"mean": [90] * 8, "cv": 0.2}, rules=rules)
    timings = Timings(Problem(cpinv.load(data)))
    wanted = [
        (0, *later, 8)
        for count in range(8)
        for later in itertools.combinations(range(1, 8), count)
        if plain.keeps({"max_cycle": 3} | rules, [1, *(t + 1 for t in later)], 8)
    ]
    assert sorted(every_timing(timings)) == sorted(wanted)
    assert count_timings(timings, 10**9) == len(wanted)
    assert count_timings(timings, 2) > 2


def test_a_stopped_run_gives_a_plan_and_says_how_many_timings_are_left():
    result = cpinv.solve(plain.tiny(0, life=3, initial_stock=0), "yq-enumerated", time_limit=0)
    assert (result.status, result.meets_target, result.timings_simulated) == ("feasible", True, 1)
    assert f"{result.timings - 1} of {result.timings} timings untried" in result.warnings[-1]


@pytest.mark.parametrize(
    ("periods", "message"),
    [
        (15, "5,768: set a time limit, or use yq"),
        (52, "over .*: use yq"),
        (53, "at most 52 periods"),
    ],
)
def test_too_many_timings_are_refused(periods, message):
    with pytest.raises(cpinv.InputError, match=message):
        cpinv.solve(plain.base_case(demand={"mean": [90] * periods, "cv": 0.2}), "yq-enumerated")
