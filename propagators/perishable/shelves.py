"""Stock by age on weighted shelves: one for each demand path, or for each possible state.

A table has a column for each shelf. `net` is a shelf's stock of all ages, less its backlog.
"""

from propagators.numerics.arrays import Floats, Ints
from propagators.runtime.jit import kernel

SERVICE, UNMET = range(2)  # the rows of `serve`'s sums


@kernel
def order(position: Floats, level: float, pack: float, minimum: float, orders: Floats) -> None:
    """The shortfall below `level`, if there is one, raised to `minimum` and to whole packs."""
    for shelf in range(len(orders)):
        short = level - position[shelf]
        orders[shelf] = max(short, minimum) if short > 0 else 0.0
    if pack > 1:
        for shelf in range(len(orders)):
            orders[shelf] = int((orders[shelf] + pack - 0.5) / pack) * pack


@kernel
def receive(batch: Floats, net: Floats) -> None:
    """A batch arrives, and first clears any backlog."""
    for shelf in range(len(net)):
        net[shelf] += batch[shelf]
        batch[shelf] = min(batch[shelf], max(net[shelf], 0.0))


@kernel
def serve(
    cdf: Floats,
    loss: Floats,
    low: float,
    grain: float,
    net: Floats,
    weights: Floats,
    sums: Floats,
) -> None:
    """The chance that a period is served and its mean unmet demand, in each copy of a sample.

    At `low` + i x `grain` units, demand is no more with chance cdf[i], and exceeds them by loss[i]
    on average. An empty `loss` leaves unmet demand at 0.
    """
    copies, last = sums.shape[1], len(cdf) - 1
    size, scale = len(net) // copies, 1.0 / grain
    for copy in range(copies):
        stocks, shares = net[copy * size : (copy + 1) * size], weights[copy * size :]
        service, unmet = 0.0, 0.0
        for shelf in range(size):
            place = min((stocks[shelf] - low) * scale, last)
            if place >= 0:
                point = int(place)
                chance = cdf[point]
                if grain > 1 and point < last:
                    chance += (place - point) * (cdf[point + 1] - chance)
                service += shares[shelf] * chance
        for shelf in range(size if len(loss) else 0):
            above = max(stocks[shelf], 0.0) - low
            place = min(max(above, 0.0) * scale, last)
            point = int(place)
            short = loss[point] + (place - point) * (loss[min(point + 1, last)] - loss[point])
            unmet += shares[shelf] * (short + max(-above, 0.0))
        sums[SERVICE, copy], sums[UNMET, copy] = copies * service, copies * unmet


@kernel
def sell(
    batches: Floats,
    net: Floats,
    demand: Floats,
    lifo: bool,
    lost: bool,
    expires: bool,
    weights: Floats,
    gone: Floats,
) -> tuple[float, float, float, int]:
    """One period of `batches`, oldest first.

    Returns the mean stock carried, waste and lost sales, and how many of the oldest are spent.
    If the oldest batch `expires`, what is left in its row is the waste. `gone` gets all that left
    the position: waste, and demand that was not lost.
    """
    count, carried, wasted, missed = len(batches), 0.0, 0.0, 0.0
    for shelf in range(len(net)):
        gone[shelf] = demand[shelf]
    for turn in range(count):
        batch = batches[count - 1 - turn if lifo else turn]
        for shelf in range(len(net)):
            taken = min(batch[shelf], gone[shelf])
            batch[shelf] -= taken
            gone[shelf] -= taken
    share = 1.0 if lost else 0.0
    for shelf in range(len(net)):
        missed += weights[shelf] * share * gone[shelf]
        gone[shelf] = demand[shelf] - share * gone[shelf]
    if expires:
        oldest = batches[0]
        for shelf in range(len(net)):
            wasted += weights[shelf] * oldest[shelf]
            gone[shelf] += oldest[shelf]
    for shelf in range(len(net)):
        net[shelf] -= gone[shelf]
        carried += weights[shelf] * max(net[shelf], 0.0)
    spent, shelf = int(expires), 0
    while spent < count and batches[spent, shelf] == 0:
        shelf += 1
        if shelf == len(net):
            spent, shelf = spent + 1, 0
    return carried, wasted, missed, spent


@kernel
def merge(table: Floats, weights: Floats, negligible: float, slots: Ints) -> int:
    """Move each distinct shelf to the front with its total weight, and count them.

    `slots` is a hash table of zeros, whose length is a power of two above the number of shelves.
    """
    rows, count, mask = len(table), 0, len(slots) - 1
    for shelf in range(len(weights)):
        if weights[shelf] < negligible:
            continue
        slot = 0
        for row in range(rows):
            slot = (slot * 40503 + int(table[row, shelf]) * 97) & mask
        while slots[slot]:
            known, row = slots[slot] - 1, 0
            while row < rows and table[row, known] == table[row, shelf]:
                row += 1
            if row == rows:
                weights[known] += weights[shelf]
                break
            slot = (slot + 1) & mask
        if not slots[slot]:
            for row in range(rows):
                table[row, count] = table[row, shelf]
            weights[count] = weights[shelf]
            count += 1
            slots[slot] = count
    return count
