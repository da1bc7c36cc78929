"""Kernels for stock that expires.

Read `paths.py` first. Each file serves the module of `cpinv/perishable/` that calls it.
"""
