"""The tree that the backward search grows, and the kernel that grows it.

A node is a suffix, with a range for its first level. The node with the least bound goes next:

- a new one is built and bounded;
- a range of levels is bounded again by looking one cycle further back, and then split;
- a single level gives a new node for each cycle that may come before it.
"""

import math
from typing import NamedTuple

import numpy as np

from propagators.cycle.decision_diagram.diagram import NONE, UNCOUNTED
from propagators.cycle.last_cycles.joining import Prefixes, join
from propagators.cycle.last_cycles.suffixes import (
    band_price,
    floats_needed,
    least_suffix_cost,
    prepend,
)
from propagators.cycle.problem import Problem
from propagators.cycle.service_level import Stock, least_level
from propagators.cycle.tables import Cycle, open_cycle
from propagators.cycle.workspace import Tables, spend
from propagators.numerics.arrays import Floats, Ints, Record, Records
from propagators.runtime.jit import inner, kernel

NEW, BOUNDED, LOOKED_BACK = range(3)
NODES, TESTS, VALUES = range(3)

NODE = np.dtype(
    [
        ("least", "f8"),  # a bound on the suffix's cost, whatever it inherits
        ("fixed", "f8"),
        ("index", "i8"),
        ("following", "i8"),  # the node, with a single level, that its first cycle leads to
        ("start", "i8"),
        ("end", "i8"),
        ("low", "i8"),
        ("high", "i8"),
        ("unaided", "i8"),  # the least level that passes with no inherited stock
        ("reviews", "i8"),
        ("state", "i8"),
        ("at", "i8"),  # of its cost in `values`; its slope follows
        ("size", "i8"),
        ("first_test", "i8"),
        ("tests", "i8"),
    ]
)


class TreeFullError(MemoryError):
    """The nodes, tests or values do not fit in their arrays."""


class Tree(NamedTuple):
    nodes: Records
    tests: Records
    values: Floats
    used: Ints  # of each of those three
    bounds: Floats  # by node; infinite once it is closed or has children
    heap: Ints  # the nodes, as a binary heap by bound
    estimate: Records  # one record
    cycles: Records  # in order of their end
    ending: Ints  # for each period, where the cycles that end there start in `cycles`


@kernel
def grow(
    problem: Problem,
    tables: Tables,
    tree: Tree,
    prefixes: Prefixes,
    cutoff: float,
    tolerance: float,
    most: int,
) -> bool:
    """Each step changes the tree only once nothing can fail, so it may be stopped and resumed."""
    while tree.used[NODES] < most:
        spend(tables.meter, 500.0)
        count, index = tree.used[NODES], tree.heap[0]
        limit = min(cutoff, tree.estimate[0]["cost"])
        if not count or not tree.bounds[index] < limit - tolerance:
            return True
        if tree.used[NODES] + problem.reviewable + 1 > len(tree.nodes):
            raise TreeFullError
        node = tree.nodes[index]
        if prefixes.cheapest[node["start"]] + node["least"] > tree.bounds[index]:
            tree.bounds[index] = prefixes.cheapest[node["start"]] + node["least"]
        elif node["state"] == NEW:
            _build(problem, tables, tree, prefixes, node, limit)
        elif node["start"] < prefixes.kept_from:
            return True
        elif node["low"] == node["high"]:
            _add_cycles(tree, prefixes, node, limit)
            tree.bounds[index] = math.inf
        elif node["state"] == BOUNDED and node["low"] + 1 < node["high"] < node["unaided"]:
            tree.bounds[index] = _look_back(problem, tables, tree, prefixes, node, limit)
            node["state"] = LOOKED_BACK
        else:
            _split(problem, tables, tree, prefixes, node, limit)
        _reorder(tree.heap[: tree.used[NODES]], tree.bounds, count)
    return False


