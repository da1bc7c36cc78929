"""Dates, period labels and lengths of time, as people write them in tables.

Read `labels.py` first, which reads one label. `timeline.py` reads all of a table's labels together.
"""
