"""The papers' own methods for perishable stock, against which the heuristic is compared.

Read `program.py` first, the MILP of Pauls-Worm et al. (2013). The other files serve the three
methods of Hendrix et al. (2013): `scenario_program.py` and `scenario_start.py` their MILP,
`smoothing.py` their Algorithm 1, and `enumeration.py` and `timing_bound.py` their Algorithm 2.
"""
