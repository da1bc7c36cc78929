"""The page of a sweep."""

from dataclasses import replace

from cpinv.report.charts.sweep import all_profit, sweep_charts
from cpinv.report.page import KeyFigure, Page
from cpinv.report.sentences import in_a_sentence
from cpinv.report.view import counted, money, view_of
from cpinv.sweeps.labels import label_of, title_of
from cpinv.sweeps.results import Sweep


def page(sweep: Sweep) -> Page:
    view = view_of(sweep)
    figures, answer = _extremes(sweep) if sweep.has_plan else ([], "No combination has a plan.")
    failed, missed = len(sweep.failed), sum(row.meets_target is False for row in sweep.rows)
    note = f"{failed:,} without a plan" if failed else "each with a plan"
    figures.append(KeyFigure("Combinations", f"{len(sweep.rows):,}", note))
    if missed:
        answer += f" The plan misses its target in {counted(missed, 'combination')}."
    if failed and sweep.has_plan:
        answer += f" There is no plan in {counted(failed, 'combination')}."
    # The cost moves up beside the keys, where a phone shows it without scrolling.
    table = view.tables[0].led_by(*map(title_of, sweep.keys), "Cost", "Change")
    note = "Change is that of the cost, from the baseline." * sweep.has_plan
    if any((row.cost or 0) < 0 for row in sweep.rows):
        note += " A negative cost is a profit."
    tables = (replace(table, title="Every combination", note=note), *view.tables[1:])
    view = replace(view, headline=answer, tables=tables)
    return Page("Sensitivity", view, tuple(figures), tuple(sweep_charts(sweep)))


def _extremes(sweep: Sweep) -> tuple[list[KeyFigure], str]:
    """The baseline, the lowest and the highest, and a sentence on the range between those."""
    sign, noun = (-1, "profit") if all_profit(sweep) else (1, "cost")
    planned = sorted((r for r in sweep.rows if r.has_plan), key=lambda r: sign * (r.cost or 0))
    baseline = sweep.rows[sweep.baseline or 0]
    rows = {"Baseline": baseline, "Lowest": planned[0], "Highest": planned[-1]}
    figures = [
        KeyFigure(
            f"{label} {noun}",
            money(sign * (row.cost or 0)),
            row.description + "; misses the target" * (not row.meets_target),
            alarming=not row.meets_target,
        )
        for label, row in rows.items()
    ]
    low, high = figures[1].value, figures[2].value
    span = f"is {low}" if low == high else f"runs from {low} to {high}"
    cause = in_a_sentence([*map(label_of, sweep.keys)]) + (" vary" if sweep.keys[1:] else " varies")
    return figures, f"As {cause}, the expected {noun} {span}."
