"""Kernels for replenishment-cycle (R,S) plans under a service level. See docs/algorithm.md.

A plan is a schedule of reviews with an order-up-to level for each. A *cycle* runs from one review
to the next, and *inherits* the stock that earlier cycles leave. The *position* is the stock on hand
plus what is on order, less any backlog.

Read `service_level.py` first, and then the other files in this order:

    problem.py       the instance, as plain arrays
    tables.py        one cycle's cost and service constraints, as functions of the position
    workspace.py     the memory that kernels work in, and the means to stop them
    pricing.py       the levels and the exact cost of one schedule
    domain.py        the set of plans that a search still considers
    packs.py         what changes when orders come in whole packs
    evaluation.py    a separate evaluator, which checks the plans that the search finds

The sub-folders bound the cost of all plans at once:

    bounds/              a lower bound for each cycle, and shortest paths over those bounds
    decision_diagram/    a tighter bound, which tracks the stock that each cycle inherits
    last_cycles/         a search from the end of the horizon, for a high unit cost
    min_order/           a beam search, which replaces the last two under a minimum order
"""
