"""Lower bounds on single cycles, and the shortest-path filter that adds them up.

Read `filtering.py` first, then `envelope.py`.
"""
