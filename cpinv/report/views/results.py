"""The view of advice, which is the same in every model."""

from cpinv.core.results import Advice
from cpinv.report.view import View, exact


def view(advice: Advice) -> View:
    action = f"Order {exact(advice.order)} now" if advice.order else "Order nothing now"
    return View(f"{action}: {advice.reason}.")
