"""The waste-compensating MILP of Pauls-Worm et al. (2013), with the oldest stock issued first."""

from functools import partial

from cpinv.perishable.baselines.program import solve_program

solve = partial(solve_program, oldest_first=True)
