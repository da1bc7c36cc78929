"""Monte Carlo for a stationary policy: it follows each batch of stock, period by period.

A run is one counted period. Periods in a row are not independent, so runs are shared among
independent paths, and intervals come from the spread between paths. Each path starts empty and
warms up for a random time, so that paths do not all meet an order cycle in the same phase.

A discounted total is a path's own up to its last counted period, and then its counted average.
The evaluator is called only to show its figures beside these, and to size the warm-up.
"""

import math

import numpy as np

from cpinv.demand.sampling import Average, Sampler, blocks, share_interval
from cpinv.stationary.evaluate import evaluate
from cpinv.stationary.instance import StationaryInstance
from cpinv.stationary.policies.rule import UNLIMITED, Rule
from cpinv.stationary.policies.table import Table
from cpinv.stationary.results import Estimate, StationaryEvaluation, StationarySimulation
from propagators.numerics.arrays import Floats, Ints

PATH = 100  # counted periods on a path
LEAST_PATHS = 30
WARM_UP = (200, 20_000)
CELLS = 4_000_000  # of stock and pipeline held at a time

_FIGURES = ("cost", "in_stock", "unmet", "demand", "waste", "ordered", "held")
_COST = _FIGURES.index("cost")


class Paths:
    """Many copies of the system, side by side."""

    def __init__(self, instance: StationaryInstance, policy: Rule | Table, size: int) -> None:
        self.instance, self.policy, self.period = instance, policy, 0
        self.shelf = np.zeros((instance.shelf_life or 1, size), np.int64)  # freshest first
        self.pipeline = np.zeros((instance.lead_time, size), np.int64)  # newest first
        self.backlog = np.zeros(size, np.int64)
        self.waited = np.full(size, UNLIMITED)

    def step(self, demand: Ints) -> Floats:
        """Play one period. Returns a row for each of `_FIGURES`."""
        instance, costs, shelf = self.instance, self.instance.costs, self.shelf
        self.period += 1
        if instance.lead_time:
            late = self._receive(self.pipeline[-1])
            order = self._order()
            self.pipeline = np.vstack([order, self.pipeline[:-1]])
        else:
            order = self._order()
            late = self._receive(order)
        unmet = demand.copy()
        for batch in shelf[::-1] if instance.issuing == "fifo" else shelf:
            taken = np.minimum(batch, unmet)
            batch -= taken
            unmet -= taken
        waste = np.zeros_like(unmet)
        if instance.shelf_life:
            waste, self.shelf = shelf[-1], np.vstack([waste, shelf[:-1]])
        if instance.backorders:
            self.backlog += unmet
        short, held = self.backlog if instance.backorders else unmet, self.shelf.sum(axis=0)
        cost = costs.order * (order > 0) + costs.unit * order + costs.holding * held
        cost += costs.shortage * short + costs.waste * waste
        cost -= instance.price * (demand - unmet + late)
        return np.array([cost, short == 0, unmet, demand, waste, order > 0, held])

    def _receive(self, arrival: Ints) -> Ints:
        """Returns the units that go straight to the backlog."""
        late = np.minimum(arrival, self.backlog)
        self.backlog -= late
        self.shelf[0] += arrival - late
        return late

    def _order(self) -> Ints:
        stock = self.shelf[-self.instance.stock_entries :].copy()
        stock[0] -= self.backlog
        state = self.pipeline[:-1].T, stock.T
        order = np.maximum(self.policy.orders(self.instance, *state, self.period, self.waited), 0)
        self.waited = np.where(order > 0, 1, self.waited + 1)
        return order


