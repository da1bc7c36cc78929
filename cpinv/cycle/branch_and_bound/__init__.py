"""The exact search under a service level, which drives the kernels of `propagators/cycle/`.

Read `search.py` first. It asks `relaxation.py` for the bounds and plans of each node, and
`master.py` (CP-SAT) whether a plan keeps the user's own constraints.
"""
