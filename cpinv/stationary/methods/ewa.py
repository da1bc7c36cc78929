"""EWA of Broekmeulen and Van Donselaar (2009): packs, on the position less expected waste."""

from cpinv.stationary.methods import packs
from cpinv.stationary.rule_tuning.best_rule import tuning_method

solve = tuning_method(lambda search: packs.tune(search, "ewa"))
