"""What all models share: errors, checks, options, results, rules and the clock.

Read `results.py` first. `protocols.py` says what each file of a model must offer, and
`incumbent.py` when a result may be called optimal.
"""
