"""Plans for many items, on any executor. See docs/planning/catalogues.md.

Read `api.py` first, which has the three steps. `read_items` gives the `items.py`, whose instances
come from `instances.py`. `plan_items` hands the tasks of `solving.py` and `suppliers.py` to
`run.py`, and returns the `results.py` and `plans.py`. `Catalogue.write` is in `writing.py`.
"""
