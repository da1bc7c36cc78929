"""One file for each method of the perishable model, named as `--method` names it.

The default, `ys.py`, and `yq.py` both run `heuristic/search.py`, so read that first. The others are
the papers' own methods, whose parts are in `baselines/`.
"""
