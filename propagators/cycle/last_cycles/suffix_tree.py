"""The tree that the search over the last cycles grows, and the kernel that grows it.

A node is a suffix, with a range for its first level. Its bound holds for all the plans that end
with it. The node with the least bound is taken next:

- A new node has its suffix built and bounded.
- A node with a range of levels is bounded again by looking one cycle further back, and then split.
- A node with a single level gets a child for each cycle that may come before it.
"""

import math
from typing import NamedTuple

import numpy as np

from propagators.cycle.decision_diagram.diagram import NONE, UNCOUNTED
from propagators.cycle.last_cycles.joining import Prefixes, join_bounds
from propagators.cycle.last_cycles.suffixes import least_suffix_cost, prepend, range_dual, room_for
from propagators.cycle.problem import Problem, highest_position
from propagators.cycle.service_level import Stock, least_level
from propagators.cycle.tables import CycleTables, build_tables
from propagators.cycle.workspace import Tables, spend
from propagators.numerics.arrays import Floats, Ints, Record, Records
from propagators.runtime.jit import inner, kernel

NEW, BOUNDED, LOOKED_BACK = range(3)  # the `status` of a node
NODES, CONSTRAINTS, VALUES = range(3)  # the entries of `Tree.used`

# A suffix: one cycle with a range of levels, followed by the suffix of another node.
NODE = np.dtype(
    [
        ("least", "f8"),  # a lower bound on the suffix's cost, whatever it inherits
        ("fixed", "f8"),  # its cost at a position of 0, with the multipliers
        ("index", "i8"),  # the node's own index
        ("successor", "i8"),  # the node, with a single level, that follows the cycle; or NONE
        ("start", "i8"),  # the period of the cycle's review
        ("end", "i8"),  # the period of the next review
        ("low", "i8"),  # the cycle's lowest level
        ("high", "i8"),  # its highest level
        ("sufficient", "i8"),  # the least level that meets all constraints without inherited stock
        ("reviews", "i8"),  # the number of reviews in the suffix
        ("status", "i8"),  # NEW, BOUNDED or LOOKED_BACK
        ("at", "i8"),  # where its cost row starts in `Tree.values`; its slope row follows
        ("size", "i8"),  # the length of each of those rows
        ("first_constraint", "i8"),  # where its constraints start in `Tree.constraints`
        ("constraints", "i8"),  # how many constraints it has
    ]
)


class TreeFullError(MemoryError):
    """The nodes, constraints or values do not fit in their arrays."""


class Tree(NamedTuple):
    """The arrays that hold the search, so that it can be stopped and resumed."""

    nodes: Records  # NODE records
    constraints: Records  # the WINDOW records of their service constraints
    values: Floats  # their costs, slopes and gains
    used: Ints  # how much of each of those three is in use
    bounds: Floats  # by node: a bound on its plans; infinite once it is closed or has children
    heap: Ints  # the indices of the nodes, as a binary heap by bound
    estimate: Records  # one ESTIMATE record: see `joining.py`
    cycles: Records  # the domain's cycles, in order of their end
    end_offsets: Ints  # for each period, where the cycles that end there start in `cycles`


@kernel
def grow(
    problem: Problem,
    tables: Tables,
    tree: Tree,
    prefixes: Prefixes,
    cutoff: float,
    tolerance: float,
    max_nodes: int,
) -> bool:
    """Work on the node with the least bound, until the tree has `max_nodes` nodes.

    Returns True if more nodes cannot raise the bound: see `BackwardSearch.advance`. Each step
    changes the tree only once nothing can fail, so the kernel may be stopped and called again.
    """
    while tree.used[NODES] < max_nodes:
        spend(tables.work, 500.0)
        count, index = tree.used[NODES], tree.heap[0]
        limit = min(cutoff, tree.estimate[0]["cost"])
        if not count or not tree.bounds[index] < limit - tolerance:
            return True
        if tree.used[NODES] + problem.reviewable + 1 > len(tree.nodes):
            raise TreeFullError
        node = tree.nodes[index]
        if prefixes.cheapest[node["start"]] + node["least"] > tree.bounds[index]:
            tree.bounds[index] = prefixes.cheapest[node["start"]] + node["least"]
        elif node["status"] == NEW:
            _build_node(problem, tables, tree, prefixes, node, limit)
        elif node["start"] < prefixes.kept_from:
            return True
        elif node["low"] == node["high"]:
            _add_children(tree, prefixes, node, limit)
            tree.bounds[index] = math.inf
        elif node["status"] == BOUNDED and node["low"] + 1 < node["high"] < node["sufficient"]:
            tree.bounds[index] = _look_back(problem, tables, tree, prefixes, node, limit)
            node["status"] = LOOKED_BACK
        else:
            _split(problem, tables, tree, prefixes, node, limit)
        _restore_heap(tree.heap[: tree.used[NODES]], tree.bounds, count)
    return False


