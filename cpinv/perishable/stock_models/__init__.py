"""Three ways to hold the uncertain stock of a perishable item, behind one interface.

Read `stock.py` first, which is that interface. `stock_distribution.py` is exact, and `paths.py`
follows the demand paths of `scenarios.py`. `shelf_stock.py` takes the keys that those two cannot,
such as a lead time or lost sales, by keeping every batch apart on the shelves of `shelves.py`.
"""
