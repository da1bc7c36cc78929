"""Warnings for a cell so far above the rest of its item that it is probably a mistake.

A cell of 100,000 among forecasts near 30 gets a warning, and is planned as it stands. A promotion
at 300 gets none. Nor does a season that climbs to 3,000, since what counts is the jump from the
next highest value, and not the distance from the average.
"""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from cpinv.files.forecasts.entries import Entries
from cpinv.files.inventory.item_rows import ItemRows
from cpinv.files.request import Item
from propagators.numerics.arrays import Floats, Ints

JUMP = 50  # a lost decimal point makes a cell 100 times as large
RARE_JUMP = 500  # where real demand does jump: between empty periods, or for a run of periods
MOST_CELLS = 3  # that may stand out together in one series
# Lower values count as this much, since a slow mover may well go from 0.1 to 20.
SMALL_DEMAND, SMALL_CV = 10.0, 0.2


def outlier_warnings(
    item: Item, entries: Entries, own: Ints, tables: Sequence[ItemRows]
) -> list[str]:
    """Return a warning that names the item's outlying cells, or nothing if it has none.

    `own` are the item's entries, one for each period. `tables` give one value for all its periods.
    """
    cells = "; ".join(dict.fromkeys([*_by_period(entries, own), *_one_sd(item, tables)]))
    return [f"{cells}: check it, since it is planned as it stands"] if cells else []


def _by_period(entries: Entries, own: Ints) -> Iterator[str]:
    """Describe the outliers among the means, the spreads and each period's highest quantile."""
    sd, cv = entries.parameters.get("sd"), entries.parameters.get("cv")
    for given in ([entries.mean], [sd], [cv], entries.quantiles.values()):
        if columns := [numbers for numbers in given if numbers]:
            values = reduce(np.fmax, (numbers.values[own] for numbers in columns))
            places, others = _outliers(values, SMALL_CV if columns[0] is cv else SMALL_DEMAND)
            for entry, value in zip(own[places].tolist(), values[places], strict=True):
                cell = next(c.where(entry) for c in columns if c.values[entry] == value)
                date = entries.timeline.texts[entries.label[entry]]
                yield (
                    f"{cell} is {value:,.10g} for {'period ' * date.isdigit()}{date}, "
                    f"where other periods have at most {others:,.10g}"
                )


def _one_sd(item: Item, tables: Sequence[ItemRows]) -> Iterator[str]:
    """Describe an sd that one cell gives to all periods, if it dwarfs the highest mean."""
    for table in tables:
        if (sds := table.parameters.get("sd")) and item.mean is not None:
            for row in table.rows.get(item.name, ()):
                sd, peak = sds.values[row], item.mean.max()
                if sd > JUMP * max(peak, SMALL_DEMAND) and np.all(item.parameters.get("sd") == sd):
                    cell = f"{table.source}{sds.where(row)}"
                    yield f"{cell} is {sd:,.10g}, where the means are at most {peak:,.10g}"


def _outliers(values: Floats, small: float) -> tuple[list[int], float]:
    """Return the places of the few values far above all others, and the highest of the others."""
    if len(values) < 3 or values.max() <= JUMP * max(values.min(), small):
        return [], 0.0  # as for nearly every item, so this much must be quick
    order = np.argsort(-values)[: np.count_nonzero(values > 0)].tolist()
    intermittent = len(order) < 0.8 * len(values)
    # At least two values with demand remain for each that is singled out.
    for count in range(min(MOST_CELLS, len(order) // 3), 0, -1):
        places, others = sorted(order[:count]), float(values[order[count]])
        jump = RARE_JUMP if intermittent or 1 in np.diff(places) else JUMP
        if values[order[count - 1]] > jump * max(others, small):
            return places, others
    return [], 0.0
