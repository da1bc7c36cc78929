"""Plans under a minimum order, where the decision diagram is not valid.

Read `beam_search.py` first.
"""
