"""Demand: its keys, its masses and its sampling."""
