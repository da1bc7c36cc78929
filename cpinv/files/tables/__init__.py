"""Tables as people save them: CSV, xlsx and DataFrames.

Read `table.py` first, which defines a table. `reader.py` makes one from a file or a DataFrame,
`numbers.py` reads the numbers in its cells, and `writer.py` writes rows as CSV or xlsx.
"""
