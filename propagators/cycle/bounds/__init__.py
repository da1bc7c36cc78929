"""Lower bounds on single cycles, and the shortest paths that add them up to bounds on plans.

These bounds hold whatever stock a cycle inherits. Read the files in this order:

    filtering.py    shortest paths over the cycles, and the cycles and levels that they rule out
    envelope.py     the lower bound on each cycle's cost
    mixtures.py     the small linear programme behind that bound
    purchases.py    the least that any plan must buy, which matters under a high unit cost
"""
