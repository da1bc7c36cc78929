"""Value iteration against QuantEcon's DiscreteDP, on the perishable problem of De Moor et al.

Run `python -m benchmarks.stationary`, with the `benchmarks` extra installed.
"""

import json
import subprocess
import sys
import time
from typing import Any

import numpy as np

import cpinv
from benchmarks.timing import cpu_seconds, peak_megabytes
from tests.instances.stationary import DISCOUNT, HOLDING, ORDERS, SHORTAGE, UNIT, WASTE, de_moor


def discrete_dp(life: int, lead: int, issuing: str) -> Any:
    """The same problem as rewards and a sparse matrix, with a row for each state and order."""
    from quantecon.markov import DiscreteDP
    from scipy import sparse, stats

    # Demand above 30 has a chance below 1e-9, and leaving it out keeps the matrix small.
    masses = np.diff(stats.gamma(4).cdf(np.arange(30) + 0.5), prepend=0, append=1)
    shelves, carried = ORDERS**life, ORDERS ** (life - 1)
    weights = ORDERS ** np.arange(life - 1, -1, -1)
    shelf = np.arange(shelves)[:, None] // weights % ORDERS
    cost, ageing = np.zeros(shelves), sparse.csr_array((shelves, carried))
    for demand, chance in enumerate(masses):
        left, wanted = shelf.copy(), np.full(shelves, demand)
        for age in range(life) if issuing == "lifo" else reversed(range(life)):
            taken = np.minimum(left[:, age], wanted)
            left[:, age] -= taken
            wanted -= taken
        kept = left[:, :-1]
        cost += chance * (HOLDING * kept.sum(axis=1) + WASTE * left[:, -1] + SHORTAGE * wanted)
        moves = np.full(shelves, chance), (np.arange(shelves), kept @ weights[1:])
        ageing += sparse.csr_array(moves, shape=ageing.shape)
    pipelines = ORDERS ** (lead - 1)
    state, order = np.divmod(np.arange(pipelines * shelves * ORDERS), ORDERS)
    rows = ageing[state % shelves]
    shifts = np.repeat((order * pipelines + state // shelves) * carried, np.diff(rows.indptr))
    shape = len(state), pipelines * shelves
    matrix = sparse.csr_matrix((rows.data, rows.indices + shifts, rows.indptr), shape=shape)
    return DiscreteDP(-cost[state % shelves] - UNIT * order, matrix, DISCOUNT, state, order)


def race(life: int, lead: int, issuing: str) -> None:
    keys, rival = de_moor(life, lead, issuing), discrete_dp(life, lead, issuing)
    result = cpinv.solve(keys)

    def theirs() -> Any:  # to the same accuracy: a millionth of the cost
        return rival.solve("modified_policy_iteration", epsilon=1e-6 * result.cost)

    assert abs(result.cost + theirs().v[0]) <= 2e-6 * result.cost
    ours, baseline = cpu_seconds(lambda: cpinv.solve(keys)), cpu_seconds(theirs, 3)
    print(
        f"{result.states:,} states, shelf life {life}, lead time {lead}, {issuing}: cpinv "
        f"{ours:.3f} s ({result.sweeps} sweeps), QuantEcon {baseline:.3f} s, "
        f"{baseline / ours:.1f} times as fast"
    )


def large(life: int, lead: int, issuing: str) -> None:
    start = time.process_time()
    result = cpinv.solve(de_moor(life, lead, issuing))
    print(
        f"{result.states:,} states, shelf life {life}, lead time {lead}, {issuing}: "
        f"{result.status}, {time.process_time() - start:.1f} s, {peak_megabytes():.0f} MB"
    )


def main() -> None:
    if len(sys.argv) > 1:
        large(*json.loads(sys.argv[1]))
        return
    cpinv.solve(de_moor(2, 1, "fifo"))  # compiles the kernels, if need be
    for issuing in ("fifo", "lifo"):  # each in a process of its own, for its peak memory
        command = [sys.executable, "-m", "benchmarks.stationary", json.dumps([6, 2, issuing])]
        subprocess.run(command, check=True)
    for life, lead in ((5, 1), (4, 2)):
        for issuing in ("fifo", "lifo"):
            race(life, lead, issuing)


if __name__ == "__main__":
    main()
