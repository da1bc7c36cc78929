"""Which column of a table holds what, judged by its header and its first cells.

Read `layout.py` first. `vocabulary.py` lists the headers that stock systems give to parameters, and
`parameters.py` reads the cells under them.
"""
