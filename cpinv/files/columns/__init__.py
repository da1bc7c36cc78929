"""Which column of a table holds what, judged by its header and its first cells.

Read `layout.py` first. `headers.py` lists the headers of items, dates and forecasts, and
`vocabulary.py` those that stock systems give to parameters, whose cells `parameters.py` reads.
"""
