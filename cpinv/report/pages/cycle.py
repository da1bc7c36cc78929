"""The page of a cycle plan."""

from cpinv.core.results import TOLERANCE
from cpinv.cycle.results import CycleEvaluation
from cpinv.report.page import KeyFigure, Page
from cpinv.report.pages.reviews import review_page
from cpinv.report.view import percent, units

_KIND = "Replenishment plan"
_BY_CYCLE = "Its target binds each cycle as a whole, so a single period may lie below it."


def page(result: CycleEvaluation) -> Page:
    totals, target = result.key_figures, result.fill_rate_target
    if target is None:
        figure = KeyFigure("Mean stock", units(totals["mean_stock"]), "closing, in units")
        return review_page(_KIND, result, figure)
    worst, note = totals["worst_fill_rate"], f"target {percent(target)}"
    figure = KeyFigure("Worst fill rate", percent(worst), note, worst < target - TOLERANCE)
    return review_page(_KIND, result, figure, _BY_CYCLE)
