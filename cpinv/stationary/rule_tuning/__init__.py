"""The best parameters of a simple rule, such as the reorder point and level of min-max.

Read `best_rule.py` first, which decides how candidates are priced. `tuning.py` is the search.
"""
