"""The best parameters of a simple rule, such as the reorder point and level of min-max.

Read `best_rule.py` first.
"""
