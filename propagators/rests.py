"""Rests: labels for the partial plans that are too dear to follow closely.

A rest sums up its plans' stock in two numbers, each of which a cycle updates by one addition.

- From below, the mean position is at least a *water line*: the highest earlier level, less the mean
  demand since. That gives a cycle a least cost.
- From above, P(position >= x) <= exp(-decay (x - ceiling)). A review to level S raises the ceiling
  to at least S. Demand d multiplies the bound by E exp(-decay d), which lowers the ceiling by
  that period's drift.

Both are kept with the mean demand or the drift to date added, as `supply` and `ceiling`, so that
they change only at a review. A rest takes the least supply and the highest ceiling of all that join
it, which is valid whatever joins. To keep it tight, a period has rests for many ceilings: narrow
cells just above what any plan needs, and cells that double in width higher up. A plan cannot then
gain by a high ceiling without having paid for the stock.
"""

import math
from typing import NamedTuple

from propagators.arrays import Ints, Record, Records
from propagators.diagram import FINISH, NONE, VALUES, Diagram, DiagramFullError, add_arc, add_label
from propagators.filtering import cost_line, highest_level
from propagators.problem import Problem
from propagators.runtime.jit import inner
from propagators.service_level import CERTAIN

CELLS = 8  # of one width
SLOTS = 1 + 12 * CELLS


class Step(NamedTuple):
    """One cycle, as a sweep takes it."""

    cycle: int
    start: int
    end: int
    last: bool
    low: int
    high: int
    toll: float
    bound: float  # with the toll
    rate: float  # see `cost_line`
    constant: float  # with the toll
    most: float  # that a partial plan may cost up to `end`
    mean_before: float
    drift_before: float
    ground: float  # the ceiling up to which all share one rest at `end`
    width: float  # of the narrowest cell
    decay: float
    position: float
    relaxed: bool
    cell: int  # of the marginal costs


@inner
def begin_step(
    problem: Problem,
    cycles: Records,
    index: int,
    toll: float,
    most: float,
    relaxed: bool,
    cell: int,
) -> Step:
    cycle, periods = cycles[index], problem.periods
    start, end = cycle["start"], cycle["end"]
    rate, constant = cost_line(problem, start, end)
    in_transit = periods[end + problem.lead_time]["mean_before"] - periods[end]["mean_before"]
    return Step(
        index,
        start,
        end,
        end == problem.reviewable,
        cycle["low"],
        cycle["high"],
        toll,
        cycle["bound"] + toll,
        rate,
        constant + toll,
        most,
        periods[start]["mean_before"],
        periods[start]["drift_before"],
        max(periods[end]["drift_before"] + in_transit, problem.position),
        max(0.25, 0.6 * periods[-1]["drift_before"] / (len(periods) - 1)),
        problem.decay,
        float(problem.position),
        relaxed,
        cell,
    )


@inner
def rough_cost(step: Step, label: Record, level: int) -> float:
    """A bound on the cycle's cost from this label at this level or above."""
    line = max(label["supply"] - step.mean_before, level)
    return float(max(step.bound, step.rate * line + step.constant))


@inner
def extend(target: Record, source: Record, step: Step, levels: tuple[int, int]) -> None:
    """Widen the target's two numbers to cover the source's plans at these levels."""
    target["supply"] = min(target["supply"], max(source["supply"], levels[0] + step.mean_before))
    target["ceiling"] = max(target["ceiling"], source["ceiling"], levels[1] + step.drift_before)


