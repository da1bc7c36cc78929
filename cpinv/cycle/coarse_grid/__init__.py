"""The search at high volume, where demand is counted in steps of many units.

Read `search.py` first. `rounding.py` makes the coarse problem, whose optimum bounds the true one.
"""
