"""The true cost, service and waste of a plan: exact where that is affordable, else sampled."""

from collections.abc import Sequence
from contextlib import suppress

from cpinv.core.clock import Clock, OutOfTimeError
from cpinv.core.options import Options
from cpinv.core.reviews import Review
from cpinv.perishable.instance import PerishableInstance
from cpinv.perishable.plan import AgedReview
from cpinv.perishable.problem import Problem
from cpinv.perishable.results import PerishableEvaluation
from cpinv.perishable.samples import pass_seconds, path_opening
from cpinv.perishable.stock_models.shelf_stock import ShelfStock
from cpinv.perishable.stock_models.shelves import Shelves
from cpinv.perishable.stock_models.stock import Stock, TooLargeError
from cpinv.perishable.stock_models.stock_distribution import opening_distribution
from cpinv.perishable.summary import summary

_SHELVES, _SHELF_PERIODS = 500_000, 4_000_000  # the most for exact figures: at once, and in all


def evaluate(
    instance: PerishableInstance, plan: tuple[Review, ...], options: Options | None = None
) -> PerishableEvaluation:
    return price(Problem(instance), plan, options.seed if options else 0)


def price(
    problem: Problem, plan: tuple[Review, ...], seed: int, clock: Clock | None = None
) -> PerishableEvaluation:
    deadline = (clock or Clock()).with_grace()
    if not any(isinstance(review, AgedReview) for review in plan):
        with suppress(TooLargeError, OutOfTimeError):
            return price_from(problem, exact_opening(problem), plan, deadline)
    with suppress(TooLargeError, OutOfTimeError):
        deadline.check(pass_seconds(problem))
        return price_from(problem, path_opening(problem, plan, seed), plan, deadline)
    return price_from(problem, path_opening(problem, plan, seed, hurry=True), plan, Clock())


def exact_opening(problem: Problem, shelf_periods: int = _SHELF_PERIODS) -> Stock:
    """Stock before period 1, held exactly. Any use of it may raise TooLargeError."""
    if problem.has_shortcut:
        return opening_distribution(problem)
    most = min(_SHELVES, shelf_periods // problem.periods)
    return ShelfStock(Shelves.opening(problem, None, most))


def cycle_ends(problem: Problem, plan: Sequence[Review]) -> list[int]:
    """Where the stretch before the first review ends, and then each cycle."""
    return [*(review.period - 1 for review in plan), problem.reviewable]


def price_from(
    problem: Problem, stock: Stock, plan: tuple[Review, ...], deadline: Clock
) -> PerishableEvaluation:
    """The figures of a plan that starts from this `stock`, which may be exact or sampled."""
    figures, levels = [], [None, *(review.level for review in plan)]
    for end, level in zip(cycle_ends(problem, plan), levels, strict=True):
        deadline.check()
        rows, stock = stock.follow(end, level)
        figures += rows
    return summary(problem, plan, figures)
