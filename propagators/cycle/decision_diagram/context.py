"""What the parts of a sweep share: its memory, its view of each period, and the cycle in hand."""

from typing import NamedTuple

import numpy as np

from propagators.cycle.decision_diagram.diagram import Diagram
from propagators.numerics.arrays import Floats, Ints, Records

OUTLOOK = np.dtype(
    [
        ("opening", "f8"),  # the cost before a first review in this period
        ("after", "f8"),  # a bound on the cost still to come
        ("guide", "f8"),  # a guess at it
        ("fewest", "f8"),  # reviews still to come
        ("promise", "f8"),  # the least cost of a label so far, plus the guide
        ("reach", "f8"),  # this and the next three: see `bands.Resolution`
        ("blur", "f8"),
        ("grain", "f8"),
        ("steep", "f8"),
    ],
    align=True,
)

STEP = np.dtype(
    [
        # The same in all steps of a sweep.
        ("relaxed", "i8"),
        ("width", "i8"),
        ("max_reviews", "i8"),
        ("kept_from", "i8"),  # the first period whose labels keep their stocks to the end
        ("multiplier", "f8"),  # on each review
        ("unit_share", "f8"),  # of the unit cost, in what merging is taken to cost
        ("cutoff", "f8"),  # with the multipliers
        ("position", "f8"),  # before the first period
        ("decay", "f8"),  # see `rests.py`
        ("cell", "f8"),  # the width of the narrowest cell of ceilings
        # The same in all cycles from one period.
        ("start", "i8"),
        ("top", "i8"),  # no position before this review is higher
        ("mean_before", "f8"),
        ("drift_before", "f8"),
        ("lag", "f8"),
        ("reach", "f8"),
        ("blur", "f8"),
        ("grain", "f8"),
        ("steep", "f8"),
        # The cycle in hand.
        ("cycle", "i8"),
        ("end", "i8"),
        ("last", "i8"),
        ("low", "i8"),
        ("high", "i8"),
        ("stock", "f8"),  # a bound on its mean opening position
        ("bound", "f8"),  # with the multiplier
        ("rate", "f8"),  # see `cost_line`
        ("constant", "f8"),  # with the multiplier
        ("most", "f8"),  # that a partial plan may cost up to `end`
        ("standard", "f8"),  # the cost up to `end` at which it would look as good as the best
        ("spare_reviews", "f8"),  # the most that it may have made before this one
        ("ground", "f8"),  # the ceiling up to which all share one rest at `end`
    ],
    align=True,
)


class Sweep(NamedTuple):
    diagram: Diagram
    slots: Ints  # [period, slot]: the rests
    bands: Records
    groups: Records
    rows: Floats
    # What a unit of the cycle in hand can cost after it, by cells of this many units.
    cell: int
    later_holding: Floats
    later_cost: Floats
