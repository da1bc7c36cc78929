"""Run many tasks in this process, on a pool or on a Dask cluster.

Read `mapping.py` first, which is the way in.
"""
