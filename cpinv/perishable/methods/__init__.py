"""One file for each method of the perishable model, named as `--method` names it.

Read `ys.py` first, which is the default. The work is done in `heuristic/` and `baselines/`.
"""
