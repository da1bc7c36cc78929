"""Counts that add up over windows and items, and the figures that they give."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpinv.backtests.replay import Course
from cpinv.backtests.results import Figures, Policy
from cpinv.core.results import Evaluation
from cpinv.demand.sampling import share_interval
from propagators.numerics.arrays import Floats

RESAMPLES = 1000


class Tally(NamedTuple):
    """Service counts only the periods that an order can reach. Stock and cost count them all."""

    cycles: float
    served_cycles: float
    periods: float
    served_periods: float
    demand: float
    unmet: float
    cost: float
    stock: float  # the mean over the window
    orders: float
    waste: float
    windows: float = 1


def cycle_ends(reviews: Sequence[int], lead: int, periods: int) -> list[int]:
    """By index: before the arrival from each review after the first period, and the last."""
    return sorted({*(period + lead - 2 for period in reviews if period > 1), periods - 1})


def achieved(course: Course, sales: Floats, reviews: Sequence[int], lead: int) -> Tally:
    """Count what a plan with these `reviews` did on its `course` through the real sales."""
    stock = np.array(course.stock)
    by_period = (stock >= 0).astype(float), sales, np.array(course.unmet), np.maximum(stock, 0)
    return _tally(by_period, course.cost, course.waste, reviews, lead)


def promised(plan: Evaluation, reviews: Sequence[int], lead: int) -> Tally:
    """Count the same as `achieved`, from what the plan's evaluation expects."""
    service, demand, filled, stock = np.array(
        [(p.service_level, p.expected_demand, p.fill_rate, p.expected_stock) for p in plan.periods]
    ).T
    unmet, waste = demand * (1 - filled), plan.key_figures.get("expected_waste", 0.0)
    return _tally((service, demand, unmet, stock), plan.cost or 0, waste, reviews, lead)


def _tally(
    by_period: Sequence[Floats], cost: float, waste: float, reviews: Sequence[int], lead: int
) -> Tally:
    """Add up each period's chance of no shortage, demand, unmet demand and stock on hand."""
    served, demand, unmet, held = by_period
    ends = cycle_ends(reviews, lead, len(served))
    return Tally(
        cycles=len(ends),
        served_cycles=float(served[ends].sum()),
        periods=len(served) - lead,
        served_periods=float(served[lead:].sum()),
        demand=float(demand[lead:].sum()),
        unmet=float(unmet[lead:].sum()),
        cost=cost,
        stock=float(held.mean()),
        orders=len(reviews),
        waste=waste,
    )


def policy(name: str, tallies: Floats, seed: int | None = None) -> Policy:
    """`tallies` has the achieved and the promised one of each part. A `seed` resamples those."""
    real, said = (Tally(*row) for row in tallies.sum(axis=0).tolist())
    figures = _figures(real)
    low, high = share_interval(figures.cycle_service, round(real.cycles))
    if seed is not None:
        # Few parts, or parts without a miss, can resample to less doubt than chance alone leaves.
        ends = _resampled(tallies[:, 0, 0], tallies[:, 0, 1], seed)
        low, high = min(low, ends[0]), max(high, ends[1])
    return Policy(
        name=name,
        **vars(figures),
        cycle_service_interval=(low, high),
        cycles=round(real.cycles),
        promised=_figures(said),
    )


def _figures(tally: Tally) -> Figures:
    return Figures(
        cycle_service=tally.served_cycles / tally.cycles,
        period_service=tally.served_periods / tally.periods,
        fill_rate=max(0.0, 1 - tally.unmet / tally.demand) if tally.demand > 0 else 1.0,
        cost=tally.cost,
        mean_stock=tally.stock / tally.windows,
        waste=tally.waste,
        orders=round(tally.orders),
    )


def _resampled(cycles: Floats, served: Floats, seed: int) -> list[float]:
    rng, count = np.random.default_rng(seed), len(cycles)
    draws = (rng.integers(count, size=count) for _ in range(RESAMPLES))
    shares = [served[drawn].sum() / cycles[drawn].sum() for drawn in draws]
    ends: list[float] = np.quantile(shares, [0.025, 0.975]).tolist()
    return ends
