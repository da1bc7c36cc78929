"""Calibration: each item's spread, scaled to the errors of its past forecasts."""
