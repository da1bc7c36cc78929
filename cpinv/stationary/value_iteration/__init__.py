"""The best of all policies, and a lower bound on its cost, by relative value iteration.

Read `iteration.py` first. `widening.py` repeats it on ever larger sets of states, and
`penalties.py` steers it away from states in which `max_order` cannot give the service level.
"""