@inner
def _reorder(heap: Ints, bounds: Floats, count: int) -> None:
    """Sink the top node, whose bound has risen, and take in the nodes from `count` on."""
    node, at = heap[0], 0
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += child + 1 < count and bounds[heap[child + 1]] < bounds[heap[child]]
        if bounds[heap[child]] >= bounds[node]:
            break
        heap[at], at = heap[child], child
    heap[at] = node
    for node in range(count, len(heap)):
        at = node
        while at and bounds[heap[(at - 1) // 2]] >= bounds[node]:  # the newest of equals first
            heap[at], at = heap[(at - 1) // 2], (at - 1) // 2
        heap[at] = node


@inner
def _add_cycles(tree: Tree, prefixes: Prefixes, following: Record, cutoff: float) -> None:
    """A new node for each cycle that leads to the node `following`."""
    end, reviews = following["start"], following["reviews"] + 1
    least = following["least"] + prefixes.multiplier
    if prefixes.max_reviews != UNCOUNTED and reviews > prefixes.max_reviews:
        return
    for rank in range(tree.ending[end], tree.ending[end + 1]):
        cycle = tree.cycles[rank]
        # The three parts of such a plan each cost at least their bound.
        bound = prefixes.cheapest[cycle["start"]] + cycle["bound"] + least
        if bound < cutoff:
            node = tree.nodes[tree.used[NODES]]
            node["index"] = tree.used[NODES]
            node["following"] = following["index"]
            node["start"] = cycle["start"]
            node["end"] = end
            node["low"] = cycle["low"]
            node["high"] = cycle["high"]
            node["least"] = cycle["bound"] + least
            node["reviews"] = reviews
            node["state"] = NEW
            tree.bounds[node["index"]] = max(tree.bounds[following["index"]], bound)
            tree.used[NODES] += 1


@inner
def _suffix_of(problem: Problem, tree: Tree, node: Record) -> Cycle:
    at, size, values = node["at"], node["size"], tree.values
    cost, slope = values[at : at + size], values[at + size : at + 2 * size]
    tests = tree.tests[node["first_test"] : node["first_test"] + node["tests"]]
    spare = values[max(tree.used[VALUES], at + 2 * size) :]
    return Cycle(
        node["fixed"],
        cost,
        slope,
        tests,
        values,
        values[:0],
        0,
        spare,
        problem.residues,
        node["start"],
        0,
    )


@inner
def _longer(
    problem: Problem, tables: Tables, tree: Tree, start: int, end: int, following: int
) -> Cycle:
    """The suffix of this cycle and of the node `following` at its highest level.

    It is written beyond what the tree uses.
    """
    cycle, level = open_cycle(problem, tables, start, end), 0
    nothing = cycle.slope[:1]
    later = Cycle(
        0.0,
        nothing,
        nothing,
        tree.tests[:0],
        nothing,
        nothing,
        0,
        nothing,
        problem.residues,
        end,
        0,
    )
    if following != NONE:
        later, level = (
            _suffix_of(problem, tree, tree.nodes[following]),
            tree.nodes[following]["high"],
        )
    tests = tree.tests[tree.used[TESTS] :]
    floats = floats_needed(cycle, later, level)
    if tree.used[VALUES] + floats > len(tree.values):
        raise TreeFullError
    if len(cycle.tests) + len(later.tests) > len(tests):
        raise TreeFullError
    spend(tables.meter, 3.0 * floats)
    return prepend(cycle, later, level, tree.values, tree.used[VALUES], tests)


@inner
def _build(
    problem: Problem, tables: Tables, tree: Tree, prefixes: Prefixes, node: Record, cutoff: float
) -> None:
    suffix = _longer(problem, tables, tree, node["start"], node["end"], node["following"])
    node["fixed"] = suffix.fixed + prefixes.multiplier
    node["size"] = len(suffix.cost)
    node["at"] = len(tree.values) - len(suffix.spare) - 2 * len(suffix.cost)
    node["first_test"] = tree.used[TESTS]
    node["tests"] = len(suffix.tests)
    # A level that passes every test unaided beats any higher one, which only adds cost.
    node["unaided"] = max(node["low"], least_level(suffix, Stock(-1, suffix.cost[:0])))
    node["high"] = min(node["high"], node["unaided"])
    bound = _bound(problem, tables, tree, prefixes, node, cutoff)
    tree.bounds[node["index"]] = max(tree.bounds[node["index"]], bound)
    node["state"] = BOUNDED
    if node["following"] != NONE and not problem.fill_rate:
        if node["low"] == 0:
            _pass_on(problem, tree.nodes, node, node["least"])
        elif node["low"] == problem.periods[node["start"]]["floor"]:
            # What a longer cycle has left may lie below every level.
            limit = max(problem.max_level + problem.headroom, problem.position)
            least = least_suffix_cost(_suffix_of(problem, tree, node), 0, limit, 0, 0.0)
            _pass_on(problem, tree.nodes, node, least)
    if bound < cutoff:
        tree.used[VALUES] = node["at"] + 2 * node["size"]
        tree.used[TESTS] += node["tests"]


@inner
def _pass_on(problem: Problem, nodes: Records, node: Record, least: float) -> None:
    """Raise the bounds of the longer cycles that lead to the same node. They are listed before it.

    What such a cycle has left when this one starts passes this one's service tests. So from then
    on it costs at least as much, the review aside.
    """
    onward = least - problem.periods[node["start"]]["order"]
    for index in range(node["index"] - 1, -1, -1):
        other = nodes[index]
        if other["following"] != node["following"]:
            break
        other["least"] = max(other["least"], onward + problem.periods[other["start"]]["order"])


@inner
def _bound(
    problem: Problem, tables: Tables, tree: Tree, prefixes: Prefixes, node: Record, cutoff: float
) -> float:
    suffix = _suffix_of(problem, tree, node)
    if len(suffix.spare) < 2 * len(suffix.cost) + prefixes.widest:
        raise TreeFullError
    limit = max(problem.max_level + problem.headroom, problem.position)  # no position exceeds both
    node["least"] = max(node["least"], least_suffix_cost(suffix, node["low"], limit, 0, 0.0))
    bound = join(prefixes, suffix, node, cutoff, tree.estimate[0], tables.meter)
    return bound if bound < cutoff else math.inf


@inner
def _split(
    problem: Problem, tables: Tables, tree: Tree, prefixes: Prefixes, node: Record, cutoff: float
) -> None:
    """Split off the highest levels: one at a time near the unaided level, and more further down."""
    count = min((node["high"] - node["low"] + 1) // 2, max(1, node["unaided"] - node["high"]))
    first = tree.used[NODES]
    for index in range(first, first + 2):
        tree.nodes[index] = node
        part = tree.nodes[index]
        part["index"] = index
        part["state"] = BOUNDED
        if index == first:
            part["high"] -= count
        else:
            part["low"] = node["high"] - count + 1
        bound = _bound(problem, tables, tree, prefixes, part, cutoff)
        tree.bounds[index] = max(tree.bounds[node["index"]], bound)
    tree.used[NODES] += 2
    tree.bounds[node["index"]] = math.inf


@inner
def _look_back(
    problem: Problem, tables: Tables, tree: Tree, prefixes: Prefixes, node: Record, cutoff: float
) -> float:
    """A bound on a range of levels, from each cycle that may come before it.

    Low levels pass only with much inherited stock, which an envelope grants in its best shape. But
    it has been through that cycle's demand. The range is taken at its top, with `band_price`.
    """
    known, end = tree.bounds[node["index"]], node["start"]
    priced, price = band_price(
        _suffix_of(problem, tree, node), node["low"], node["high"], problem.pack
    )
    if price == math.inf:
        return float(known)
    bound, limit = cutoff, max(problem.max_level + problem.headroom, problem.position)
    onward = 0.0  # the most that a shorter cycle's suffix must cost: see `_pass_on`
    for rank in range(tree.ending[end + 1] - 1, tree.ending[end] - 1, -1):
        cycle = tree.cycles[rank]
        before = prefixes.cheapest[cycle["start"]] + prefixes.multiplier
        order = problem.periods[cycle["start"]]["order"]
        least = max(cycle["bound"] + node["least"], order + onward)
        if before + least < bound:
            suffix = _longer(problem, tables, tree, cycle["start"], end, node["index"])
            own = least_suffix_cost(suffix, 0, limit, priced, price)
            onward = 0.0 if problem.fill_rate else max(onward, own - order)
            bound = min(bound, before + max(least, own))
            if bound <= known:
                return float(known)
    return bound if bound < cutoff else math.inf
