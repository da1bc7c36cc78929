"""The charts of a comparison: a row for each method, and a mark for each of its plans."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from statistics import fmean

from cpinv.comparison.results import Row
from cpinv.report.charts.canvas import BAD, MAIN, Canvas, Chart
from cpinv.report.charts.rows import BAR, bars, height_of, mark_promises, name_rows, scale
from cpinv.report.view import money, percent

Methods = Mapping[str, Sequence[Row]]
_VERDICTS = ((True, "o", MAIN, "Meets the target"), (False, "X", BAD, "Misses it"))


def method_charts(rows: Sequence[Row], one_instance: bool) -> Iterator[Chart]:
    methods: dict[str, list[Row]] = {}
    for row in rows:
        if row.cost is not None:
            methods.setdefault(row.method, []).append(row)
    if not methods:
        return
    height = height_of(len(methods))
    each = "" if one_instance else " Each mark is an instance, and the figure is the {}."
    if one_instance:
        caption = "What each method's plan is really expected to cost."
        yield Chart("cost", "True cost", caption, partial(_costs, methods), height)
    elif any(row.excess is not None for row in rows):
        caption = "True cost above that of the cheapest plan that meets the target."
        paint = partial(_marks, methods, "excess", fmean, "Excess")
        yield Chart("cost", "Excess cost", caption + each.format("mean"), paint, height)
    caption = "The lowest service level that each plan gives." + each.format("lowest")
    if not one_instance:
        caption += " Each instance has its own target."
    paint = partial(_marks, methods, "worst_service", min, "Worst service")
    yield Chart("service", "Worst service", caption, paint, height)
    caption = "Seconds to solve, in all. The first method to run also loads the solver."
    yield Chart("time", "Time", caption, partial(_times, methods), height_of(len(methods), False))


def _costs(methods: Methods, canvas: Canvas) -> None:
    rows = [group[0] for group in methods.values()]
    for meets, _, colour, label in _VERDICTS:
        costs = {y: row.cost or 0 for y, row in enumerate(rows) if row.meets_target is meets}
        if costs:
            canvas.axes.barh(list(costs), list(costs.values()), BAR, color=colour, label=label)
    promised = {y: row.model_cost for y, row in enumerate(rows) if row.model_cost is not None}
    if promised:
        mark_promises(canvas, list(promised.values()), list(promised))
    name_rows(canvas, list(methods), [money(row.cost) for row in rows])
    profit = any((row.cost or 0) < 0 for row in rows)
    scale(canvas, "Cost (below zero is a profit)" if profit else "Expected cost")


def _marks(
    methods: Methods, key: str, sum_up: Callable[[list[float]], float], title: str, canvas: Canvas
) -> None:
    known = [[row for row in group if getattr(row, key) is not None] for group in methods.values()]
    several = max(map(len, known)) > 1
    for meets, marker, colour, label in _VERDICTS:
        # Marks in the same place are drawn once, which bounds the size of a large comparison.
        places = {
            (round(getattr(row, key), 4), y + 0.11 * (number % 5 - 2) * several)
            for y, group in enumerate(known)
            for number, row in enumerate(group)
            if row.meets_target is meets
        }
        if places:
            x, y = zip(*sorted(places), strict=True)
            size, alpha = (4.5, 0.65) if several else (8, 1)
            canvas.axes.plot(x, y, marker, color=colour, ms=size, mew=0, alpha=alpha, label=label)
    values = [[getattr(row, key) for row in group] for group in known]
    name_rows(canvas, list(methods), [percent(sum_up(each) if each else None) for each in values])
    low, high = min(chain(*values), default=0), max(chain(*values), default=0)
    # Equal figures would leave matplotlib to make up a range, with savings that no plan has.
    high = low + 0.01 if high - low < 1e-6 else high
    margin = 0.06 * (high - low)
    ceiling = 1 + margin if key == "worst_service" else high + margin
    canvas.axes.set_xlim(low - margin, min(high + margin, ceiling))
    scale(canvas, title, percent=True)


def _times(methods: Methods, canvas: Canvas) -> None:
    seconds = [sum(row.seconds or 0 for row in group) for group in methods.values()]
    bars(canvas, list(methods), seconds, [f"{time:,.3f} s" for time in seconds])
