"""Review periods, with each quantity set from the stock by age (Hendrix et al. 2013)."""

from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.perishable.heuristic.search import search
from cpinv.perishable.instance import PerishableInstance
from cpinv.perishable.results import PerishableResult


def solve(instance: PerishableInstance, options: Options, clock: Clock) -> PerishableResult:
    return search(instance, True, options.seed, clock)
