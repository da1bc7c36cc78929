"""Sensitivity: one instance solved for each combination of the values of some of its keys.

Read `api.py` first.
"""
