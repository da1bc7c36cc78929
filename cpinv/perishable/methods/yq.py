"""Review periods, with each quantity set from the stock by age (Hendrix et al. 2013)."""

from functools import partial

from cpinv.perishable.heuristic.search import search

solve = partial(search, by_age=True)
