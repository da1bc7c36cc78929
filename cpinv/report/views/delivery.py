"""Views of opening stocks for interval deliveries."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from cpinv.delivery.results import (
    DeliveryAdvice,
    DeliveryEvaluation,
    DeliverySimulation,
    ItemFigures,
)
from cpinv.delivery.tables import SPACE
from cpinv.report.sentences import itemised, proof, simulation_headline, verdict
from cpinv.report.view import Table, View, counted, exact, money, percent, proof_facts, units

_MOST_ROWS = 60  # past this many stocks, an item has one row for all its scenarios


def view(document: DeliveryEvaluation | DeliverySimulation | DeliveryAdvice) -> View:
    if isinstance(document, DeliveryAdvice):
        return _advice(document)
    return _simulation(document) if isinstance(document, DeliverySimulation) else _plan(document)


def amounts(level: float, *others: float) -> tuple[str, ...]:
    """Amounts of one item, with the decimals that give `level` five figures."""
    decimals = min(max(4 - math.floor(math.log10(level or 1)), 0), 12)
    return tuple(units(amount, decimals) for amount in (level, *others))


def _table(columns: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> Table:
    return Table("", columns, tuple(rows), words=("Item",)).trimmed()


def _headline(result: DeliveryEvaluation) -> str:
    scope = counted(len(result.items), "item")
    if len(result.scenarios) > 1:
        scope += f" in {len(result.scenarios):,} scenarios"
    ending = proof(result)
    if broken := result.broken_limits:
        breach = f"breaks {broken[0] if len(broken) == 1 else counted(len(broken), 'limit')}"
        ending = f", and it {'takes more space than there is' if broken == (SPACE,) else breach}"
    return (
        f"Opening stocks for {scope}, at an expected cost of {money(result.cost)}. "
        f"In the Brownian-bridge model this plan {verdict(result)}{ending}."
    )


def _facts(result: DeliveryEvaluation) -> Iterator[tuple[str, str]]:
    """Yield the labelled lines that stand between the headline and the table."""
    yield from proof_facts(result)
    yield "Expected cost", itemised(result.cost, result.costs)
    if result.initial_holding_cost:
        yield "Not counted", f"{money(result.initial_holding_cost)} to hold initial stock"
    service = f"{percent(result.worst_service)} (target {percent(result.target)})"
    true = result.key_figures["worst_true_service"]
    yield "Worst service", service if true is None else f"{service}, truly {percent(true)}"
    limit = "" if result.space is None else f" of {exact(result.space)}"
    yield "Space used", amounts(result.space_used or 0)[0] + limit
    for row in result.limits or ():
        yield f"Limit {row.name}", f"{amounts(row.used)[0]} of {exact(row.at_most)} used"


def stock_table(items: tuple[ItemFigures, ...]) -> Table:
    several = len(items[0].stock) > 1
    topped_up = any(item.initial_stock for item in items)

    def row(item: ItemFigures, u: int) -> tuple[str, ...]:
        _, stock, top_up = amounts(item.capacity, item.stock[u], item.stock[u] - item.initial_stock)
        true = item.true_service_level[u] if item.true_service_level else None
        services = percent(item.service_level[u]), percent(true)
        scenario, limit = str(u + 1) * several, exact(item.max_stock)
        return item.name, scenario, stock, top_up * topped_up, limit, *services

    columns = ("Item", "Scenario", "Safety stock", "Top-up", "Limit", "Service", "True service")
    return _table(columns, (row(item, u) for item in items for u in range(len(item.stock))))


def _ranges(items: tuple[ItemFigures, ...]) -> Table:
    def row(item: ItemFigures) -> tuple[str, ...]:
        most, least, initial = amounts(item.capacity, min(item.stock), item.initial_stock)
        true = min(item.true_service_level or (), default=None)
        services = percent(min(item.service_level)), percent(true)
        return item.name, initial, least, most, exact(item.max_stock), *services

    stocks = ("Initial", "Least stock", "Most stock", "Limit")
    table = _table(("Item", *stocks, "Worst service", "True service"), map(row, items))
    return replace(table, title="Over all scenarios (--json and --out give every stock)")


def _plan(result: DeliveryEvaluation) -> View:
    several = len(result.scenarios) > 1
    brief = several and len(result.plan) > _MOST_ROWS
    tables = [_ranges(result.items) if brief else stock_table(result.items)]
    if several and (brief or len(result.items) > 1):
        columns = {
            "Scenario": [str(row.scenario) for row in result.scenarios],
            "Chance": [percent(row.probability) for row in result.scenarios],
            "Joint service": [percent(row.service_level) for row in result.scenarios],
            "True service": [percent(row.true_service_level) for row in result.scenarios],
        }
        tables.append(Table.of_columns(columns.items()).trimmed())
    return View(_headline(result), tuple(_facts(result)), tuple(tables))


def _simulation(result: DeliverySimulation) -> View:
    rows = result.scenarios
    columns = {
        "Scenario": [str(row.scenario) for row in rows],
        "Joint service": [percent(row.service_level) for row in rows],
        "95% interval": [" to ".join(map(percent, row.service_level_interval)) for row in rows],
        "True service": [percent(row.true_service_level) for row in rows],
        "Bridge": [percent(row.computed_service_level) for row in rows],
        "Target": [percent(result.target)] * len(rows),
    }
    expected = f"{money(result.computed_cost)} in the Brownian-bridge model"
    headline = simulation_headline(result, " of the real delivery process", expected)
    return View(headline, tables=(Table.of_columns(columns.items()).trimmed(),))


def _advice(advice: DeliveryAdvice) -> View:
    rows = ((row.name, *amounts(row.level, row.position, row.order)) for row in advice.items)
    action = "Top up now" if advice.order else "Order nothing now"
    table = _table(("Item", "Level", "On hand", "Top-up"), rows)
    return View(f"{action}: {advice.reason}.", tables=(table,))
