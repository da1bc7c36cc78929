"""Compiled loops for stationary policies. They fill arrays that `cpinv/stationary/` allocates.

To find the best policy, `bellman.py` applies the Bellman operator to states that `shelf.py`
numbers. Read those two first.

To evaluate a given policy, `ordering.py` looks up its orders, `chain.py` builds its Markov chain,
and `visits.py` finds where that chain spends its time. If the chain is too large, `paths.py`
simulates the policy, and `service.py` computes the service in each simulated state.
"""
