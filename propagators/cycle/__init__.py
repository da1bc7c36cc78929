"""Kernels for replenishment-cycle (R,S) plans under a service level. See docs/algorithm.md.

Read `service_level.py` first, then `problem.py` and `tables.py`. `pricing.py` uses them to find the
levels and the cost of one schedule. The sub-folders bound the cost of all schedules at once.
"""
