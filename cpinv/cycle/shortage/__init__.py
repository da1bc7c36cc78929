"""Shortage costs and min-max policies, which share one backward recursion over the position.

Read docs/shortage-algorithm.md, and then `search.py`, which is `exact` under a shortage cost. It
runs `passes.py` under the rules of `calendars.py`. `cells.py`, `spreading.py` and `recursion.py`
turn an instance into arrays for the kernels. `targets.py` and `evaluation.py` serve the `min-max`
method, and `pieces.py` serves `piecewise-milp`.
"""
