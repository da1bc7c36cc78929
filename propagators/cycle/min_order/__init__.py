"""Plans under a minimum order, where monotonicity fails and the decision diagram is not valid.

Read the files in this order:

    beam_search.py    the search, which keeps a few partial plans in each period
    candidates.py     extends those plans by one cycle, and chooses the levels to try
    expectations.py   expected cost and service after a review with a minimum order
"""
