"""The page of a backtest: promised against achieved, the items that fall short, then the rest."""

from collections.abc import Iterator
from dataclasses import replace

from cpinv.backtests.results import AS_FORECAST, CALIBRATED, Backtest, ItemBacktest, Policy
from cpinv.core.notices import gathered
from cpinv.files.request import some
from cpinv.report.charts.backtest import policy_charts, stock_charts
from cpinv.report.page import KeyFigure, Page
from cpinv.report.view import Table, View, money, percent, sentence, units
from cpinv.report.views.backtest import (
    extra_cost,
    falling_short,
    is_clear,
    judged,
    short_table,
    summary,
)

_MOST_WARNINGS = 200
_POLICIES = (
    "As-forecast plans trust the forecast's own spread. Calibrated plans scale it by the errors "
    "known at each cut-off. The textbook rule reviews at a fixed interval, up to mean demand plus "
    "z deviations. Cycles and periods are the shares that ended without a backlog, and stock is "
    "the mean for one item."
)
_CHANCE = (
    "Over few cycles, some items miss a target by chance. Those at the top are least likely to."
)


def page(backtest: Backtest) -> Page:
    totals, short = summary(backtest), falling_short(backtest)
    tables = [replace(t, title="Promised and achieved", note=_POLICIES) for t in totals.tables]
    if short:
        table = short_table(short, "Items that fall short when calibrated")
        tables.append(replace(table, note=_CHANCE))
    urgent = len(tables)
    tables += [*_warnings(backtest), _items(backtest)]
    notes = [("History", note.removeprefix("History: ")) for note in backtest.notes]
    charts = (*policy_charts(backtest), *stock_charts(short))
    whole = View(totals.headline, (*totals.facts, *notes), tuple(tables))
    action = _action(backtest, short) if backtest.policies and not backtest.interrupted else ()
    return Page("Backtest", whole, tuple(_figures(backtest)), charts, urgent, action=action)


def _action(backtest: Backtest, short: list[ItemBacktest]) -> tuple[str, ...]:
    """How to plan from this forecast, and the items that calibration clearly does not help."""
    calibrated = backtest.policy(CALIBRATED)
    served, promised = judged(backtest, calibrated)
    beyond_chance = calibrated.cycle_service_interval[1] < calibrated.promised.cycle_service
    fails = served < promised and beyond_chance
    given = [judged(backtest, own) for own in backtest.policies if own.name == AS_FORECAST]
    if any(real >= said for real, said in given):
        how = "Plan on the forecast as given." if fails else "Plan with or without --history."
    elif fails:
        return ("Fix the forecast before you plan on it.",)
    else:
        how = "Plan with --history."
    names = [item.name for item in short if is_clear(item)]
    return how, *[f"Watch {some(names)}, which fell clearly short."] * bool(names)


def _figures(backtest: Backtest) -> Iterator[KeyFigure]:
    targets = [item.service_target for item in backtest.items if item.windows]
    least = min((target or 0 for target in targets), default=0)
    for policy in backtest.policies:
        real, said = judged(backtest, policy)
        missed = policy.cycle_service_interval[1] < least
        note = f"promised {percent(said, 1)}"
        yield KeyFigure(policy.name.capitalize(), percent(real, 1), note, missed)
    if (extra := extra_cost(backtest)) is not None:
        yield KeyFigure("Cost of calibrating", f"{extra:+z.1%}", "against as-forecast")


def _warnings(backtest: Backtest) -> Iterator[Table]:
    groups = gathered(
        (item.name, text)
        for item in backtest.items
        for text in (item.warnings if item.windows else [f"not scored: {item.reason}"])
    )
    rows = [(some(names), sentence(text)) for text, names in groups]
    if len(rows) > _MOST_WARNINGS:
        rows[_MOST_WARNINGS:] = [(f"{len(rows) - _MOST_WARNINGS:,} more", "See the JSON output.")]
    if rows:
        yield Table.of_pairs("Items that need attention", rows)


def _items(backtest: Backtest) -> Table:
    """Give each policy of each item a row."""
    rows = tuple(_row(item, policy) for item in backtest.items for policy in item.policies)
    figures = ("Cycles served", "Promised", "Fill rate", "Cost", "Stock", "Orders", "Spread factor")
    return Table("Every item", ("Item", "Policy", *figures), rows, ("Item", "Policy"))


def _row(item: ItemBacktest, policy: Policy) -> tuple[str, ...]:
    """Return the cells of one policy. Only calibrated plans use the spread factor."""
    shares = policy.cycle_service, policy.promised.cycle_service, policy.fill_rate
    totals = money(policy.cost), units(policy.mean_stock), f"{policy.orders:,}"
    factor = units(item.spread_factor, 2) if policy.name == CALIBRATED else ""
    return item.name, policy.name, *(percent(share, 1) for share in shares), *totals, factor
