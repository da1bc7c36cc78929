"""One file for each kind of result, which adds key figures and charts to its view.

Read `cycle.py` first. `../page.py` defines what a page holds.
"""
