"""Evaluates one plan and sets its levels in whole units, where there are too many to tabulate.

The search at high volume counts demand in steps of many units, so it cannot say whether a level
meets its target to the unit. This package can. Read `levels.py` first: it asks the questions.
`propagation.py` answers them for one plan, with the histograms of `mixture.py`.
"""
