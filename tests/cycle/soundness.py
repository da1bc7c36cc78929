"""Hold every bound and filter to a known optimum, at resolutions so coarse that states merge."""

import math
import random
from itertools import pairwise

import numpy as np

import cpinv
from cpinv.core.clock import Clock
from cpinv.cycle.branch_and_bound.relaxation import Relaxation, Tuning
from cpinv.cycle.grid import Grid, build_problem
from propagators.cycle.bounds.envelope import bound_cycles
from propagators.cycle.bounds.filtering import filter_cycles, shortest_paths
from propagators.cycle.bounds.purchases import least_purchases, raise_last_stocks
from propagators.cycle.decision_diagram.forward_pass import (
    PassSpec,
    Refinement,
    build_diagram,
    forward_pass,
)
from propagators.cycle.last_cycles.joining import prefixes_of
from propagators.cycle.last_cycles.search import BackwardSearch
from propagators.cycle.min_order.beam_search import Beam, search_beam
from propagators.cycle.pricing import price
from propagators.cycle.workspace import Workspace


def contains(domain, plan):
    marks = [period - 1 for period, _ in plan] + [len(domain.openings) - 1]
    ranges = {(start, end): (low, high) for start, end, low, high, *_ in domain.cycles.tolist()}
    return domain.openings[marks[0]] < math.inf and all(
        cycle in ranges and ranges[cycle][0] <= level <= ranges[cycle][1]
        for cycle, (_, level) in zip(pairwise(marks), plan, strict=True)
    )


def random_refinement(rng, size):
    """Half the time the same in every period."""
    count = rng.choice([1, size])
    choices = [0, 0.5, 2, 100], [0, 1, 10], [0, 0.3, 5], [0, 1]
    reach, blur, grain, steep = (np.resize(rng.choices(c, k=count), size) for c in choices)
    return Refinement(reach, blur, grain, rng.choice([1, 2, 3, 8]), steep)


def check_bounds(raw, optimum, plan, seed):
    """Raise AssertionError at any fault. Returns how many relaxed passes were not exact."""
    rng, instance = random.Random(seed), cpinv.load(raw)
    problem = build_problem(instance, Grid(1))
    relaxation = Relaxation(problem, instance.rules, Clock(), Tuning())
    optimum -= problem.constant
    plan = [(period, level + problem.periods["floor"][period - 1]) for period, level in plan]
    space, start, domain = Workspace(problem), relaxation.opening, relaxation.root()
    limit = relaxation.max_reviews
    multiplier = 0.0 if limit is None else rng.choice([0.0, 0.5, 4.0])
    refund, at_most = multiplier * (limit or 0), optimum + 1e-7
    cutoff = at_most + rng.choice([0, 0, 1, 10, math.inf])
    purchases = least_purchases(space)
    if rng.random() < 0.7:
        raise_last_stocks(problem, purchases, domain.cycles)

    inexact = 0
    for _ in range(3):
        margin = rng.choice([-math.inf, 0.0, 0.0, 100.0])  # an int would compile another kernel
        bound_cycles(space, start, domain.cycles, multiplier, margin)
        paths = shortest_paths(domain, multiplier)
        assert paths.length - refund <= at_most, "the shortest path exceeds the optimum"
        domain = filter_cycles(problem, domain, paths, cutoff + refund)
        assert contains(domain, plan), "cost-based filtering removed an optimal plan"
        if problem.min_order:
            inexact += check_beam(space, domain, paths, cutoff, limit, optimum, rng)
            continue
        resolution = random_refinement(rng, len(paths.after))
        # Any estimate of the cost to go is valid, so a noisy one must do no harm.
        to_go = paths.after + rng.choice([0, 3]) * np.array([rng.random() for _ in paths.after])
        found = forward_pass(space, domain, paths, to_go, resolution, cutoff, limit, relaxed=False)
        if found.bound < math.inf:
            priced = price(space, start, found.reviews, found.levels)
            assert math.isclose(priced.cost, found.bound, abs_tol=1e-7), "a plan is mispriced"
            assert found.bound >= optimum - 1e-7, "a restricted pass beat the optimum"
        outcome = forward_pass(space, domain, paths, to_go, resolution, cutoff, limit)
        assert outcome.bound <= at_most, "a relaxed pass exceeds the optimum"
        spec = PassSpec(
            domain, paths, to_go, resolution, cutoff, limit, True, rng.choice([0, 0, 2])
        )
        check_backward(space, spec, rng.choice([domain, outcome.domain]), purchases, at_most)
        domain = outcome.domain
        assert contains(domain, plan), "a relaxed pass removed an optimal plan"
        inexact += outcome.bound < optimum - 1e-7
    return inexact


def check_beam(space, domain, paths, cutoff, limit, optimum, rng):
    """However narrow the beam, the optimum is found or is among the plans that it dropped."""
    beam = Beam(rng.choice([1, 2, 8, 500]), rng.choice([0, 0.3, 3]), rng.choice([0, 2, math.inf]))
    found = search_beam(space, domain, paths, beam, cutoff, limit)
    cost = math.inf if found.plan is None else found.plan.cost
    assert cost >= optimum - 1e-7, "a beam beat the optimum"
    assert min(cost, found.bound) <= optimum + 1e-7, "a beam's bound exceeds the optimum"
    return cost > optimum + 1e-7


def check_backward(space, spec, domain, purchases, at_most):
    """The bound holds at every stage, however coarse the diagram."""
    prefixes = prefixes_of(build_diagram(space, spec, 0), spec)
    search = BackwardSearch(space, domain.cycles, prefixes, purchases)
    for nodes in (0, 10, 30, 100, 3000):
        bound, _ = search.advance(spec.cutoff + spec.refund, 0.0, nodes)
        assert min(bound - spec.refund, domain.openings[-1]) <= at_most, (
            "the backward search exceeds the optimum"
        )
