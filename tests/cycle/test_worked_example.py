"""Holds to the code those numbers of docs/algorithm.md that no block on the page prints.

Each test computes a number, and requires the sentence or the drawing that states it.
"""

import math
import re
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

import cpinv
from cpinv.core.incumbent import Incumbent
from cpinv.cycle.branch_and_bound.refinement import (
    Proposal,
    find_undercharges,
    first_refinement,
    refined,
)
from propagators.cycle.bounds.envelope import bound_cycles
from propagators.cycle.bounds.filtering import filter_cycles, shortest_paths
from propagators.cycle.decision_diagram.diagram import ARCS, NONE, STATES
from propagators.cycle.decision_diagram.forward_pass import (
    PassSpec,
    Resolution,
    build_diagram,
    outcome_of,
)
from propagators.cycle.domain import all_plans
from propagators.cycle.pricing import opening, price, propagate
from propagators.cycle.problem import Problem
from propagators.cycle.service_level import Stock
from propagators.cycle.workspace import Workspace
from propagators.numerics.distributions import Masses

DOCS = Path(__file__).parents[2] / "docs"
PAGE = " ".join((DOCS / "algorithm.md").read_text(encoding="utf-8").split())
PMF = [[0.5, 0, 0, 0.5], [0, 0, 0.5, 0.5], [0.5, 0.5], [0.5, 0.5]]
NOTHING = Stock(0, np.empty(0))


def drawn(name):
    """The labels of a drawing."""
    tree = ElementTree.parse(DOCS / "images" / f"example-{name}.svg")
    return [text.text for text in tree.iter("{http://www.w3.org/2000/svg}text")]


def evaluated(pmf, levels):
    """The figures of the plan with these levels in the first periods, by the plain evaluator."""
    demand = {"distribution": "empirical", "pmf": pmf}
    raw = {"service_level": 0.6, "costs": {"order": 4, "holding": 1}, "demand": demand}
    return cpinv.evaluate(raw, [{"period": t, "level": s} for t, s in enumerate(levels, 1)])


def in_words(stock):
    """A stock of two equally likely values, as the page writes it."""
    assert set(stock.tail.tolist()) == {0.5}
    return f"{stock.base} or {stock.base + len(stock.tail)}"


def stock_of(diagram, state, side):
    """A state's lower or upper stock, in words."""
    base, at, size = state[side].item()
    return in_words(Stock(base, diagram.values[at : at + size]))


@pytest.fixture(scope="module")
def item():
    problem = Problem.of(Masses.of(PMF), order=4, holding=1, target=0.6)
    space = Workspace(problem)
    start = opening(space)
    whole = all_plans(problem, start)
    bound_cycles(space, start, whole.cycles, margin=math.inf)
    paths = shortest_paths(whole)
    cutoff = price(space, start, paths.reviews).cost + 1e-9
    domain = filter_cycles(problem, whole, paths, cutoff)
    bounds = {(t, end): bound for t, end, bound in whole.cycles[["start", "end", "bound"]].tolist()}
    return SimpleNamespace(
        space=space, start=start, bounds=bounds, paths=paths, cutoff=cutoff, domain=domain
    )


def diagram_of(item, reach, grain):
    """The diagram, its outcome, and those of its states in period 1 that a plan reaches."""
    resolution, paths = Resolution(reach, 0.0, grain, 64), item.paths
    settings = PassSpec(item.domain, paths, paths.after, resolution, item.cutoff, kept_from=0)
    diagram = build_diagram(item.space, settings, 0)
    outcome = outcome_of(item.space.problem, diagram, settings)
    states = diagram.states[: diagram.used[STATES]]
    states = states[(states["period"] > 0) & (states["cost"] < math.inf)]
    assert set(states["period"].tolist()) == {1}
    return diagram, outcome, np.sort(states, order="cost")


def arcs_of(diagram):
    """The levels and the cost of each arc that has a review, as the drawings write them."""
    arcs = diagram.arcs[: diagram.used[ARCS]]
    return [
        (f"level {low}" if low == high else f"levels {low} to {high}", f"cost {cost:g}")
        for low, high, cost in arcs[arcs["cycle"] != NONE][["low", "high", "cost"]].tolist()
    ]


def test_the_table_and_the_envelope_of_the_last_cycle(item):
    assert f"pmf = {PMF}" in PAGE
    alone = {x: evaluated(PMF[1:], [x]) for x in (2, 3, 4, 5)}
    service = {x: result.periods[-1].service_level for x, result in alone.items()}
    cost = {x: result.cost for x, result in alone.items()}
    for row in (service, cost):
        assert " | ".join(f"{value:g}" for value in row.values()) in PAGE
    share, rise = (0.6 - service[3]) / (service[4] - service[3]), cost[4] - cost[3]
    assert share == pytest.approx(4 / 15)
    assert cost[3] + share * rise == pytest.approx(item.bounds[1, 4])
    assert f"{cost[3]:g} + 4/15 \N{MULTIPLICATION SIGN} {rise:g} = {item.bounds[1, 4]:g}" in PAGE
    assert f"missing {0.6 - service[3]:g} of service costs at least {share * rise:g}," in PAGE
    labels = [f"x = {x}, cost {cost[x]:g}" for x in (3, 4, 5)]
    labels += [f"the bound: {item.bounds[1, 4]:g}", *(f"{value:g}" for value in service.values())]
    assert set(labels) <= set(drawn("envelope"))


