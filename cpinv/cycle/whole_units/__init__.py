"""The service and the levels of one plan in whole units, at volumes too high to tabulate.

Read `levels.py` first.
"""
