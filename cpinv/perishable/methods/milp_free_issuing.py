"""The waste-compensating MILP, free to issue stock of any age. Its plan is priced oldest first."""

from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.perishable.baselines.program import solve_program
from cpinv.perishable.instance import PerishableInstance
from cpinv.perishable.results import PerishableResult


def solve(instance: PerishableInstance, options: Options, clock: Clock) -> PerishableResult:
    return solve_program(instance, False, options, clock)
