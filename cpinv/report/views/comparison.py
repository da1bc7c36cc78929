"""The view of a comparison of methods."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from statistics import fmean
from typing import Any

from cpinv.comparison.results import Comparison, Row
from cpinv.report.sentences import service_cell
from cpinv.report.view import Table, View, counted, percent, sampling_error, units


def view(comparison: Comparison) -> View:
    groups = list(by_instance(comparison))
    methods = list(dict.fromkeys(row.method for row in comparison.rows))
    tables = [table for rows in groups for table in _tables(rows)]
    if len(groups) > 1:
        columns = ("Method", "Plans", "Meet target", "Mean excess", "Worst excess", "Seconds")
        summaries = [_summary(m, [r for r in comparison.rows if r.method == m]) for m in methods]
        tables.append(Table("All instances", columns, tuple(summaries), words=("Method",)))
    compared = {row.method for row in comparison.rows if row.status != "refused"}
    scope = f"{counted(len(compared), 'method')} on {counted(len(groups), 'instance')}"
    missed = sum(row.meets_target is False for row in comparison.rows)
    plans = sum(row.cost is not None for row in comparison.rows)
    verdict = f"{missed} of {plans} plans miss" if missed else "no plan misses"
    losses = "".join(_losses(groups[0])) if len(groups) == 1 else ""
    ending = f".{losses}" if losses and not missed else f": {verdict} the target."
    if not plans:
        ending = ", and there is no plan."
    if refused := len(methods) - len(compared):
        ending += f" {counted(refused, 'other method')} refused, for the reasons below."
    return View(f"Compared {scope}{ending}", tables=tuple(tables))


def _losses(rows: list[Row]) -> Iterator[str]:
    """Under a shortage cost all methods answer one question, so their costs can be compared."""
    costs = {row.method: row.cost for row in rows if row.backlog_priced}
    exact, min_max, milp = map(costs.get, ("exact", "min-max", "piecewise-milp"))
    if exact and min_max:
        excess = percent((exact - min_max) / abs(min_max), 2)
        yield f" Fixing the calendar in advance costs {excess} more than min-max."
    if exact and milp:
        yield f" The MILP's plan costs {percent((milp - exact) / abs(exact), 2)} more than exact's."


def by_instance(comparison: Comparison) -> Iterator[list[Row]]:
    """The rows of each instance. Two instances may share a name, but a method never repeats."""
    rows: list[Row] = []
    for row in comparison.rows:
        if rows and (row.instance != rows[0].instance or row.method == rows[0].method):
            yield rows
            rows = []
        rows.append(row)
    if rows:
        yield rows


def _tables(rows: list[Row]) -> Iterator[Table]:
    costs = [row.cost for row in rows if row.cost is not None]
    decimals = _decimals(costs, 4 if any(1e-9 < abs(cost) < 1 for cost in costs) else 2)
    excess_decimals = _decimals([0.0, *(100 * row.excess for row in rows if row.excess)], 2)
    simulated = any(row.cost_standard_error is not None for row in rows)
    columns = {
        "Method": [row.method for row in rows],
        "Status": [row.status for row in rows],
        "Promised": [units(row.model_cost, decimals) for row in rows],
        "True cost": [units(row.cost, decimals) for row in rows],
        "Std error": [sampling_error(row.cost_standard_error) for row in rows if simulated],
        "Worst service": [service_cell(row.worst_service, row.meets_target) for row in rows],
        "Excess": [percent(row.excess, excess_decimals) for row in rows],
        "Seconds": ["" if row.seconds is None else f"{row.seconds:.3f}" for row in rows],
    }
    table = Table.of_columns(columns.items())
    yield replace(table, title=rows[0].instance, words=("Method", "Status"))
    notes = [(row.method, row.reason.removeprefix(f"{row.method} ")) for row in rows if row.reason]
    notes += [(f"published {key}", text) for key, text in _flat(rows[0].published or {})]
    if notes:
        yield Table.of_pairs("", notes)


def _decimals(figures: list[float], least: int) -> int:
    """Enough decimals, up to six, to show two digits of the least real difference."""
    gaps = [b - a for a, b in pairwise(sorted(figures)) if b - a > max(1e-6, 1e-9 * abs(b))]
    return min(6, max([least, *(1 - math.floor(math.log10(gap)) for gap in gaps)]))


def _flat(figures: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in figures.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key} ")
        elif value is not None:
            values = value if isinstance(value, tuple) else (value,)
            words = (f"{x:.10g}" if isinstance(x, float) else str(x) for x in values)
            yield f"{prefix}{key}".replace("_", " "), ", ".join(words)


def _summary(method: str, rows: list[Row]) -> tuple[str, ...]:
    excesses = [row.excess for row in rows if row.excess is not None]
    return (
        method,
        str(sum(row.cost is not None for row in rows)),
        str(sum(bool(row.meets_target) for row in rows)),
        percent(fmean(excesses) if excesses else None),
        percent(max(excesses, default=None)),
        f"{sum(row.seconds or 0 for row in rows):.3f}",
    )
