"""The page of a cycle plan."""

from cpinv.core.results import TOLERANCE
from cpinv.cycle.results import CycleEvaluation
from cpinv.report.page import KeyFigure, Page
from cpinv.report.pages.reviews import review_page
from cpinv.report.view import percent, units

_KIND = "Replenishment plan"
_BY_CYCLE = "Its target binds each cycle as a whole, so a single period may lie below it."


def page(result: CycleEvaluation) -> Page:
    if result.fill_rate_target is None:
        stock = sum(row.expected_stock for row in result.periods) / len(result.periods)
        return review_page(
            _KIND, result, KeyFigure("Mean stock", units(stock), "closing, in units")
        )
    worst, target = min(cycle.fill_rate for cycle in result.cycles), result.fill_rate_target
    note = f"target {percent(target)}"
    figure = KeyFigure("Worst fill rate", percent(worst), note, worst < target - TOLERANCE)
    return review_page(_KIND, result, figure, _BY_CYCLE)
