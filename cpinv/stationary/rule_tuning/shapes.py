"""The shapes of a simple rule: its parameters apart from the level, and which of them to try."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

GRID_POINTS = 400
DESCENTS = 3

Shape = tuple[int, ...]


@dataclass(frozen=True)
class Axis:
    """One number of a shape. The grid runs to `far`; a descent may pass it, as far as `most`."""

    least: int
    guess: int
    far: int
    most: int


ONE = Axis(1, 1, 1, 1)


def neighbours(axes: Sequence[Axis], shape: Shape, steps: Sequence[int]) -> Iterator[Shape]:
    """A step away along one axis, then along two, and so on."""
    for signs in sorted(product((0, -1, 1), repeat=len(axes)), key=np.count_nonzero)[1:]:
        moves = zip(axes, shape, signs, steps, strict=True)
        yield tuple(min(max(at + sign * step, a.least), a.most) for a, at, sign, step in moves)


def grid(axes: Sequence[Axis], centre: Shape) -> list[Shape]:
    """Shapes spread evenly over the axes: a coarse grid first, and nearest to `centre` first."""
    counts = [max(axis.far - axis.least + 1, 1) for axis in axes]
    while math.prod(counts) > GRID_POINTS:
        counts[counts.index(max(counts))] = max(counts) * 9 // 10
    lines = [
        np.linspace(axis.least, axis.far, count).round().astype(int).tolist()
        for axis, count in zip(axes, counts, strict=True)
    ]
    ranks = {}
    for places in product(*map(range, counts)):
        shape = tuple(line[place] for line, place in zip(lines, places, strict=True))
        spacing = math.gcd(512, *places)
        ranks[shape] = -spacing, math.dist(shape, centre)
    return sorted(ranks, key=ranks.__getitem__)


def apart(shapes: Sequence[Shape]) -> list[Shape]:
    """The first few that are far enough from each other to lie in different dips."""

    def close(one: Shape, other: Shape) -> bool:
        return all(abs(a - b) <= max(a, b) / 4 for a, b in zip(one, other, strict=True))

    chosen: list[Shape] = []
    for shape in shapes:
        if len(chosen) < DESCENTS and not any(close(shape, other) for other in chosen):
            chosen.append(shape)
    return chosen
