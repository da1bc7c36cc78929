"""Forecast tables, from their cells to one checked series for each item.

Read `reader.py` first. `sources.py` joins each series to its parameters, stock and open orders.
`quantiles.py` is used later, to turn a few quantiles into a distribution.
"""
