"""Monte Carlo of the real process: lots of random size at random times, and a normal rate.

Each run is played out in every scenario, on the same random numbers. The evaluator is called only
to show its figures beside these.
"""

from typing import NamedTuple

import numpy as np

from cpinv.core.errors import InputError
from cpinv.core.options import Options
from cpinv.delivery.evaluate import evaluate, limit_warnings
from cpinv.delivery.instance import DeliveryInstance
from cpinv.delivery.results import DeliverySimulation, SimulatedItem, SimulatedScenario
from cpinv.delivery.tables import Array, Tables, tabulate
from cpinv.demand.sampling import Average, blocks, share_interval

MAX_LOTS = 20_000_000_000  # over all runs, items and scenarios: some minutes of work
_BLOCK_LOTS = 65_536


class _Draws(NamedTuple):
    """One item's runs, in columns. A row is a spell: before the first lot, after it, and so on."""

    starts: Array
    ends: Array
    received: Array  # as a share of the order
    surprise: Array  # in standard deviations of consumption


def simulate(instance: DeliveryInstance, plan: Array, runs: int, seed: int) -> DeliverySimulation:
    tables = tabulate(instance)
    _check_work(tables, runs)
    computed = evaluate(instance, plan, Options())
    cost, lasted, all_lasted = _play(tables, plan, runs, seed)
    scenarios = tuple(
        SimulatedScenario(
            scenario=row.scenario,
            probability=row.probability,
            service_level=share,
            service_level_interval=share_interval(share, runs),
            computed_service_level=row.service_level,
            true_service_level=row.true_service_level,
        )
        for row, share in zip(computed.scenarios, all_lasted.tolist(), strict=True)
    )
    return DeliverySimulation(
        runs=runs,
        seed=seed,
        cost=cost.mean,
        cost_standard_error=cost.standard_error,
        cost_interval=cost.interval,
        computed_cost=computed.cost,
        plan=computed.plan,
        target=tables.target,
        items=tuple(
            SimulatedItem(
                name=item.name,
                service_level=tuple(shares),
                computed_service_level=item.service_level,
                true_service_level=item.true_service_level,
            )
            for item, shares in zip(computed.items, lasted.tolist(), strict=True)
        ),
        scenarios=scenarios,
        warnings=(*limit_warnings(tables, plan), *_misses(scenarios, tables.target)),
    )


def _check_work(tables: Tables, runs: int) -> None:
    lots = int(tables.deliveries.sum()) * len(tables.probability)
    if runs * lots > MAX_LOTS:
        most = MAX_LOTS // lots
        fix = f"write at most {most}" if most >= 2 else "use evaluate with --true-service"
        raise InputError(
            f"runs is {runs}, each of {lots:,} deliveries, and the limit is {MAX_LOTS:,} "
            f"deliveries in all: {fix}"
        )


def _play(tables: Tables, plan: Array, runs: int, seed: int) -> tuple[Average, Array, Array]:
    """Play all the runs, a block at a time.

    Returns their average cost, the share of them in which each item lasted in each scenario, and
    the share in which all items lasted in each scenario.
    """
    rng = np.random.default_rng(seed)
    average, lasted, all_lasted = Average(), np.zeros(plan.shape), np.zeros(plan.shape[1])
    for size in blocks(runs, max(_BLOCK_LOTS // max(int(tables.deliveries.max()), 16), 1)):
        cost = np.full(size, tables.capacity_charge(plan) + tables.top_up_charge(plan))
        running = np.ones((plan.shape[1], size), dtype=bool)
        for i, stocks in enumerate(plan):
            draws = _draw(rng, int(tables.deliveries[i, 0]), tables.guaranteed_share[i, 0], size)
            initial = tables.initial_stock[i]
            for u, stock in enumerate(stocks):
                lowest, held, short = _follow(draws, stock, tables.mean[i, u], tables.sd[i, u])
                lasted[i, u] += np.count_nonzero(lowest >= 0)
                running[u] &= lowest >= 0
                cost += tables.probability[u] * (
                    tables.holding_cost[i] * (held - initial) + tables.shortage_cost[i] * short
                )
        all_lasted += running.sum(axis=1)
        average.add(cost)
    return average, lasted / runs, all_lasted / runs


def _draw(rng: np.random.Generator, lots: int, guaranteed_share: float, size: int) -> _Draws:
    def cuts(pieces: int) -> Array:
        """0, the sorted points that cut [0, 1] into `pieces` at random, and 1."""
        points = np.sort(rng.random((size, pieces - 1)), axis=1).T
        return np.vstack([np.zeros(size), points, np.ones(size)])

    times, guaranteed = cuts(lots + 1), np.linspace(0, guaranteed_share, lots + 1)[:, None]
    received = guaranteed + (1 - guaranteed_share) * cuts(lots)
    return _Draws(times[:-1], times[1:], received, rng.standard_normal(size))


def _follow(draws: _Draws, stock: float, mean: float, sd: float) -> tuple[Array, Array, Array]:
    """Each run's lowest net stock, and its average stock on hand and average backlog."""
    rate, supply = mean + sd * draws.surprise, stock + mean * draws.received
    # Net stock is a straight line through each spell, the last of which ends with the period.
    opening, closing = supply - rate * draws.starts, supply - rate * draws.ends
    net = ((opening + closing) * (draws.ends - draws.starts)).sum(axis=0) / 2
    area = (np.minimum(closing, 0.0) ** 2 - np.minimum(opening, 0.0) ** 2).sum(axis=0)
    short = area / (2 * np.where(rate > 0, rate, 1.0))
    return closing.min(axis=0), net + short, short


def _misses(scenarios: tuple[SimulatedScenario, ...], target: float) -> tuple[str, ...]:
    worst = min(scenarios, key=lambda row: row.service_level)
    if worst.service_level_interval[1] >= target:
        return ()
    where = f" in scenario {worst.scenario}" if len(scenarios) > 1 else ""
    return (
        f"all items lasted in a share of {worst.service_level:.6g} of the runs{where}, "
        f"which is below the target of {target:.10g} by more than noise",
    )
