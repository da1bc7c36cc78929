"""The numba machinery: decorators, the disk cache and the hooks around compiling.

Read `jit.py` first. Much of this folder uses numba's internals to compile sooner or to run faster.
None of that is needed for a right answer, and `fallback.py` says what happens without it.
"""