@inner
def _restore_heap(heap: Ints, bounds: Floats, count: int) -> None:
    """Restore the heap after the top node's bound has risen, and add the nodes from `count` on."""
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
def _add_children(tree: Tree, prefixes: Prefixes, successor: Record, cutoff: float) -> None:
    """Add a node for each cycle that can lead to the node `successor` in a plan below `cutoff`."""
    end, reviews = successor["start"], successor["reviews"] + 1
    least = successor["least"] + prefixes.multiplier
    if prefixes.max_reviews != UNCOUNTED and reviews > prefixes.max_reviews:
        return
    for rank in range(tree.end_offsets[end], tree.end_offsets[end + 1]):
        cycle = tree.cycles[rank]
        # The prefix, the cycle and the suffix of such a plan each cost at least their bound.
        bound = prefixes.cheapest[cycle["start"]] + cycle["bound"] + least
        if bound < cutoff:
            node = tree.nodes[tree.used[NODES]]
            node["index"] = tree.used[NODES]
            node["successor"] = successor["index"]
            node["start"] = cycle["start"]
            node["end"] = end
            node["low"] = cycle["low"]
            node["high"] = cycle["high"]
            node["least"] = cycle["bound"] + least
            node["reviews"] = reviews
            node["status"] = NEW
            tree.bounds[node["index"]] = max(tree.bounds[successor["index"]], bound)
            tree.used[NODES] += 1


@inner
def _suffix_of(problem: Problem, tree: Tree, node: Record) -> CycleTables:
    """Return the tables of a node that has been built, as views into the tree."""
    at, size, values = node["at"], node["size"], tree.values
    cost, slope = values[at : at + size], values[at + size : at + 2 * size]
    first = node["first_constraint"]
    windows = tree.constraints[first : first + node["constraints"]]
    free = values[max(tree.used[VALUES], at + 2 * size) :]
    fixed, start, residues = node["fixed"], node["start"], problem.residues
    return CycleTables(fixed, cost, slope, windows, values, values[:0], 0, free, residues, start, 0)


@inner
def _prepend_cycle(
    problem: Problem, tables: Tables, tree: Tree, start: int, end: int, successor: int
) -> CycleTables:
    """Return the suffix of the cycle (start, end) and the node `successor` at its highest level.

    It is written beyond the part of the tree that is in use, so the next call overwrites it unless
    the caller raises `tree.used`.
    """
    cycle, level = build_tables(problem, tables, start, end), 0
    # A last cycle goes on to an empty suffix, which costs nothing and has no constraints.
    zero, none = cycle.slope[:1], tree.constraints[:0]
    later = CycleTables(0.0, zero, zero, none, zero, zero, 0, zero, problem.residues, end, 0)
    if successor != NONE:
        node = tree.nodes[successor]
        later, level = _suffix_of(problem, tree, node), node["high"]
    constraints = tree.constraints[tree.used[CONSTRAINTS] :]
    floats = room_for(cycle, later, level)
    if tree.used[VALUES] + floats > len(tree.values):
        raise TreeFullError
    if len(cycle.constraints) + len(later.constraints) > len(constraints):
        raise TreeFullError
    spend(tables.work, 3.0 * floats)
    return prepend(cycle, later, level, tree.values, tree.used[VALUES], constraints)


@inner
def _build_node(
    problem: Problem, tables: Tables, tree: Tree, prefixes: Prefixes, node: Record, cutoff: float
) -> None:
    """Build and bound the suffix of a new node. Its tables are kept only below `cutoff`."""
    suffix = _prepend_cycle(problem, tables, tree, node["start"], node["end"], node["successor"])
    node["fixed"] = suffix.fixed + prefixes.multiplier
    node["size"] = len(suffix.cost)
    node["at"] = len(tree.values) - len(suffix.scratch) - 2 * len(suffix.cost)
    node["first_constraint"] = tree.used[CONSTRAINTS]
    node["constraints"] = len(suffix.constraints)
    # A level that suffices without inherited stock beats any higher one, which only adds cost.
    node["sufficient"] = max(node["low"], least_level(suffix, Stock(-1, suffix.cost[:0])))
    node["high"] = min(node["high"], node["sufficient"])
    bound = _bound_node(problem, tables, tree, prefixes, node, cutoff)
    tree.bounds[node["index"]] = max(tree.bounds[node["index"]], bound)
    node["status"] = BOUNDED
    if node["successor"] != NONE and not problem.fill_rate:
        if node["low"] == 0:
            _raise_siblings(problem, tree.nodes, node, node["least"])
        elif node["low"] == problem.periods[node["start"]]["floor"]:
            # What a longer cycle has left may lie below every level.
            limit = highest_position(problem)
            least = least_suffix_cost(_suffix_of(problem, tree, node), 0, limit, 0, 0.0)
            _raise_siblings(problem, tree.nodes, node, least)
    if bound < cutoff:
        tree.used[VALUES] = node["at"] + 2 * node["size"]
        tree.used[CONSTRAINTS] += node["constraints"]


