"""The tables that come beside a forecast: the item list, the stock and the open orders.

Read `item_rows.py` first. `batches.py` reads the stock table, and `orders.py` the open orders.
"""
