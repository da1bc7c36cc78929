"""The two forms of a stationary policy: a simple rule, or a table with an order for every state.

Read `rule.py` first, then `table.py`. `rows.py` reads the states and rows that a user writes out.
"""
