"""EWA of Broekmeulen and Van Donselaar (2009): packs, on the position less expected waste."""

from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.stationary.instance import StationaryInstance
from cpinv.stationary.methods import packs
from cpinv.stationary.results import StationaryResult
from cpinv.stationary.rule_tuning.best_rule import tuned


def solve(instance: StationaryInstance, options: Options, clock: Clock) -> StationaryResult:
    return tuned(instance, options, clock, lambda search: packs.tune(search, "ewa"))
