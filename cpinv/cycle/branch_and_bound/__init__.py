"""The exact search under a service level, which drives the kernels of `propagators/cycle/`.

A *node* of the search is a set of plans. Read `search.py` first, and then `relaxation.py`.

    search.py        the branch and bound over nodes
    searcher.py      sets that search up for an instance
    relaxation.py    the bounds and plans of one node, starting from shortest paths
    passes.py        tightens them by forward passes over a decision diagram
    refinement.py    chooses how closely the next pass tracks each period
    cost_to_go.py    the estimates by which a pass compares partial plans
    last_cycles.py   the search over the last cycles, for a high unit cost
    min_order.py     beam searches, which replace the passes under a minimum order
    master.py        the CP-SAT model that holds the user's own constraints
    cpsat.py         builds paths in CP-SAT and calls the solver
    conflicts.py     explains why an instance has no plan
    runner.py        runs kernels so that the time limit and Ctrl-C can stop them
"""
