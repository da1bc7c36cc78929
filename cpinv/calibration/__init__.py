"""Calibration: each item's spread, scaled to the errors of its past forecasts.

Read `matching.py` first, which sets a forecast beside its history, and then `scaling.py`.
"""
