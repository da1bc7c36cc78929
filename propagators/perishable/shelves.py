"""Stock by age, on many shelves at once.

A shelf is one possible state of the stock: that of one sampled demand path, or one state of the
exact distribution. Each array has an entry or a column for each shelf, and `weights` holds the
shelves' probabilities. `net` is the stock of all ages less the backlog, and a batch is what is left
of one delivery. A period calls `receive`, `serve` and `sell` in turn.
"""

from propagators.numerics.arrays import Floats, Ints
from propagators.runtime.jit import kernel

SERVICE, UNMET = range(2)  # the rows of `serve`'s sums


@kernel
def order(position: Floats, level: float, pack: float, minimum: float, orders: Floats) -> None:
    """Set `orders` to what each shelf orders, given its inventory position.

    A shelf below `level` orders the difference, raised to `minimum` and then to whole packs.
    """
    for shelf in range(len(orders)):
        short = level - position[shelf]
        orders[shelf] = max(short, minimum) if short > 0 else 0.0
    if pack > 1:
        for shelf in range(len(orders)):
            orders[shelf] = int((orders[shelf] + pack - 0.5) / pack) * pack


@kernel
def receive(batch: Floats, net: Floats) -> None:
    """Add a delivered `batch` to `net`, and take out of the batch what goes to fill a backlog."""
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
    """Compute a period's service level and its mean unmet demand, before the demand is drawn.

    Demand is at most `low + i * grain` with the chance `cdf[i]`, and exceeds that amount by
    `loss[i]` on average. An empty `loss` leaves unmet demand at 0.

    The shelves are several independent copies of a sample, one after another. Each copy's results
    go to its column of `sums`, in the rows SERVICE and UNMET.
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
    outflow: Floats,
) -> tuple[float, float, float, int]:
    """Take one period's `demand` out of `batches` and `net`, and return the period's figures.

    `batches` has a row for each batch, from the oldest to the freshest. If the oldest `expires`,
    what is left in its row is waste. `outflow` is set to all that left the inventory position,
    which is the waste and the demand that was not lost.

    The figures are the mean stock carried, the mean waste, the mean lost sales, and the number of
    leading rows that can be dropped because they have expired or are empty on every shelf.
    """
    count, carried, wasted, lost_sales = len(batches), 0.0, 0.0, 0.0
    for shelf in range(len(net)):
        outflow[shelf] = demand[shelf]
    for turn in range(count):
        batch = batches[count - 1 - turn if lifo else turn]
        for shelf in range(len(net)):
            taken = min(batch[shelf], outflow[shelf])
            batch[shelf] -= taken
            outflow[shelf] -= taken
    share = 1.0 if lost else 0.0
    for shelf in range(len(net)):
        lost_sales += weights[shelf] * share * outflow[shelf]
        outflow[shelf] = demand[shelf] - share * outflow[shelf]
    if expires:
        oldest = batches[0]
        for shelf in range(len(net)):
            wasted += weights[shelf] * oldest[shelf]
            outflow[shelf] += oldest[shelf]
    for shelf in range(len(net)):
        net[shelf] -= outflow[shelf]
        carried += weights[shelf] * max(net[shelf], 0.0)
    emptied, shelf = int(expires), 0
    while emptied < count and batches[emptied, shelf] == 0:
        shelf += 1
        if shelf == len(net):
            emptied, shelf = emptied + 1, 0
    return carried, wasted, lost_sales, emptied


@kernel
def merge(table: Floats, weights: Floats, negligible: float, slots: Ints) -> int:
    """Merge the equal columns of `table`, and return how many distinct ones there are.

    The distinct columns move to the front, each with the sum of its weights. A column whose weight
    is below `negligible` is dropped. `slots` is scratch space for a hash table. It must be all
    zeros, and its length a power of two above the number of columns.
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