def test_carried_stock_lets_a_lower_level_pass(item):
    assert not evaluated(PMF, [3, 3]).meets_target
    assert f"/ 2 = {evaluated(PMF, [4, 3]).periods[-1].service_level:g}, which passes" in PAGE
    left = propagate(item.space, 0, 1, NOTHING, 4)[2]
    assert f"the position is {in_words(left)}" in drawn("propagator")
    assert f"equal chance, cost {propagate(item.space, 1, 4, left)[1]:g}" in str(drawn("envelope"))


def test_the_filter(item):
    bounds, paths = item.bounds, item.paths
    numbers = [label for label in drawn("cycles") if label[0].isdigit() and "." in label]
    assert sorted(numbers) == sorted(f"{bound:g}" for bound in bounds.values())
    assert f"shortest path: {paths.length:g}" in drawn("cycles")
    through = paths.before[1], bounds[1, 2], paths.after[2]
    assert " + ".join(f"{part:g}" for part in through) + f" = {sum(through):g}" in PAGE
    assert f"{item.cutoff:g} - {paths.after[1]:g} = {item.cutoff - paths.after[1]:g}" in PAGE
    two, four = (propagate(item.space, 0, end, NOTHING)[0] for end in (2, 4))
    assert f"(0, 2) needs a level of {two} and (0, 4) a level of {four}" in PAGE


def test_the_exact_diagram(item):
    diagram, outcome, states = diagram_of(item, reach=10.0, grain=0.0)
    labels = [", ".join(arc) for arc in arcs_of(diagram)] + [f"shortest path: {outcome.bound:g}"]
    for state in states:
        stock = stock_of(diagram, state, "lower")
        assert stock_of(diagram, state, "upper") == stock
        labels += [f"cost so far {state['cost']:g}", f"stock {stock}"]
    fixed = ["Period 0", "Period 1", "End", "no stock", "end"]
    assert sorted(drawn("diagram")) == sorted(labels + fixed)


def test_the_merged_diagram(item):
    diagram, outcome, (state,) = diagram_of(item, reach=10.0, grain=2.0)
    assert {
        *(part for arc in arcs_of(diagram) for part in arc),
        f"cost so far {state['cost']:g}",
        f"lower stock {stock_of(diagram, state, 'lower')}",
        f"upper stock {stock_of(diagram, state, 'upper')}",
        f"shortest path: {outcome.bound:g}",
    } <= set(drawn("merged"))
    assert "adds at most 1.125 to the holding costs" in PAGE
    assert [len(diagram_of(item, 10.0, grain)[2]) for grain in (1.1249, 1.1251)] == [2, 1]


def test_the_diagram_with_a_coarse_state(item):
    diagram, outcome, (exact, coarse) = diagram_of(item, reach=0.5, grain=0.0)
    assert exact["slot"] == NONE != coarse["slot"]
    period = item.space.problem.periods[1]
    mean = coarse["least_mean"] - period["mean_before"]
    tail = coarse["tail_bound"] - period["shift_before"]
    assert {
        *(", ".join(arc) for arc in arcs_of(diagram)),
        f"least mean position {mean:g}",
        f"tail bound {tail:.2f}",
        f"shortest path: {outcome.bound:g}",
    } <= set(drawn("coarse"))
    assert f"4 - {period['mean_before']:g} = {mean:g}" in PAGE
    assert f"c falls from 4 to {tail:.2f}" in PAGE


@pytest.mark.parametrize(
    ("reach", "grain", "field", "words"),
    [(10.0, 2.0, "grain", "`grain` falls from 2"), (0.5, 0.0, "reach", "here from 0.5")],
)
def test_refinement(item, reach, grain, field, words):
    _, outcome, _ = diagram_of(item, reach, grain)
    plan = price(item.space, item.start, outcome.reviews, outcome.levels)
    path = Proposal(outcome.reviews, outcome.levels, outcome.arcs)
    undercharges = find_undercharges(path, plan, 0.0, plan.cost - outcome.bound, 3)
    finer = refined(first_refinement(np.full(5, reach), 0.0, grain, 64), undercharges, False)
    assert f"{words} to {getattr(finer, field)[0]:g}." in PAGE


@pytest.mark.parametrize(
    ("cost", "bound", "status", "warned"),
    [
        (12.5, 12.5, "optimal", False),
        (12.625, 9.775, "feasible", False),
        (12.5, 13, "feasible", True),
        (math.inf, math.inf, "infeasible", False),
        (math.inf, 9.775, "unknown", False),
    ],
)
def test_the_table_of_statuses(cost, bound, status, warned):
    incumbent = Incumbent(gap=0.0, bound=bound)
    incumbent.offer("a plan", cost)
    verdict = incumbent.verdict()
    assert (verdict.status, bool(verdict.warnings)) == (status, warned)


def test_every_file_that_the_page_names_exists():
    kernels = DOCS.parent / "propagators" / "cycle"
    folders = DOCS.parent, kernels, kernels / "decision_diagram"
    names = re.findall(r"`([\w/]+(?:\.py|/))`", PAGE)
    assert len(names) > 20
    assert [name for name in names if not any((top / name).exists() for top in folders)] == []
