"""Rests: labels for the partial plans that are too costly to follow closely.

A rest sums up its plans' stock in two numbers, each of which a cycle updates by one addition.

- From below, the mean position is at least a *water line*: the highest earlier level, or mean
  position that an earlier cycle's tests need, less the mean demand since. That gives a cycle a
  least cost.
- From above, P(position >= x) <= exp(-decay (x - ceiling)). A review to level S raises the ceiling
  to at least S. Demand d multiplies the bound by E exp(-decay d), which lowers the ceiling by
  that period's drift. With packs the bound holds within each residue.

Both are kept with the mean demand or the drift to date added, as `supply` and `ceiling`, so that
they change only at a review. A rest takes the least supply and the highest ceiling of all that join
it, which is valid whatever joins. To keep it tight, a period has rests for many ceilings: narrow
cells just above what any plan needs, and cells that double in width higher up. A plan cannot then
gain by a high ceiling without having paid for the stock.
"""

import math

from propagators.cycle.bounds.filtering import highest_level
from propagators.cycle.decision_diagram.context import Sweep
from propagators.cycle.decision_diagram.diagram import (
    FINISH,
    NONE,
    Diagram,
    DiagramFullError,
    add_arc,
    add_label,
    close_label,
)
from propagators.cycle.problem import Problem
from propagators.cycle.service_level import CERTAIN, Stock, outflow
from propagators.numerics.arrays import Floats, Record
from propagators.numerics.distributions import demand_in
from propagators.runtime.jit import inner

CELLS = 8  # of one width
SLOTS = 1 + 12 * CELLS


@inner
def rough_cost(step: Record, label: Record, level: int) -> float:
    """A bound on the cycle's cost from this label at this level or above."""
    line = max(label["supply"] - step["mean_before"], level - step["lag"])
    return float(max(step["bound"], step["rate"] * line + step["constant"]))


@inner
def _level_for(step: Record, cost: float, high: int) -> int:
    """The highest level up to `high` that the cost line does not charge more than `cost`."""
    return highest_level(step["rate"], cost - step["constant"] + step["rate"] * step["lag"], high)


@inner
def extend(target: Record, source: Record, step: Record, levels: tuple[int, int]) -> None:
    """Widen the target's two numbers to cover the source's plans at these levels."""
    line = max(levels[0] - step["lag"], step["stock"]) + step["mean_before"]
    target["supply"] = min(target["supply"], max(source["supply"], line))
    target["ceiling"] = max(target["ceiling"], source["ceiling"], levels[1] + step["drift_before"])


@inner
def send_to_rests(
    sweep: Sweep, step: Record, source: int, low: int, high: int, cost: float
) -> None:
    """Carry a label through the cycle at levels `low` to `high`, which cost at least `cost`."""
    diagram, slots = sweep.diagram, sweep.slots
    label = diagram.labels[source]
    own = math.floor(max(-1.0, label["ceiling"] - step["drift_before"]))
    while step["relaxed"] and low <= high:
        cost = max(cost, rough_cost(step, label, low))
        if label["cost"] + cost > step["most"]:
            return
        if step["last"]:
            add_arc(diagram, source, FINISH, step["cycle"], (low, high), cost, True)
            return
        # Levels up to the label's own ceiling leave it as it is, and in the same cell.
        slot, top = label["slot"], min(own, high)
        if high > own or slot == NONE or label["ceiling"] <= step["ground"]:
            top = max(low, top, _level_for(step, cost, high))
            slot, limit = _cell_of(step, max(label["ceiling"], top + step["drift_before"]))
            top = min(high, max(top, math.ceil(limit - step["drift_before"]) - 1))
        if slots[step["end"], slot] == NONE:
            slots[step["end"], slot] = add_label(diagram, step["end"])
        rest = slots[step["end"], slot]
        diagram.labels[rest]["slot"] = slot
        extend(diagram.labels[rest], label, step, (low, top))
        add_arc(diagram, source, rest, step["cycle"], (low, top), cost, True)
        low = top + 1


@inner
def _cell_of(step: Record, ceiling: float) -> tuple[int, float]:
    """The slot of the rest for this ceiling, and the ceiling at which its cell ends."""
    if ceiling <= step["ground"]:
        return 0, step["ground"]
    slot, width = 0, step["cell"]
    while ceiling - step["ground"] >= (CELLS - 2) * width:
        slot += CELLS
        width *= 2
    cell = math.floor(ceiling / width)
    return 1 + (slot + cell % CELLS) % (SLOTS - 1), (cell + 1) * width


@inner
def send_distant(sweep: Sweep, step: Record, reach: float, hub: int) -> int:
    """Send every label whose total through the cycle must exceed `reach` to the rests.

    A level above a label's ceiling makes that ceiling irrelevant, so for those levels a hub stands
    for all the labels. Returns the hub; pass it again if every label is sent again.
    """
    if not step["relaxed"]:
        return hub
    diagram, joined = sweep.diagram, hub != NONE
    labels, index = diagram.labels, diagram.heads[step["start"]]
    # The hub's first arc takes every level up to here, and so every ceiling up to here too.
    shared = _level_for(step, step["bound"], step["high"]) + step["drift_before"]
    while index != NONE:
        source, label = index, labels[index]
        index = label["next"]
        cost = rough_cost(step, label, step["low"])
        total = label["cost"] + cost
        if not total > reach or label["cost"] == math.inf:
            continue
        # A hub would forget the stock that makes this cycle costlier.
        if step["last"] or (reach > -math.inf and cost > step["bound"]):
            send_to_rests(sweep, step, source, step["low"], step["high"], cost)
            continue
        if not joined:
            if hub == NONE:
                hub = add_label(diagram, NONE)
                labels[hub]["supply"] = labels[hub]["ceiling"] = step["position"]
            add_arc(diagram, source, hub, NONE, (0, 0), 0.0, False)
        if total <= step["most"] and label["ceiling"] > shared:
            top = min(step["high"], math.floor(label["ceiling"] - step["drift_before"]))
            send_to_rests(sweep, step, source, step["low"], top, step["bound"])
    if hub != NONE and not step["last"]:
        send_to_rests(sweep, step, hub, step["low"], step["high"], step["bound"])
    return hub


@inner
def spell_out(problem: Problem, diagram: Diagram, step: Record, index: int, spare: Floats) -> None:
    """Give a rest survival functions. The lower one is the opening stock's.

    The upper one starts a period earlier, from the ceiling and from the highest level so far, and
    goes through that period's demand.
    """
    label, period = diagram.labels[index], step["start"] - 1
    ceiling = label["ceiling"] - problem.periods[period]["drift_before"] + 1e-6
    base = max(-1, min(step["top"], math.floor(ceiling)))
    top = min(step["top"], math.ceil(ceiling - math.log(CERTAIN) / step["decay"]))
    size = max(0, top - base)
    demand, low = demand_in(problem.masses, period)
    if 3 * size + 5 * len(demand) > len(spare):
        raise DiagramFullError
    chance, ratio = math.exp(-step["decay"] * (base + 1 - ceiling)), math.exp(-step["decay"])
    for x in range(size):
        spare[x] = chance
        chance *= ratio
    upper = Stock(base, spare[:size])
    ready = outflow(demand, low, spare[size:], problem.residues, period, period + 1)
    close_label(diagram, index, upper, upper, ready)
    floor = diagram.labels[1 + step["start"]]
    label["lower_base"] = floor["lower_base"]
    label["lower_at"] = floor["lower_at"]
    label["lower_size"] = floor["lower_size"]
