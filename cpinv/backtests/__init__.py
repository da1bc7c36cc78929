"""Backtests: plans made from past forecasts, replayed against the sales that followed.

Read `api.py` first, and then `trials.py` for what happens to one item at one cut-off.
The trials run, and are resumed, through `cpinv/catalogue/run.py`.
"""
