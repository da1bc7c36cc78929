"""Compiled loops for stock that expires. They fill arrays that `cpinv/perishable/` allocates.

Read `paths.py` first, which follows stock that sells oldest first along sampled demand.
`shelves.py` keeps every batch apart, for lead times, lost sales and freshest-first issuing.
`ages.py` updates the exact distribution of stock, `needs.py` sets order quantities from the ages of
stock, and `smoothed.py` serves the baseline of Hendrix et al. (2013).
"""
