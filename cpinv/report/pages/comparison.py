"""The page of a comparison of methods."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from cpinv.comparison.results import Comparison, Row
from cpinv.report.charts.methods import method_charts
from cpinv.report.page import KeyFigure, Page
from cpinv.report.sentences import in_a_sentence
from cpinv.report.view import counted, money, view_of
from cpinv.report.views.comparison import by_instance

_TIE = 1e-6  # a plan with no more excess than this is among the cheapest
_MOST_NAMED = 3


def page(comparison: Comparison) -> Page:
    view, rows, groups = view_of(comparison), comparison.rows, list(by_instance(comparison))
    plans = [row for row in rows if row.cost is not None]
    missed = sum(not row.meets_target for row in plans)
    best = [row for row in plans if row.meets_target and abs(row.excess or 0) <= _TIE]
    tried = sum(row.status != "refused" for row in rows)
    wins = Counter(row.method for row in best)
    figures = [
        KeyFigure("Plans", f"{len(plans):,}", f"from {tried:,} tried"),
        KeyFigure("Miss the target", f"{missed:,}", "in true service", missed > 0),
    ]
    if not wins:
        answer = "No method found a plan that meets the target."
    elif len(groups) == 1:
        answer = _one_answer(best)
        note = f"tied with {counted(len(best) - 1, 'other')}" if best[1:] else "meeting the target"
        figures.insert(0, KeyFigure("Best method", best[0].method, note))
    else:
        most = max(wins.values())
        methods = [method for method, count in wins.items() if count == most]
        answer = (
            f"{_giving(methods)} the cheapest plan that meets the target on {most:,} of "
            f"{len(groups):,} instances."
        )
        figures.insert(0, KeyFigure("Best most often", methods[0], "ties included"))
    # The terminal ends with the summary of many instances, and a page starts with it.
    tables = view.tables if len(groups) < 2 else (view.tables[-1], *view.tables[:-1])
    tables = tuple(table.led_by("Method", "True cost", "Excess") for table in tables)
    view = replace(view, headline=f"{answer} {view.headline}", tables=tables)
    charts = tuple(method_charts(rows, len(groups) == 1))
    return Page("Comparison of methods", view, tuple(figures), charts, urgent=len(groups) > 1)


def _giving(methods: Sequence[str]) -> str:
    if len(methods) > _MOST_NAMED:
        return f"Method {methods[0]} and {len(methods) - 1} others give"
    return f"Methods {in_a_sentence(methods)} give" if methods[1:] else f"Method {methods[0]} gives"


def _one_answer(best: Sequence[Row]) -> str:
    cost, methods = best[0].cost or 0, [row.method for row in best]
    worth = f"{'profit' if cost < 0 else 'cost'} of {money(abs(cost))}"
    target = " that meets the target" * (not best[0].backlog_priced)
    return f"{_giving(methods)} the best plan{target}, at an expected {worth}."
