"""Build the Markov chain of a policy, on the states that it reaches."""

import numpy as np
from numpy.typing import NDArray

from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.stationary.instance import StationaryInstance
from cpinv.stationary.period import Period
from cpinv.stationary.policies.rule import UNLIMITED, Rule
from cpinv.stationary.policies.table import Table
from propagators.numerics.arrays import resized
from propagators.stationary.chain import Graph, Search, explore, fill_index
from propagators.stationary.ordering import Lookup, Policy, System, Terms

MAX_STATES = 8_000_000
MAX_MOVES = 100_000_000  # 1.2 GB
MOVES_A_CALL = 2_000_000  # between two looks at the clock

_NO_TABLE = Lookup(np.frombuffer(b"", np.int16), 0, 0, 0)


class UnwieldyError(InputError):
    """A policy has no long run, or one too large to work out."""


class TooManyStatesError(UnwieldyError):
    """A policy's chain does not fit in memory."""


def state_width(instance: StationaryInstance) -> int:
    return 1 + instance.transit_entries + instance.stock_entries


def fits(instance: StationaryInstance, states: float, moves: float) -> bool:
    return states * max(state_width(instance), 8) <= 8 * MAX_STATES and moves <= MAX_MOVES


def too_many_states(instance: StationaryInstance) -> TooManyStatesError:
    keys = instance.state_keys
    fix = f"reduce {' or '.join(keys)}, or " if keys else ""
    return TooManyStatesError(
        f"the policy reaches too many states to work out its cost: {fix}count demand in a larger "
        "unit"
    )


def system_of(period: Period, floor: int, ceiling: int) -> System:
    instance = period.instance
    return System(
        transit=instance.transit_entries,
        life=instance.shelf_life or 0,
        at_once=instance.delay == 0,
        fifo=instance.issuing == "fifo",
        min_stock=floor,
        max_stock=ceiling,
        max_order=min(instance.max_order or UNLIMITED, UNLIMITED),
        mean=period.stated_mean,
    )


def build(
    period: Period,
    policy: Rule | Table,
    floor: int,
    ceiling: int,
    clock: Clock | None = None,
    seeds: NDArray[np.int32] | None = None,
    most_moves: int = MAX_MOVES,
) -> Graph:
    """The chain from `seeds`, or else from the empty state, with stock cut off at both ends."""
    instance, demand = period.instance, period.demand
    width = state_width(instance)
    given = system_of(period, floor, ceiling), compiled(period, policy)
    batches, after = np.empty(width, np.int64), np.empty(width, np.int32)
    states = np.zeros((1, width), np.int32) if seeds is None else seeds
    none = np.zeros(1, np.int64)
    graph = Graph(states, none, none, np.empty(0, np.int32), np.empty(0))
    index, done, found = np.empty(0, np.int32), 0, len(states)
    while done < found:
        if clock is not None:
            clock.check()
        moves = int(graph.starts[done])
        # States that are found but not yet followed up have about as many moves as the others.
        if moves > most_moves or not fits(instance, found, 0.8 * found * moves / max(done, 1)):
            raise too_many_states(instance)
        graph = _with_capacity(graph, found + len(demand.mass), moves + len(demand.mass))
        if len(index) < 2 * len(graph.states):
            index = np.full(1 << (2 * len(graph.states)).bit_length(), -1, np.int32)
            fill_index(graph.states, found, index)
        stop = done + 1 + min(MOVES_A_CALL, most_moves) // len(demand.mass)
        search = Search(demand.mass, demand.tail, index, batches, after)
        done, found = explore(*given, graph, search, done, found, stop)
    moves = int(graph.starts[found])
    rows = graph.states[:found], graph.orders[:found], graph.starts[: found + 1]
    return Graph(*rows, graph.targets[:moves], graph.chances[:moves])


def _with_capacity(graph: Graph, states: int, moves: int) -> Graph:
    """Return `graph` with room for at least this many states and moves."""
    if states > len(graph.states):
        size = 2 * states + 500
        graph = graph._replace(
            states=resized(graph.states, size),
            orders=resized(graph.orders, size),
            starts=resized(graph.starts, size + 1),
        )
    if moves > len(graph.targets):
        size = 2 * moves + 10_000
        graph = graph._replace(
            targets=resized(graph.targets, size), chances=resized(graph.chances, size)
        )
    return graph


def compiled(period: Period, policy: Rule | Table) -> Policy:
    """Return `policy` in the form that the kernels take."""
    forecast = np.empty(period.instance.transit_entries + (period.instance.shelf_life or 0))
    if isinstance(policy, Table):
        box = policy.box
        radices = box.most_in_transit + 1, box.most_stock + 1
        return Policy(Terms(), Lookup(policy.entries, *radices, box.most_backlog), forecast)
    given = policy.parameters
    terms = Terms(
        every=given.get("R", 1),
        timer=given.get("T", 0),
        reorder=policy.reorder_point,
        level=given.get("S", 0),
        least=given.get("q", given.get("Q", 0)),
        most=given.get("Q", UNLIMITED),
        pack=given["Q"] if policy.in_packs else 0,
        waste_periods=policy.foresight(period.instance),
    )
    return Policy(terms, _NO_TABLE, forecast)