def simulate(
    instance: StationaryInstance, plan: Rule | Table, runs: int, seed: int
) -> StationarySimulation:
    from scipy.special import stdtrit

    computed = evaluate(instance, plan)
    paths = max(min(runs, LEAST_PATHS), runs // PATH)
    length, warm_up = math.ceil(runs / paths), _warm_up(instance, computed)
    rng, sampler = np.random.default_rng(seed), Sampler(instance.demand.one_period())
    means = {name: Average() for name in (*_FIGURES, "excess")}
    assert computed.fill_rate is not None
    entries = (instance.shelf_life or 1) + instance.lead_time
    for size in blocks(paths, min(8192, CELLS // entries)):
        block = _run_block(Paths(instance, plan, size), sampler, rng, warm_up, length)
        rows = dict(zip(_FIGURES, block, strict=True))
        # The error of a ratio of sums is that of this difference, over mean demand.
        rows["excess"] = rows["unmet"] - (1 - computed.fill_rate) * rows["demand"]
        for name, row in rows.items():
            means[name].add(row)
    student = float(stdtrit(paths - 1, 0.975))

    def estimate(mean: float, error: float, figure: float | None, share: bool) -> Estimate:
        low, high = max(0.0, mean - student * error), mean + student * error
        if share:  # paths that all agree show no spread, though a rare event may be missing
            least, most = share_interval(mean, paths * length)
            low, high = min(low, least), min(1.0, max(high, most))
        return Estimate(simulated=mean, interval=(low, high), computed=figure)

    def average(name: str, figure: float | None, share: bool = False) -> Estimate:
        return estimate(means[name].mean, means[name].standard_error, figure, share)

    cost, demand = means["cost"], means["demand"].mean or 1.0
    half = student * cost.standard_error
    fill = 1 - means["unmet"].mean / demand, means["excess"].standard_error / demand
    return StationarySimulation(
        runs=runs,
        seed=seed,
        cost=cost.mean,
        cost_standard_error=cost.standard_error,
        cost_interval=(cost.mean - half, cost.mean + half),
        computed_cost=computed.cost,
        computed_cost_standard_error=computed.cost_standard_error,
        discount=instance.discount,
        paths=paths,
        warm_up=warm_up,
        service_level=average("in_stock", computed.service_level, share=True),
        fill_rate=estimate(*fill, computed.fill_rate, share=True),
        waste=average("waste", computed.waste),
        order_frequency=average("ordered", computed.order_frequency, share=True),
        expected_stock=average("held", computed.expected_stock),
        warnings=computed.warnings,
    )


def _warm_up(instance: StationaryInstance, computed: StationaryEvaluation) -> int:
    """Many times the longest of an order cycle, a unit's life, and a wander over the positions."""
    positions = [row.position for row in computed.positions]
    shares = [row.probability for row in computed.positions]
    spread = float(np.cov(positions, aweights=shares, ddof=0))
    noise = instance.demand.one_period().sds[0] ** 2
    frequency = computed.order_frequency or 0
    times = [
        instance.delay + (instance.shelf_life or 1),
        1 / frequency if frequency > 1e-9 else 0,
        spread / (max(noise, computed.expected_demand or 0) or 1),
    ]
    return instance.lead_time + int(np.clip(15 * max(times), *WARM_UP))


def _run_block(
    paths: Paths, sampler: Sampler, rng: np.random.Generator, warm_up: int, length: int
) -> Floats:
    """Each path's figures, averaged over its counted periods."""
    size, factor = len(paths.backlog), paths.instance.factor
    starts = warm_up + rng.integers(0, warm_up // 2, (2, size)).sum(axis=0)
    sums, discounted, ends = np.zeros((len(_FIGURES), size)), np.zeros(size), starts + length
    for period in range(2 * warm_up + length):
        figures = paths.step(sampler.draw(rng, 0, size).astype(np.int64))
        if factor < 1:
            discounted += factor**period * figures[_COST] * (period < ends)
        if period >= warm_up:
            sums += figures * ((starts <= period) & (period < ends))
    sums /= length
    if factor < 1:
        sums[_COST] = discounted + factor**ends * paths.instance.horizon * sums[_COST]
    return sums
