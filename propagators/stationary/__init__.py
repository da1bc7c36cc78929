"""Kernels for stationary policies: the Bellman operator, and the chain and paths of a policy.

Read `bellman.py` first, and then `chain.py`.
"""
