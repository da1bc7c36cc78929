"""The search over the last cycles of a plan, which closes the gap that a high unit cost leaves.

It works backwards from the end of the horizon. Read the files in this order:

    search.py        why the search is needed, and the Python class that runs it
    suffixes.py      how several last cycles with fixed levels become one cycle
    suffix_tree.py   the branch and bound over those suffixes
    joining.py       joins a suffix's bound to the forward bounds of a decision diagram
"""
