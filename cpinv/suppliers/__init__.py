"""Items that share a supplier's order cost: their dates, their plans, and a bound on the whole.

Read `joint.py` first. `search.py` has the argument for the bound.
"""
