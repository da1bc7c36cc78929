"""A policy as an order for every state in a box.

States are numbered by pipeline and then by stock. A pipeline's entries, newest first, are digits
from 0 to `most_in_transit`. Stock runs from the deepest backlog up to none, and on through its
entries, freshest first, as digits from 0 to `most_stock`.
"""

import base64
import zlib
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cpinv.core.results import HIDDEN
from cpinv.stationary.instance import StationaryInstance
from cpinv.stationary.policies.rule import UNLIMITED
from propagators.numerics.arrays import Ints

ORDER = np.dtype("<i2")
LARGEST_ORDER = 32_767
LEFT_OUT = -1


@dataclass(frozen=True)
class Box:
    transit_entries: int
    stock_entries: int
    most_in_transit: int
    most_stock: int
    most_backlog: int

    @property
    def pipelines(self) -> int:
        return int((self.most_in_transit + 1) ** self.transit_entries)

    @property
    def stocks(self) -> int:
        return int(self.most_backlog + (self.most_stock + 1) ** self.stock_entries)

    @property
    def size(self) -> int:
        return self.pipelines * self.stocks

    def states(self) -> tuple[Ints, Ints]:
        """The pipeline and the stock of every state, a row each."""
        pipeline, number = np.divmod(np.arange(self.size), self.stocks)
        number -= self.most_backlog
        stock = _digits(np.maximum(number, 0), self.most_stock, self.stock_entries)
        stock[:, 0] += np.minimum(number, 0)
        return _digits(pipeline, self.most_in_transit, self.transit_entries), stock

    def number(self, transit: Ints, stock: Ints) -> Ints:
        """The number of each state, or of the nearest one in the box."""
        pipeline = np.minimum(transit, self.most_in_transit) @ _weights(
            self.most_in_transit, self.transit_entries
        )
        held = np.clip(stock, 0, self.most_stock) @ _weights(self.most_stock, self.stock_entries)
        owed = np.clip(-stock[:, 0], 0, self.most_backlog)
        return np.asarray(pipeline * self.stocks + self.most_backlog + held - owed)


def _weights(most: int, entries: int) -> Ints:
    return (most + 1) ** np.arange(entries - 1, -1, -1, dtype=np.int64)


def _digits(numbers: Ints, most: int, entries: int) -> Ints:
    return numbers[:, None] // _weights(most, entries) % (most + 1)


@dataclass(frozen=True)
class Table:
    box: Box
    data: bytes = field(repr=False, metadata=HIDDEN)

    @classmethod
    def of(cls, box: Box, orders: NDArray[np.int16]) -> "Table":
        return cls(box, orders.astype(ORDER, copy=False).tobytes())

    @property
    def entries(self) -> NDArray[np.int16]:
        return np.frombuffer(self.data, ORDER)

    def orders(
        self, instance: StationaryInstance, transit: Ints, stock: Ints, period: int, waited: Ints
    ) -> Ints:
        """The order for each row of `transit` and `stock`, or LEFT_OUT. It heeds no clock.

        A backlog past the box claims the orders on their way, oldest first, and the rest is added
        to the order.
        """
        if instance.pooled:
            transit, stock = transit[:, :0], (transit.sum(axis=1) + stock.sum(axis=1))[:, None]
        excess = np.maximum(-stock[:, 0] - self.box.most_backlog, 0)
        transit = transit.copy()
        for due in transit.T[::-1]:
            claimed = np.minimum(due, excess)
            due -= claimed
            excess -= claimed
        listed = self.entries[self.box.number(transit, stock)]
        order = np.minimum(listed + excess, instance.max_order or UNLIMITED)
        return np.where(listed == LEFT_OUT, LEFT_OUT, order)


def packed(table: Table) -> str:
    """The orders as little-endian 16-bit numbers, compressed by zlib, in base 64."""
    return base64.b64encode(zlib.compress(table.data)).decode()


def unpacked(box: Box, text: str) -> Table:
    """The reverse of `packed`. Raises ValueError unless it gives an order for each state."""
    size, stream = box.size * ORDER.itemsize, zlib.decompressobj()
    try:
        table = Table(box, stream.decompress(base64.b64decode(text), size + 1))
    except zlib.error as error:
        raise ValueError(str(error)) from None
    if len(table.data) != size or not stream.eof or table.entries.min() < LEFT_OUT:
        raise ValueError("the orders do not match the box")
    return table
