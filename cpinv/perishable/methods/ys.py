"""Review periods and order-up-to levels that meet the target, at the least cost found."""

from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.perishable.heuristic.search import search
from cpinv.perishable.instance import PerishableInstance
from cpinv.perishable.results import PerishableResult


def solve(instance: PerishableInstance, options: Options, clock: Clock) -> PerishableResult:
    return search(instance, False, options.seed, clock)
