"""Price a policy from its chain where that fits in memory and in the time left, or simulate."""

from contextlib import suppress

from cpinv.core.clock import GRACE, Clock, OutOfTimeError
from cpinv.stationary.long_run import chain
from cpinv.stationary.long_run.chain import TooManyStatesError
from cpinv.stationary.long_run.exact import LongRun
from cpinv.stationary.long_run.paths import Simulator
from cpinv.stationary.long_run.probe import outgrows
from cpinv.stationary.long_run.run import Run
from cpinv.stationary.long_run.sampled import REPORT, Sampled
from cpinv.stationary.period import Period
from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.policies.table import Table

# Seconds past the time limit, or past Ctrl-C, by which each way of pricing has to end.
CHAIN_OVERTIME, SAMPLE_OVERTIME = GRACE, GRACE + 0.2


def price(period: Period, policy: Rule | Table, clock: Clock, seed: int, share: float = 1.0) -> Run:
    """The chain may take this `share` of the limits.

    A policy is of no use without its cost, so a first Ctrl-C only hurries this.
    """

    def priced() -> Run:
        overtime = clock.shifted(CHAIN_OVERTIME)
        with suppress(TooManyStatesError, OutOfTimeError):
            if not outgrows(period, policy, overtime, share):
                return LongRun(period, policy, overtime, most_moves=int(share * chain.MAX_MOVES))
        overtime = clock.shifted(SAMPLE_OVERTIME)
        return Sampled.fresh(Simulator(period), policy, (seed, REPORT), overtime)

    return clock.insist(priced)
