"""The search behind `ys` and `yq`: a beam search, local search, and then the final levels.

Read `search.py` first.
"""
