"""Reading and writing files.

For instance files, read `instances.py` first. For a planner's tables, read `request.py` and then
`forecasts/reader.py`, which draws on `tables/` for the cells, `columns/` and `dates/` for their
meaning, and `inventory/` for stock and orders. `history/` reads past forecasts in the same way.
`plans.py` reads a plan that a user brings, and `output.py` writes results.
"""
