"""Backtests: plans made from past forecasts, replayed against the sales that followed."""