@inner
def send_to_rests(
    diagram: Diagram, slots: Ints, step: Step, source: int, low: int, high: int, cost: float
) -> None:
    """Carry a label through the cycle at levels `low` to `high`, which cost at least `cost`."""
    label = diagram.labels[source]
    own = math.floor(max(-1.0, label["ceiling"] - step.drift_before))
    while step.relaxed and low <= high:
        cost = max(cost, rough_cost(step, label, low))
        if label["cost"] + cost > step.most:
            return
        if step.last:
            add_arc(diagram, source, FINISH, step.cycle, (low, high), cost, True)
            return
        # Levels up to the label's own ceiling leave it as it is, and in the same cell.
        slot, top = label["slot"], min(own, high)
        if high > own or slot == NONE or label["ceiling"] <= step.ground:
            top = max(low, top, highest_level(step.rate, cost - step.constant, high))
            ceiling = max(label["ceiling"], top + step.drift_before)
            slot, limit, width = 0, step.ground, step.width
            if ceiling > step.ground:
                while ceiling - step.ground >= (CELLS - 2) * width:
                    slot, width = slot + CELLS, 2 * width
                cell = math.floor(ceiling / width)
                slot, limit = 1 + (slot + cell % CELLS) % (SLOTS - 1), (cell + 1) * width
            top = min(high, max(top, math.ceil(limit - step.drift_before) - 1))
        if slots[step.end, slot] == NONE:
            slots[step.end, slot] = add_label(diagram, step.end)
        rest = slots[step.end, slot]
        diagram.labels[rest]["slot"] = slot
        extend(diagram.labels[rest], label, step, (low, top))
        add_arc(diagram, source, rest, step.cycle, (low, top), cost, True)
        low = top + 1


@inner
def send_distant(diagram: Diagram, slots: Ints, step: Step, reach: float, hub: int) -> int:
    """Send every label whose total through the cycle must exceed `reach` to the rests.

    A level above a label's ceiling makes that ceiling irrelevant, so for those levels a hub stands
    for all the labels. Returns the hub; pass it again if every label is sent again.
    """
    if not step.relaxed:
        return hub
    labels, joined, index = diagram.labels, hub != NONE, diagram.heads[step.start]
    # The hub's first arc takes every level up to here, and so every ceiling up to here too.
    shared = highest_level(step.rate, step.bound - step.constant, step.high) + step.drift_before
    while index != NONE:
        label, source, index = labels[index], index, labels[index]["next"]
        total = label["cost"] + rough_cost(step, label, step.low)
        if not total > reach or label["cost"] == math.inf:
            continue
        if step.last:
            send_to_rests(diagram, slots, step, source, step.low, step.high, step.bound)
            continue
        if not joined:
            if hub == NONE:
                hub = add_label(diagram, NONE)
                labels[hub]["supply"] = labels[hub]["ceiling"] = step.position
            add_arc(diagram, source, hub, NONE, (0, 0), 0.0, False)
        if total <= step.most and label["ceiling"] > shared:
            top = min(step.high, math.floor(label["ceiling"] - step.drift_before))
            send_to_rests(diagram, slots, step, source, step.low, top, step.bound)
    if hub != NONE and not step.last:
        send_to_rests(diagram, slots, step, hub, step.low, step.high, step.bound)
    return hub


@inner
def spell_out(diagram: Diagram, step: Step, label: Record) -> None:
    """Give a rest survival functions: the opening stock's below, and its ceiling's above."""
    if label["upper_size"] != NONE:
        return
    floor, at = diagram.labels[1 + step.start], diagram.used[VALUES]
    ceiling = label["ceiling"] - step.drift_before + 1e-6
    base = max(-1, math.floor(ceiling))
    size = max(0, math.ceil(ceiling - math.log(CERTAIN) / step.decay) - base)
    if at + size > len(diagram.values):
        raise DiagramFullError
    chance, ratio = math.exp(-step.decay * (base + 1 - ceiling)), math.exp(-step.decay)
    for index in range(size):
        diagram.values[at + index], chance = chance, chance * ratio
    diagram.used[VALUES] += size
    label["upper_base"], label["upper_at"], label["upper_size"] = base, at, size
    label["lower_base"], label["lower_at"] = floor["lower_base"], floor["lower_at"]
    label["lower_size"] = floor["lower_size"]
