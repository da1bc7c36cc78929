"""Plans for stock with a fixed shelf life, under a service level. See docs/models/perishable.md.

Read `instance.py` first, and then `heuristic/search.py`, which is the default method.
"""
