"""Safety stock when deliveries trickle in. See docs/models/interval-delivery.md.

Read `instance.py` first, then `bridge.py` for the model of one item, and `program.py` for the
convex program over all of them.
"""
