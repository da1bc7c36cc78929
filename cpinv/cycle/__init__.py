"""Replenishment-cycle (R,S) plans, for stock that keeps. See docs/models/cycle.md.

Read `instance.py` first, and then `methods/exact.py`. It hands a service level to
`branch_and_bound/`, a high volume to `coarse_grid/`, and a shortage cost to `shortage/`. Every plan
is then priced again by `evaluate.py`.
"""
