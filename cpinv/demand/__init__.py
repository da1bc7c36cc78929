"""Demand, from the keys that describe it to the distributions that the models compute with.

Read `keys.py` first. `masses.py` tabulates all periods in the flat form that kernels take, and
`pmf.py` has the distribution of one whole number and its arithmetic. `sampling.py` draws demand
for the simulators.
"""
