"""The backward search over the last cycles of a plan, which a unit cost calls for.

Read `search.py` first.
"""
