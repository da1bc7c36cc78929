"""The papers' own methods for perishable stock, against which the heuristic is compared.

Read `program.py` first, the MILP of Pauls-Worm et al. (2013). The other files hold the three
methods of Hendrix et al. (2013).
"""
