"""Three ways to hold the uncertain stock of a perishable item, behind one interface.

Read `stock.py` first, which is that interface. `stock_distribution.py` is exact, `paths.py` follows
sampled demand, and `shelves.py` keeps stock by age for the keys that those two cannot take.
"""
