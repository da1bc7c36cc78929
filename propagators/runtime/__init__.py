"""The numba machinery: decorators, the disk cache and the hooks around compiling.

Read `jit.py` first.
"""
