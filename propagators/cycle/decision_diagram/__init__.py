"""The decision diagram, which bounds plans more tightly by tracking the stock that they carry.

A cycle's own bound lets it inherit whatever stock suits it best. The diagram lets it inherit only
what the earlier cycles can leave. Read the files in this order:

    diagram.py         what states and arcs are, and how a finished diagram bounds and filters
    forward_pass.py    the Python entry point, which builds a diagram and reads it
    context.py         the records and the memory that the kernels below share
    expansion.py       the main loop, over the periods and over the cycles that start in each
    level_ranges.py    splits a cycle's levels into ranges, each of which becomes an arc
    merging.py         merges ranges that leave similar stock into one state
    coarse_states.py   cheap states, for the plans that look too costly to matter
    stock_bounds.py    what the service constraints add to a state's bounds on stock
    marginals.py       what an extra unit can cost later, which is the price of a merge
"""
