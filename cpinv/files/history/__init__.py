"""Past forecasts beside the sales that followed.

Read `reader.py` first. `windows.py` cuts a history into the forecasts that a backtest plans from.
"""
