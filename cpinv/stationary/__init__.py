"""Standing order policies for steady demand. See docs/models/stationary.md.

Read `instance.py` first, and then `methods/exact.py`.
"""
