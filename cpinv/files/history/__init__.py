"""Past forecasts beside the sales that followed.

Read `reader.py` first.
"""
