"""The page of a plan for perishable stock."""

from cpinv.perishable.results import PerishableEvaluation
from cpinv.report.page import KeyFigure, Page
from cpinv.report.pages.reviews import review_page
from cpinv.report.view import counted, percent, units


def page(result: PerishableEvaluation) -> Page:
    wasted, ordered = result.key_figures["expected_waste"], result.key_figures["expected_order"]
    note = f"units, {percent(wasted / ordered, 1)} of orders" if ordered else "units"
    figure = KeyFigure("Expected waste", units(wasted), note)
    note = "Closing stock is what is left after waste."
    if result.unmet_demand == "lost":
        note += " Demand that finds no stock is lost, so there is no backlog."
    if result.lead_time:
        note += f" An order arrives fresh, {counted(result.lead_time, 'period')} later."
    return review_page("Perishable plan", result, figure, note)
