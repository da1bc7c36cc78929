"""The view of a sweep."""

from collections.abc import Callable, Iterator
from typing import Any

from cpinv.report.sentences import service_cell
from cpinv.report.view import Table, View, counted, money, sampling_error, tally, units
from cpinv.sweeps.labels import title_of, value_words
from cpinv.sweeps.results import Sweep, SweepRow, in_words

LONGEST_CELL = 32

# The figures that a terminal has room for. Files hold them all.
_FIGURES: dict[str, tuple[str, Callable[[Any], str]]] = {
    "orders": ("Orders", str),
    "order_frequency": ("Orders a period", lambda share: units(share, 3)),
    "mean_stock": ("Mean stock", units),
    "space_used": ("Space used", lambda amount: units(amount, 2)),
    "expected_waste": ("Waste", lambda amount: units(amount, 2)),
    "order_periods": ("Order in", in_words),
    "rule": ("Rule", str),
}


def view(sweep: Sweep) -> View:
    methods = dict.fromkeys(row.method for row in sweep.rows if row.method)
    facts = [("Instance", sweep.name)] if sweep.name else []
    facts.append(("Status", tally(row.status for row in sweep.rows)))
    facts.append(("Method", ", ".join([*methods, f"{sweep.seconds:.1f} s"])))
    if sweep.baseline is not None:
        facts.append(("Change from", sweep.rows[sweep.baseline].description))
    tables = [_table(sweep)]
    reasons = [
        (row.description, row.reason or "") for row in sweep.failed if row.reason != "interrupted"
    ]
    if reasons:
        tables.append(Table.of_pairs("Without a plan", reasons))
    return View(_headline(sweep), tuple(facts), tuple(tables))


def _headline(sweep: Sweep) -> str:
    planned = sorted((row for row in sweep.rows if row.has_plan), key=lambda row: row.cost or 0.0)
    total = counted(len(sweep.rows), "combination")
    opening = "Interrupted. " if sweep.interrupted else ""
    if not planned:
        return f"{opening}There is no plan in {total}."
    low, high = planned[0], planned[-1]
    least, most = (f"{money(row.cost)} ({row.description})" for row in (low, high))
    if money(low.cost) != money(high.cost):
        spread = f"runs from {least} to {most}"
    else:
        spread = f"is {money(low.cost)} throughout" if planned[1:] else f"is {least}"
    missed = sum(not row.meets_target for row in planned)
    ending = " A negative cost is a profit." if (low.cost or 0) < 0 else ""
    ending += f" The plan misses its target in {missed:,} of {total}." if missed else ""
    ending += f" There is no plan in {len(sweep.failed):,} of {total}." if sweep.failed else ""
    return f"{opening}The expected cost {spread}.{ending}"


def _table(sweep: Sweep) -> Table:
    """A column that no row fills is left out."""
    rows = [dict(_cells(row)) for row in sweep.rows]
    worded = [title_of(k) for k, x in sweep.rows[0].values.items() if isinstance(x, str | tuple)]
    words = (*worded, "Status", "Order in", "Rule")
    return Table("", tuple(rows[0]), tuple(tuple(row.values()) for row in rows), words).trimmed()


def _cells(row: SweepRow) -> Iterator[tuple[str, str]]:
    for key, value in row.values.items():
        yield title_of(key), _cut(value_words(key, value))
    yield "Status", row.status
    yield "Promised", money(row.model_cost)
    yield "Cost", money(row.cost)
    yield "Std error", sampling_error(row.figures.get("cost_standard_error"))
    yield "Change", "" if row.change is None else f"{100 * row.change:+z.2f}%"
    yield "Worst service", service_cell(row.worst_service, row.meets_target)
    for name, (title, show) in _FIGURES.items():
        yield title, "" if row.figures.get(name) is None else _cut(show(row.figures[name]))


def _cut(text: str) -> str:
    if len(text) <= LONGEST_CELL:
        return text
    return text[: LONGEST_CELL - 3].rpartition(" ")[0] + " ..."
