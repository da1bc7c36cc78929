"""The long-run cost and service of one given policy.

Read `pricing.py` first. It chooses between the policy's Markov chain (`exact.py`) and simulation
(`sampled.py`). `start_up.py` looks at the first periods, which the long run leaves out.
"""