@inner
def _raise_siblings(problem: Problem, nodes: Records, node: Record, least: float) -> None:
    """Raise the bounds of the longer cycles that lead to the same successor as `node`.

    `least` bounds the cost of the node's suffix from any position. What a longer cycle has left
    when this one starts must meet this one's service levels. So from then on it costs at least as
    much, the review aside. That fails under a fill rate, where this must not be called. The longer
    cycles are listed just before `node`.
    """
    onward = least - problem.periods[node["start"]]["order"]
    for index in range(node["index"] - 1, -1, -1):
        other = nodes[index]
        if other["successor"] != node["successor"]:
            break
        other["least"] = max(other["least"], onward + problem.periods[other["start"]]["order"])


@inner
def _bound_node(
    problem: Problem, tables: Tables, tree: Tree, prefixes: Prefixes, node: Record, cutoff: float
) -> float:
    """Raise the node's `least` to its envelope, and return a bound on the plans that end with it.

    The bound is infinite if none of them can cost less than `cutoff`.
    """
    suffix = _suffix_of(problem, tree, node)
    if len(suffix.scratch) < 2 * len(suffix.cost) + prefixes.widest:
        raise TreeFullError
    limit = highest_position(problem)
    node["least"] = max(node["least"], least_suffix_cost(suffix, node["low"], limit, 0, 0.0))
    bound = join_bounds(prefixes, suffix, node, cutoff, tree.estimate[0], tables.work)
    return bound if bound < cutoff else math.inf


@inner
def _split(
    problem: Problem, tables: Tables, tree: Tree, prefixes: Prefixes, node: Record, cutoff: float
) -> None:
    """Replace a node by two, with the lower and the upper part of its range of levels.

    The upper part is a single level near the sufficient level, and up to half the range further
    down.
    """
    count = min((node["high"] - node["low"] + 1) // 2, max(1, node["sufficient"] - node["high"]))
    first = tree.used[NODES]
    for index in range(first, first + 2):
        tree.nodes[index] = node
        part = tree.nodes[index]
        part["index"] = index
        part["status"] = BOUNDED
        if index == first:
            part["high"] -= count
        else:
            part["low"] = node["high"] - count + 1
        bound = _bound_node(problem, tables, tree, prefixes, part, cutoff)
        tree.bounds[index] = max(tree.bounds[node["index"]], bound)
    tree.used[NODES] += 2
    tree.bounds[node["index"]] = math.inf


@inner
def _look_back(
    problem: Problem, tables: Tables, tree: Tree, prefixes: Prefixes, node: Record, cutoff: float
) -> float:
    """Return a bound on a node with a range of levels, from each cycle that may come before it.

    Low levels meet the targets only with much inherited stock, which an envelope grants in its best
    shape. But that stock has been through the earlier cycle's demand, so a suffix that includes
    this cycle bounds it better. That suffix takes the range at its top, and `range_dual` allows for
    the lower levels.
    """
    known, end = tree.bounds[node["index"]], node["start"]
    suffix = _suffix_of(problem, tree, node)
    paid, dual = range_dual(suffix, node["low"], node["high"], problem.pack)
    if dual == math.inf:
        return float(known)
    bound, limit = cutoff, highest_position(problem)
    onward = 0.0  # the highest bound so far on a shorter cycle's suffix: see `_raise_siblings`
    for rank in range(tree.end_offsets[end + 1] - 1, tree.end_offsets[end] - 1, -1):
        cycle = tree.cycles[rank]
        before = prefixes.cheapest[cycle["start"]] + prefixes.multiplier
        order = problem.periods[cycle["start"]]["order"]
        least = max(cycle["bound"] + node["least"], order + onward)
        if before + least < bound:
            longer = _prepend_cycle(problem, tables, tree, cycle["start"], end, node["index"])
            own = least_suffix_cost(longer, 0, limit, paid, dual)
            onward = 0.0 if problem.fill_rate else max(onward, own - order)
            bound = min(bound, before + max(least, own))
            if bound <= known:
                return float(known)
    return bound if bound < cutoff else math.inf
