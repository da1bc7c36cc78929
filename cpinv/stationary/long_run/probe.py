"""A quick way to tell that a policy's chain is too large, without building it.

The chain holds all that any possible demand leads to, so a probe draws small demands, which spread
stock over all ages. If it meets f states once and g twice, about f^2 / 2g or more remain unseen
(Chao, 1984).
"""

import math

import numpy as np

from cpinv.core.clock import Clock
from cpinv.stationary.long_run import chain
from cpinv.stationary.long_run.paths import Simulator, codes
from cpinv.stationary.long_run.run import split, working_range
from cpinv.stationary.period import Period
from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.policies.table import Table

CELLS = 300_000  # in the states of one round of draws
PATH = 500
ROUNDS = (1, 8, 40)  # after which it takes stock
DOUBT = (100, 20, 1)  # and goes on, if a chain this many times its estimate would be too large


def outgrows(period: Period, policy: Rule | Table, clock: Clock, share: float = 1.0) -> bool:
    """Whether the chain is shown to pass this share of the limits. If not, it still may."""
    instance, possible = period.instance, np.flatnonzero(period.demand.mass).astype(np.int32)
    low, high = working_range(policy)
    width = chain.state_width(instance)

    def fits(states: float, moves_each: float) -> bool:
        return chain.fits(instance, states / share, states * moves_each / share)

    box = policy.box.size if isinstance(policy, Table) else (high - low + 1) ** (width - 1)
    if width == 2 or fits(min(box, 10**12), len(possible)):
        return False
    simulator, rng = Simulator(period), np.random.default_rng(0)
    seen: list[np.ndarray] = []
    shape = max(1, CELLS // width // PATH), PATH
    for rounds, doubt in zip(ROUNDS, DOUBT, strict=True):
        while len(seen) < rounds and not (seen and clock.expired):
            ranks = rng.standard_exponential(shape) * 1.4 * max(high, 1) / (width - 1)
            states = simulator.trace(policy, possible[ranks.astype(int) % len(possible)]).states
            seen.append(codes(states))
        counts = np.unique(np.concatenate(seen), return_counts=True)[1]
        once, twice = (np.count_nonzero(counts == times) for times in (1, 2))
        found = len(counts) + once**2 / 2 / (twice + 4 * math.sqrt(twice) + 8)
        moves = _moves_each(period, states[np.unique(seen[-1], return_index=True)[1]])
        if not fits(found, moves):
            return True
        if fits(found * doubt, moves) or clock.expired:
            break
    return False


def _moves_each(period: Period, states: np.ndarray) -> float:
    """Each demand that ends in the batches that outlast the night leads to another state."""
    instance = period.instance
    stock = np.maximum(split(instance, states)[1], 0)
    old = stock[:, -1] * (instance.shelf_life is not None)
    skipped = old * (instance.issuing == "fifo")
    spans = [skipped, skipped + stock.sum(axis=1) - old]
    first, last = np.searchsorted(np.flatnonzero(period.demand.mass), spans)
    return float((last - first).mean())
