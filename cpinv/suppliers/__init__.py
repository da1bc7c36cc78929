"""Items that share a supplier's order cost: their dates, their plans, and a bound on the whole.

A supplier charges its order cost once for each *date* on which any of its items has a review. With
a cost of 40, two items that both review on Monday pay 40, and on Monday and Tuesday 80. An item's
*share* is the part of a date's cost that it is made to pay when it is solved on its own.

Read `joint.py` first. `search.py` has the argument for the bound.

    joint.py       the way in: from the items' plans alone to their joint plan
    search.py      the branch and bound over dates
    group.py       solves all the items in turn, and keeps the best joint plan
    members.py     solves one item of any kind, with given shares and dates
    tabulated.py   does so faster for an item that can keep its tables
    guide.py       suggests shares and dates, from estimates of the items' costs
    network.py     holds those estimates
    rough.py       makes them for an item without tables
    shares.py      divides a date's cost among the items
    dates.py       finds the dates that look cheapest
"""
