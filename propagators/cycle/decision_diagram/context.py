"""The records and the memory that the kernels of a forward pass share.

Two limits on the cost of a partial plan appear throughout. Above `max_cost` it is proven to exceed
the cutoff, and is dropped. Above `baseline` + `reach` it only looks bad, so it is kept, but in a
coarse state.
"""

from typing import NamedTuple

import numpy as np

from propagators.cycle.decision_diagram.diagram import Diagram
from propagators.cycle.problem import PERIOD
from propagators.numerics.arrays import Floats, Ints, Records

# What the pass knows of one period, which is one layer of the diagram.
LAYER = np.dtype(
    [
        ("opening", "f8"),  # the cost before a first review in this period
        ("after", "f8"),  # a lower bound on the cost to go from a review here
        ("estimate", "f8"),  # an estimate of that cost, which need not be a bound
        ("fewest_reviews", "f8"),  # the fewest reviews from here to the end, if they are limited
        ("best_total", "f8"),  # the least cost so far of a state here, plus the estimate
        ("reach", "f8"),  # this and the next three: see `forward_pass.Resolution`
        ("blur", "f8"),
        ("grain", "f8"),
        ("steep", "f8"),
    ]
)

# The settings of the pass, and the period and the cycle that it is expanding. Kernels call the one
# record of this type `ctx`.
CONTEXT = np.dtype(
    [
        # These are fixed for the whole pass.
        ("relaxed", "i8"),  # 1 in a relaxed pass, and 0 in a restricted one
        ("width", "i8"),  # the most states that one cycle may lead to, coarse ones aside
        ("max_reviews", "i8"),  # the limit on reviews, or UNCOUNTED
        ("kept_from", "i8"),  # the first period whose states keep their stocks to the end
        ("multiplier", "f8"),  # the Lagrange multiplier on each review
        ("unit_share", "f8"),  # see `PassSpec`
        ("cutoff", "f8"),  # the cutoff plus the refund, so that it compares with path lengths
        ("position", "f8"),  # the position before the first period
        ("tail_cell", "f8"),  # the width of the narrowest cell of tail bounds
        # These are set for each period.
        ("start", "i8"),  # the period
        ("max_position", "i8"),  # no position before a review in it is higher
        ("period", PERIOD),  # its demand and costs
        ("layer", LAYER),  # its resolution
        # These are set for each cycle that starts in the period.
        ("cycle", "i8"),  # its index in the domain
        ("end", "i8"),  # the period of the next review
        ("last", "i8"),  # 1 if it ends the plan
        ("low", "i8"),  # its lowest level
        ("high", "i8"),  # its highest level
        ("stock", "f8"),  # a lower bound on the mean position after its review
        ("bound", "f8"),  # a lower bound on its cost, with the multiplier
        ("rate", "f8"),  # the rate of its `cost_line`
        ("constant", "f8"),  # the constant of that line, with the multiplier
        ("max_cost", "f8"),  # the most that a partial plan within the cutoff can cost up to `end`
        ("baseline", "f8"),  # the cost up to `end` at which a plan looks as good as the best
        ("reviews_allowed", "f8"),  # the most reviews that a plan may have made before this one
        ("tail_floor", "f8"),  # tail bounds up to this share one coarse state at `end`
    ]
)


class Memory(NamedTuple):
    """The diagram that a forward pass builds, and the scratch that it uses."""

    diagram: Diagram  # the result
    slots: Ints  # [period, slot] is the index of a coarse state, or NONE
    ranges: Records  # the LEVEL_RANGE records of the current cycle
    groups: Records  # the GROUP records into which those are merged
    rows: Floats  # scratch for survival functions
    # What one more unit of position can cost after the current cycle: see `marginals.py`.
    cell: int  # the units in each column of the two rows below
    later_holding: Floats  # holding plus a share of the unit cost; it only decides what to merge
    later_cost: Floats  # holding plus the whole unit cost; it is a true upper bound
