"""A primal-dual interior-point method with Mehrotra's predictor and corrector.

It drives the products of slacks and prices to 0 together. An iterate keeps every bound, but may
overload a scenario or a limit until the method is near its end.
"""

from collections.abc import Iterator

import numpy as np

from cpinv.delivery.newton import Iterate, Newton, Parts
from cpinv.delivery.program import Program
from cpinv.delivery.tables import Array

_LIMIT = 1 - 1e-13  # loads aim just below 1, so that rounding does not carry them over


def iterates(program: Program, guess: Array) -> Iterator[Iterate]:
    """Ever better iterates, from near the fill `guess`, until rounding leaves no step to take."""
    weights = _weights(program)
    now: Iterate | None = _start(program, guess, weights)
    while now is not None:
        yield now
        try:
            with np.errstate(over="raise", divide="raise", invalid="raise"):
                now = _advance(program, now, *_direction(program, now, weights))
        except (FloatingPointError, np.linalg.LinAlgError):
            return


def _weights(program: Program) -> Array:
    """Each inequality's share of the slackness. A load counts once for each item in it."""
    items, limits = program.room_load.shape
    stocks, kinks = np.ones((items, program.scenarios)), np.ones(program.kinks.count)
    loads = np.full(program.scenarios + limits, float(items))
    weights = Parts(stocks, stocks, np.ones(items), kinks, kinks, loads).flat()
    return np.asarray(weights / weights.sum())


def _start(program: Program, guess: Array, weights: Array) -> Iterate:
    margin = 0.1 * program.stride
    fill = np.clip(guess, margin, 0.8)
    room = fill.max(axis=1) + margin.max(axis=1)
    point = program.at(fill, room)
    at_stake = (np.abs(point.cost_slope) * fill).sum() + (program.room_cost * room).sum()
    at_stake += point.cost - point.smooth_cost
    products = (at_stake or program.kinks.rise.sum() or 1.0) * weights
    kinks, loads = program.kinks.centred(fill, room, products[0]), np.maximum(1 - point.loads, 0.5)
    slacks = Parts(fill, room[:, None] - fill, 1 - room, *kinks, loads).flat()
    return Iterate(program, point, slacks, products / slacks)


def _direction(program: Program, now: Iterate, weights: Array) -> tuple[Array, Array]:
    """The changes in slacks and prices, cut short of any bound."""
    newton = Newton(now)
    slackness = now.slackness
    slacks, prices = newton.step(np.zeros_like(weights), _LIMIT)
    slacks, prices = _short_of(now.slacks, slacks, 1.0), _short_of(now.prices, prices, 1.0)
    left = float(((now.slacks + slacks) * (now.prices + prices)).sum()) / slackness
    # Slackness that fell far below the other errors would pin the iterate to its bounds.
    shrink = min(max(left**3, 0.05 * _error(program, now) / slackness, 1e-4), 1.0)
    # The corrector also makes room for the curvature of the risk along the predictor.
    curvature = (now.point.load_bend * now.parts(slacks).floor ** 2).sum(axis=0) / 2
    limits = np.full(len(now.point.loads), _LIMIT)
    limits[: program.scenarios] -= np.minimum(curvature, 0.5)
    slacks, prices = newton.step(shrink * slackness * weights - slacks * prices, limits)
    share = max(0.995, 1 - shrink)
    return _short_of(now.slacks, slacks, share), _short_of(now.prices, prices, share)


def _short_of(values: Array, changes: Array, share: float) -> Array:
    """`changes`, scaled down if need be so that no value loses more than `share` of itself."""
    return changes * (share / max(-float((changes / values).min()), share))


def _error(program: Program, now: Iterate) -> float:
    """How far the loads and the gradient are from their conditions, in money."""
    point, prices = now.point, now.price_parts
    overload = np.abs(point.loads + now.parts(now.slacks).loads - _LIMIT)
    by_fill, _ = program.kinks.added(*now.slopes, prices.under)
    slope = np.abs(by_fill - prices.floor + prices.ceiling)
    reach = np.minimum(point.fill, program.stride)
    return float((prices.loads * overload).sum() + (slope * reach).sum())


def _advance(program: Program, now: Iterate, slacks: Array, prices: Array) -> Iterate | None:
    """Take as much of a step as the Lagrangian's quadratic model can be trusted for.

    Far out in its tail a risk is flat, so a full step can fall to where it is steep.
    """
    point, load_prices = now.point, now.load_prices
    change = now.parts(slacks)
    by_fill, by_room = now.slopes
    linear = (by_fill * change.floor).sum() - (by_room * change.span).sum()
    quadratic = (point.bend(load_prices) * change.floor**2).sum()
    allowed = now.slackness + 1e-13 * (point.cost + load_prices.sum())
    for halvings in range(40):
        step = 0.5**halvings
        moved = now.slacks + step * slacks
        fill, behind, *_ = now.parts(moved)
        trial = program.at(fill, fill[:, 0] + behind[:, 0])
        rise = trial.smooth_cost - point.smooth_cost
        rise += (load_prices * (trial.loads - point.loads)).sum()
        if rise <= step * linear + step * step * quadratic + allowed:
            return Iterate(program, trial, moved, now.prices + step * prices)
    return None
