"""One file for each method of the stationary model, named as `--method` names it.

Read `exact.py` first. Each of the others hands one kind of simple rule to `rule_tuning/`.
"""
