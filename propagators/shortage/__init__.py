"""Kernels for shortage costs and min-max policies. docs/shortage-algorithm.md has an example.

Read `stages.py` first: it takes a cost to go back by one period. `schedule.py` uses that step to
find the levels of a fixed schedule, `states.py` to search over schedules, and `min_max.py` to find
the best of all policies. `evaluation.py` prices min-max rows independently of them.
"""
