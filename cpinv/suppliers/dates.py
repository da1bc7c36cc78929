"""The order dates that look cheapest for all items together."""

from collections.abc import Iterator

import numpy as np

from cpinv.suppliers.network import Network
from propagators.numerics.arrays import Flags, Floats

WIDEST, NARROWEST = 64, 8
WORK = 4e7  # the cycles that one search may add up, unless its beam is at its narrowest
REMEMBERED = 4  # calendars that agree on this many last dates count as one


def likely_dates(network: Network, shares: Floats, cost: float) -> Flags:
    """Return the dates that look cheapest at this `cost` each, by a beam search over the periods.

    A partial calendar is judged by what its dates and the items' cycles have cost so far. What is
    still to come is taken as the sum of each item's least cost under its `shares`.
    """
    periods, onward = network.periods, network.onward(shares)
    width = int(np.clip(WORK / network.cycles.size, NARROWEST, WIDEST))
    calendars: list[tuple[int, ...]] = [()]
    paid, reached = np.zeros(1), network.first[None]  # from this period on, for each calendar
    for period in range(periods):
        skipped = reached[:, 1:]
        ends = np.subtract(network.ends(period), period + 1)
        ordered = skipped.copy()
        ordered[:, ends] = np.minimum(ordered[:, ends], reached[:, :1] + network.ways_on(period))
        calendars += [(*dates, period) for dates in calendars]
        paid, reached = np.append(paid, paid + cost), np.concatenate([skipped, ordered])
        totals = paid + (reached + onward[period + 1 :]).min(axis=1).sum(axis=1)
        best: dict[tuple[int, ...], int] = {}
        for index in np.argsort(totals, kind="stable").tolist():
            best.setdefault(calendars[index][-REMEMBERED:], index)
        kept = list(best.values())[:width]
        calendars, paid, reached = [calendars[index] for index in kept], paid[kept], reached[kept]
    return np.isin(np.arange(periods), calendars[0])


def neighbours(dates: Flags) -> Iterator[Flags]:
    """Yield each set of dates that has one of these dropped or moved by a period, or one more."""
    for period in range(len(dates)):
        changed = dates.copy()
        changed[period] = not dates[period]
        yield changed
        if period and dates[period - 1] != dates[period]:
            moved = changed.copy()
            moved[period - 1] = dates[period]
            yield moved


def estimated_cost(network: Network, dates: Flags, cost: float) -> float:
    """Estimate what the items cost if they may review only on these `dates`, at `cost` a date."""
    periods = np.flatnonzero(dates)
    onward = network.last[periods]
    stops = np.searchsorted(periods, periods + network.longest, "right").tolist()
    for index in reversed(range(len(periods) - 1)):
        start, later = periods[index], slice(index + 1, stops[index])
        ways = network.cycles[start, periods[later] - start - 1] + onward[later]
        np.minimum(onward[index], ways.min(axis=0, initial=np.inf), out=onward[index])
    ways = (network.first[periods] + onward).min(axis=0, initial=np.inf)
    return float(np.minimum(ways, network.first[-1]).sum()) + cost * len(periods)
