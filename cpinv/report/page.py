"""What a report holds, apart from how it is set in HTML. Every string is plain text."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name
from typing import Any

from cpinv.core.results import Advice, Document, Evaluation, Result, Simulation
from cpinv.report.charts.canvas import Chart
from cpinv.report.sentences import proven_gap
from cpinv.report.view import FILES, View, money, percent, subject_of, view_of

_STOPPED = "The run was interrupted. This page shows what it had found by then."
_NEXT_STEP = {
    "infeasible": "The inputs cannot all hold at once. Ease what the reason names and solve again.",
    "unknown": "A plan may still exist: the search ended before it found one or ruled one out.",
}


@dataclass(frozen=True)
class KeyFigure:
    """A number to take in at a glance. `alarming` marks one that a planner must act on."""

    label: str
    value: str
    note: str = ""
    alarming: bool = False


@dataclass(frozen=True)
class Page:
    """The sentences of `action` say what to do, and go above the view's headline.

    Of the view's tables, the first `leading` stand before the key figures, and the first `urgent`
    before the charts.
    """

    kind: str
    view: View
    figures: tuple[KeyFigure, ...] = ()
    charts: tuple[Chart, ...] = ()
    urgent: int = 0
    caveats: tuple[str, ...] = ()
    action: tuple[str, ...] = ()
    leading: int = 0


PAGES: dict[str, Callable[[], Callable[[Any], Page]]] = {
    subject: partial(resolve_name, f"cpinv.report.pages.{file}:page")
    for subject, file in FILES.items()
}


def page_of(document: Document) -> Page:
    if isinstance(document, Result) and not document.has_plan:
        return Page("No plan", view_of(document))
    if isinstance(document, Simulation | Advice):
        return Page("Advice" if isinstance(document, Advice) else "Simulation", view_of(document))
    return PAGES[subject_of(document)]()(document)


def cost_figure(result: Evaluation) -> KeyFigure:
    """The cost, with what is proven or was promised about it."""
    note = ""
    if proven_gap(result) == 0:
        note = "proven the least"
    elif isinstance(result, Result):
        if result.model_cost is not None:
            note = f"its method promised {money(result.model_cost)}"
        elif result.gap is not None:
            note = f"within {percent(result.gap, 3)} of the least"
        else:
            note = "not proven the least"
    return KeyFigure("Expected cost", money(result.cost), note)


def cautions(document: Document) -> tuple[str, ...]:
    """What a reader must know before relying on the figures."""
    said = [_STOPPED] if getattr(document, "interrupted", False) else []
    if isinstance(document, Result) and not document.has_plan:
        said.append(_NEXT_STEP[document.status])
    return (*said, *(f"Warning: {warning}." for warning in document.warnings))


def falls_short(document: Document) -> bool:
    return isinstance(document, Evaluation) and not document.meets_target
