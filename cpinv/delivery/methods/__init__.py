"""One file for each method of the interval-delivery model, named as `--method` names it.

Read `exact.py` first.
"""
