"""The simple rules. Each acts on the position x: stock plus orders on their way, less backlog."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cpinv.core.fields import FrozenTable
from cpinv.stationary.instance import StationaryInstance
from propagators.numerics.arrays import Floats, Ints

# Each rule's parameters, under the letters that the literature gives them.
PARAMETERS = {
    "order-up-to": ("R", "S"),
    "fixed-quantity": ("R", "Q"),
    "reorder-point": ("s", "Q"),
    "min-max": ("s", "S"),
    "periodic-min-max": ("R", "s", "S"),
    "bounded-min-max": ("s", "S", "q", "Q"),
    "packs": ("R", "s", "Q"),
    "ewa": ("R", "s", "Q"),
    "age-trigger": ("Q", "r", "T"),
}
UNLIMITED = 2**30


@dataclass(frozen=True)
class Rule:
    """A simple rule. Its orders are cut to the instance's `max_order`, in whole packs if any."""

    rule: str
    parameters: Mapping[str, int]

    @classmethod
    def of(cls, rule: str, /, **parameters: int) -> "Rule":
        return cls(rule, FrozenTable({key: int(parameters[key]) for key in PARAMETERS[rule]}))

    @property
    def in_packs(self) -> bool:
        return self.rule in ("packs", "ewa")

    @property
    def reorder_point(self) -> int:
        return self.parameters.get("s", self.parameters.get("r", UNLIMITED))

    def raised(self, units: int) -> "Rule":
        """The rule with its levels this much higher, or its quantity if it has none."""
        keys = self.parameters.keys() & {"s", "S", "r"} or {"Q"}
        higher = {key: value + units * (key in keys) for key, value in self.parameters.items()}
        return Rule.of(self.rule, **higher)

    def foresight(self, instance: StationaryInstance) -> int:
        """The periods over which expected waste is taken off the position."""
        if self.rule != "ewa" or instance.shelf_life is None:
            return 0
        return instance.lead_time + self.parameters["R"] - 1

    def orders(
        self, instance: StationaryInstance, transit: Ints, stock: Ints, period: int, waited: Ints
    ) -> Ints:
        """The order for each row of `transit` and `stock`, `waited` periods after its last one."""
        given, limit = self.parameters, instance.max_order or UNLIMITED
        position = transit.sum(axis=1) + stock.sum(axis=1)
        if (period - 1) % given.get("R", 1):
            return np.zeros(len(stock), np.int64)
        if self.foresight(instance):
            waste = self.expected_waste(instance, transit, stock)
            position = position - np.floor(waste + 1e-9).astype(np.int64)
        if self.in_packs:
            packs = np.minimum((given["s"] - position) // given["Q"] + 1, limit // given["Q"])
            size = packs * given["Q"]
        elif "S" in given:
            size = np.clip(given["S"] - position, given.get("q", 0), given.get("Q", UNLIMITED))
        else:
            size = np.full_like(position, given["Q"])
        due = (position <= self.reorder_point) | (waited >= given.get("T", np.inf))
        return np.where(due, np.minimum(size, limit), 0)

    def expected_waste(self, instance: StationaryInstance, transit: Ints, stock: Ints) -> Floats:
        """What would expire before the next review's order arrives, if demand were its mean."""
        life, mean = instance.shelf_life or 0, instance.demand.one_period().means[0]
        on_hand = list(np.maximum(stock, 0).T.astype(float))
        nothing = np.zeros(len(stock))
        shelf = (on_hand if instance.lead_time else [nothing, *on_hand])[:life]
        arrivals, owed, waste = list(transit.T), nothing + np.maximum(-stock[:, 0], 0), nothing
        for _ in range(min(self.foresight(instance), life + len(arrivals))):
            owed = owed + mean
            for age in reversed(range(life)) if instance.issuing == "fifo" else range(life):
                sold = np.minimum(shelf[age], owed)
                shelf[age], owed = shelf[age] - sold, owed - sold
            waste = waste + shelf.pop()
            shelf.insert(0, arrivals.pop() if arrivals else nothing)
            owed = owed * instance.backorders
        return waste
