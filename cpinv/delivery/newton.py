"""One Newton step on the program's optimality conditions, in time linear in the items.

Every inequality has a slack and a price, and the step aims their product at a given value. With
the bounds eliminated, an item's fills meet only in its room, so its block of the Hessian K is an
arrowhead whose inverse is a diagonal plus one outer product. What is left is a system in the
prices of the loads, whose gradients are the rows of J:

    (J K^-1 J' + slack / price) change = right-hand side

It has one row for each scenario and one for each limit, however many items there are. A kink is
eliminated first, which leaves a stiffness and a force on its variable.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpinv.delivery.program import Point, Program
from cpinv.delivery.tables import Array


class Parts(NamedTuple):
    """A number for each inequality. Together they are one flat array."""

    floor: Array  # fill >= 0
    ceiling: Array  # fill <= room
    span: Array  # room <= 1
    over: Array  # see `kinks`
    under: Array
    loads: Array  # load <= 1

    def flat(self) -> Array:
        return np.concatenate(self, axis=None)


@dataclass(frozen=True)
class Iterate:
    """A point of the program, with a slack and a price for each inequality, as flat arrays."""

    program: Program
    point: Point
    slacks: Array
    prices: Array

    def parts(self, flat: Array) -> Parts:
        """Split an array that has a number for each inequality, such as `slacks`, by kind."""
        items, kinks = len(self.program.span), self.program.kinks.count
        stocks = items * self.program.scenarios
        floor, ceiling = flat[: 2 * stocks].reshape(2, items, -1)
        span, rest = flat[2 * stocks : 2 * stocks + items], flat[2 * stocks + items :]
        return Parts(floor, ceiling, span, rest[:kinks], rest[kinks : 2 * kinks], rest[2 * kinks :])

    @cached_property
    def price_parts(self) -> Parts:
        return self.parts(self.prices)

    @property
    def load_prices(self) -> Array:
        return self.price_parts.loads

    @cached_property
    def slopes(self) -> tuple[Array, Array]:
        return self.program.slopes(self.point, self.load_prices)

    @cached_property
    def slackness(self) -> float:
        """The duality gap, if the other conditions for an optimum held."""
        return float((self.slacks * self.prices).sum())


class Newton:
    """The linear system at one iterate, which can be solved for several aims."""

    def __init__(self, now: Iterate) -> None:
        self._now, program, point = now, now.program, now.point
        self._stiffness = now.prices / now.slacks
        stiffness = now.parts(self._stiffness)

        own, of_room = point.bend(now.load_prices) + stiffness.floor, stiffness.span
        if program.kinks.count:
            self._kink_give = 1 / (stiffness.over + stiffness.under)
            # When its variable moves by 1, `over` rises and `under` falls by these shares.
            self._kink_shares = stiffness.under * self._kink_give, stiffness.over * self._kink_give
            own, of_room = program.kinks.added(own, of_room, stiffness.over * self._kink_shares[0])
        self._give = 1 / (own + stiffness.ceiling)
        # When the room moves by 1, a fill follows by `follow` and falls behind by `lag`.
        self._follow, self._lag = stiffness.ceiling * self._give, own * self._give
        self._room_give = 1 / (of_room + (own * self._follow).sum(axis=1))

        pull = np.column_stack([point.load_slope * self._follow, program.room_load])
        # For a small product BLAS wakes threads that then spin through the rest of the step.
        use_blas = pull.shape[1] > 100
        matrix = np.einsum("iu,iv->uv", pull * self._room_give[:, None], pull, optimize=use_blas)
        diagonal = matrix.diagonal() + 1 / stiffness.loads
        diagonal[: program.scenarios] += (point.load_slope**2 * self._give).sum(axis=0)
        self._norm = 1 / np.sqrt(diagonal)
        self._matrix = matrix * self._norm * self._norm[:, None]
        np.fill_diagonal(self._matrix, 1 + 1e-15)

    def step(self, products: Array, limits: Array | float) -> tuple[Array, Array]:
        """The changes in slacks and prices that aim at these products and limits on the loads."""
        now = self._now
        point, program, kinks = now.point, now.program, now.program.kinks
        push = products / now.slacks
        floor, ceiling, span, over, under, _ = now.parts(push)
        on_fill = floor - ceiling - now.slopes[0]
        on_room = ceiling.sum(axis=1) - span - now.slopes[1]
        if kinks.count:
            rises, falls = self._kink_shares
            force = rises * (over - kinks.rise) - falls * under
            on_fill, on_room = kinks.added(on_fill, on_room, force)

        fill, _, room = self._respond(on_fill, on_room)
        moved = program.loads(point.load_slope * fill, room)
        slack = products[-len(moved) :] / now.load_prices
        excess = point.loads + moved + slack - limits
        rise = self._norm * np.linalg.solve(self._matrix, self._norm * excess)

        fill, behind, room = self._respond(
            on_fill - rise[: program.scenarios] * point.load_slope,
            on_room - program.limit_prices(rise),
        )
        loads = slack - now.slacks[-len(moved) :] * (1 + rise / now.load_prices)
        if kinks.count:
            both, change = (over + under - kinks.rise) * self._kink_give, kinks.pick(fill, room)
            over, under = both + rises * change, both - falls * change
        slacks = Parts(fill, behind, -room, over, under, loads).flat()
        prices = push - now.prices - self._stiffness * slacks
        prices[-len(rise) :] = rise
        return slacks, prices

    def _respond(self, on_fill: Array, on_room: Array) -> tuple[Array, Array, Array]:
        """K^-1 times a force: the changes in fill, in room less fill, and in room."""
        room = self._room_give * (on_room + (self._follow * on_fill).sum(axis=1))
        alone = self._give * on_fill
        return alone + self._follow * room[:, None], self._lag * room[:, None] - alone, room
