"""The waste-compensating MILP of Pauls-Worm et al. (2013), with the oldest stock issued first."""

from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.perishable.baselines.program import solve_program
from cpinv.perishable.instance import PerishableInstance
from cpinv.perishable.results import PerishableResult


def solve(instance: PerishableInstance, options: Options, clock: Clock) -> PerishableResult:
    return solve_program(instance, True, options, clock)
