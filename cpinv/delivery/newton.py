"""One Newton step on the program's optimality conditions, in time linear in the items.

Every inequality has a slack and a price, and the step aims their product at a given value. With
the bounds eliminated, an item's fills meet only in its room, so its block of the Hessian K is an
arrowhead whose inverse is a diagonal plus one outer product. What is left is a system in the
prices of the loads, whose gradients are the rows of J:

    (J K^-1 J' + slack / price) change = right-hand side

It has one row for each scenario and one for the space, however many items there are.
"""

from typing import NamedTuple

import numpy as np

from cpinv.delivery.program import Point, Program
from cpinv.delivery.tables import Array


class Parts(NamedTuple):
    """A number for each inequality. Together they are one flat array."""

    floor: Array  # fill >= 0
    ceiling: Array  # fill <= room
    span: Array  # room <= 1
    loads: Array  # load <= 1

    @classmethod
    def of(cls, flat: Array, shape: tuple[int, ...]) -> "Parts":
        items, stocks = shape[0], shape[0] * shape[1]
        floor, ceiling, rest = flat[:stocks], flat[stocks : 2 * stocks], flat[2 * stocks :]
        return cls(floor.reshape(shape), ceiling.reshape(shape), rest[:items], rest[items:])

    def flat(self) -> Array:
        return np.concatenate(self, axis=None)


class Newton:
    """The linear system at one point, which can be solved for several aims."""

    def __init__(self, program: Program, point: Point, slacks: Array, prices: Array) -> None:
        self._program, self._point, self._slacks, self._prices = program, point, slacks, prices
        self._shape = point.fill.shape
        self._stiffness = prices / slacks
        stiffness = Parts.of(self._stiffness, self._shape)
        self._load_prices = Parts.of(prices, self._shape).loads
        self._slopes = program.slopes(point, self._load_prices)

        own = point.bend(self._load_prices) + stiffness.floor
        self._give = 1 / (own + stiffness.ceiling)
        # When the room moves by 1, a fill follows by `follow` and falls behind by `lag`.
        self._follow, self._lag = stiffness.ceiling * self._give, own * self._give
        self._room_give = 1 / (stiffness.span + (own * self._follow).sum(axis=1))

        pull = np.column_stack([point.load_slope * self._follow, program.room_load])
        # For a small product BLAS wakes threads that then spin through the rest of the step.
        use_blas = pull.shape[1] > 100
        matrix = np.einsum("iu,iv->uv", pull * self._room_give[:, None], pull, optimize=use_blas)
        direct = np.append((point.load_slope**2 * self._give).sum(axis=0), 0.0)
        diagonal = matrix.diagonal() + direct + 1 / stiffness.loads
        self._norm = 1 / np.sqrt(diagonal)
        self._matrix = matrix * self._norm * self._norm[:, None]
        np.fill_diagonal(self._matrix, 1 + 1e-15)

    def step(self, products: Array, limits: Array | float) -> tuple[Array, Array]:
        """The changes in slacks and prices that aim at these products and limits on the loads."""
        point, room_load = self._point, self._program.room_load
        push = products / self._slacks
        floor, ceiling, span, _ = Parts.of(push, self._shape)
        on_fill = floor - ceiling - self._slopes[0]
        on_room = ceiling.sum(axis=1) - span - self._slopes[1]

        fill, _, room = self._respond(on_fill, on_room)
        moved = np.append((point.load_slope * fill).sum(axis=0), np.sum(room_load * room))
        slack = products[-len(moved) :] / self._load_prices
        excess = point.loads + moved + slack - limits
        rise = self._norm * np.linalg.solve(self._matrix, self._norm * excess)

        fill, behind, room = self._respond(
            on_fill - rise[:-1] * point.load_slope, on_room - rise[-1] * room_load
        )
        loads = slack - self._slacks[-len(moved) :] * (1 + rise / self._load_prices)
        slacks = Parts(fill, behind, -room, loads).flat()
        prices = push - self._prices - self._stiffness * slacks
        prices[-len(rise) :] = rise
        return slacks, prices

    def _respond(self, on_fill: Array, on_room: Array) -> tuple[Array, Array, Array]:
        """K^-1 times a force: the changes in fill, in room less fill, and in room."""
        room = self._room_give * (on_room + (self._follow * on_fill).sum(axis=1))
        alone = self._give * on_fill
        return alone + self._follow * room[:, None], self._lag * room[:, None] - alone, room
