"""One file for each method of the cycle model, named as `--method` names it.

Read `exact.py` first. Each file has a `solve` function, which `cpinv/models.py` lists.
"""
