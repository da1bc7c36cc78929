"""One file for each kind of result, which adds key figures and charts to its view.

Read `../page.py` first, which defines what a page holds. `reviews.py` is the part that the pages of
cycle and perishable plans share.
"""
