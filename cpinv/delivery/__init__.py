"""Safety stock when deliveries trickle in. See docs/models/interval-delivery.md.

Read `instance.py` first, then `bridge.py` for the model of one item, and `program.py` for the
convex program over all of them. `interior.py` solves that program, and `process.py` has the true
service of the delivery process that the bridge approximates.
"""
