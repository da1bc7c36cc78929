"""Views of a backtest."""

from collections.abc import Sequence
from dataclasses import replace

from cpinv.backtests.results import AS_FORECAST, CALIBRATED, Backtest, ItemBacktest, Policy
from cpinv.report.view import Table, View, counted, money, percent, units

MOST_SHORT = 10  # items that a terminal lists

_TARGETS = {"Service target": "service_target", "Fill rate target": "fill_rate_target"}


def by_fill_rate(backtest: Backtest) -> bool:
    """Whether fill rates are the only targets, so that they are what the plans are judged on."""
    return all(item.service_target is None for item in backtest.items)


def judged(backtest: Backtest, policy: Policy) -> tuple[float, float]:
    """The service that was achieved, and that which was promised."""
    key = "fill_rate" if by_fill_rate(backtest) else "cycle_service"
    return getattr(policy, key), getattr(policy.promised, key)


def extra_cost(backtest: Backtest) -> float | None:
    """Of calibrating, as a share."""
    costs = {policy.name: policy.cost for policy in backtest.policies}
    return costs[CALIBRATED] / costs[AS_FORECAST] - 1 if costs.get(AS_FORECAST, 0) > 0 else None


def _headline(backtest: Backtest) -> str:
    if not backtest.policies:
        return "No window was scored."
    of = "of demand from stock" if by_fill_rate(backtest) else "of cycles"
    real, said = (percent(x, 1) for x in judged(backtest, backtest.policy(CALIBRATED)))
    text = f"Calibrated plans served {real} {of}, and promised {said}."
    if backtest.policies[0].name == AS_FORECAST:
        real, said = (percent(x, 1) for x in judged(backtest, backtest.policies[0]))
        text += f" Plans on the forecast as given served {real}, and promised {said}."
    if (extra := extra_cost(backtest)) is not None:
        verb = "saved" if extra < 0 else "added"
        text += f" Calibrating {verb} {percent(abs(extra), 1)} in total cost."
    return "Interrupted, so this is only a part. " * backtest.interrupted + text


def policies_table(policies: Sequence[Policy]) -> Table:
    """Give each policy a row for what it achieved, and below that a row for what it promised."""
    rows, wastes = [], any(policy.waste or policy.promised.waste for policy in policies)
    for policy in policies:
        ends = " to ".join(percent(end, 1) for end in policy.cycle_service_interval)
        pair = (policy.name, "achieved", ends, policy), ("", "promised", "", policy.promised)
        for name, kind, interval, own in pair:
            service = percent(own.cycle_service, 1), interval, percent(own.period_service, 1)
            rest = percent(own.fill_rate, 1), money(own.cost), units(own.mean_stock)
            waste = units(own.waste) if wastes else ""
            rows.append((name, kind, *service, *rest, waste, f"{own.orders:,}" if name else ""))
    figures = ("Cycles", "95% interval", "Periods", "Fill rate", "Cost", "Stock", "Waste", "Orders")
    return Table("", ("Policy", "", *figures), tuple(rows), ("Policy", "")).trimmed()


def falling_short(backtest: Backtest) -> list[ItemBacktest]:
    """The items below a target even when calibrated, with the least likely to be chance first."""

    def doubt(item: ItemBacktest) -> float:
        own = item.policy(CALIBRATED)
        if item.service_target is None:
            return own.fill_rate - (item.fill_rate_target or 0)
        return own.cycle_service_interval[1] - item.service_target

    return sorted((item for item in backtest.items if item.falls_short), key=doubt)


def is_clear(item: ItemBacktest) -> bool:
    """Whether the item missed too many cycles for chance to explain."""
    return item.policy(CALIBRATED).cycle_service_interval[1] < (item.service_target or 0)


def short_table(items: Sequence[ItemBacktest], title: str) -> Table:
    rows = []
    for item in items:
        own = item.policy(CALIBRATED)
        served = f"{round(own.cycle_service * own.cycles):,} of {own.cycles:,}"
        verdict = (
            "" if item.service_target is None else "clearly" if is_clear(item) else "perhaps chance"
        )
        service = percent(own.cycle_service, 1), served, verdict
        rows.append((item.name, *service, percent(own.fill_rate, 1), units(item.spread_factor, 2)))
    columns = ("Item", "Service", "Cycles served", "Short", "Fill rate", "Spread factor")
    return Table(title, columns, tuple(rows), ("Item", "Short")).trimmed()


def summary(backtest: Backtest) -> View:
    """The totals alone."""
    scored, cutoffs = len(backtest.items) - len(backtest.failed), backtest.cutoffs
    total = counted(len(backtest.items), "item")
    dates = " to ".join(dict.fromkeys((*cutoffs[:1], *cutoffs[-1:])))
    short = falling_short(backtest)
    clear = "" if by_fill_rate(backtest) else f", {sum(map(is_clear, short)):,} by more than chance"
    facts = [
        ("Scored", f"{f'{scored:,} of ' * bool(backtest.failed)}{total}"),
        ("Cut-offs", f"{len(cutoffs):,}, {dates}"),
    ]
    for label, key in _TARGETS.items():
        if targets := {getattr(item, key) for item in backtest.items} - {None}:
            facts.append((label, " to ".join(map(percent, sorted({min(targets), max(targets)})))))
    facts += [
        ("Below target", f"{counted(len(short), 'item')} when calibrated{clear * bool(short)}"),
        ("Time", f"{backtest.seconds:.1f} s"),
    ]
    tables = (policies_table(backtest.policies),) if backtest.policies else ()
    return View(_headline(backtest), tuple(facts), tables)


def view(backtest: Backtest) -> View:
    """The totals, and the items that fall furthest short."""
    totals, short = summary(backtest), falling_short(backtest)
    if not short:
        return totals
    title = "Items below their target when calibrated"
    if len(short) > MOST_SHORT:
        title += f": the first {MOST_SHORT} of {len(short):,}, and --out has all"
    return replace(totals, tables=(*totals.tables, short_table(short[:MOST_SHORT], title)))
