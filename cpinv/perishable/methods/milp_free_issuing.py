"""The waste-compensating MILP, free to issue stock of any age. Its plan is priced oldest first."""

from functools import partial

from cpinv.perishable.baselines.program import solve_program

solve = partial(solve_program, oldest_first=False)
