"""One file for each kind of result, which gives it as a sentence, facts and tables.

Read `cycle.py` first. `../view.py` defines what a view holds.
"""
