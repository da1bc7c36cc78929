"""Review periods and order-up-to levels that meet the target, at the least cost found."""

from functools import partial

from cpinv.perishable.heuristic.search import search

solve = partial(search, by_age=False)
