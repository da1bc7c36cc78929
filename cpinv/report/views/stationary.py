"""Views of stationary policies."""

from collections.abc import Callable, Iterator, Mapping

from cpinv.report.sentences import itemised, proven_gap, verdict
from cpinv.report.view import (
    Table,
    View,
    counted,
    money,
    percent,
    proof_facts,
    sampling_error,
    sentence,
    units,
)
from cpinv.stationary.results import (
    RARE,
    Estimate,
    Position,
    State,
    StationaryEvaluation,
    StationaryResult,
    StationarySimulation,
)

MOST_LINES = 24
GRID_SIDE = 13
NOTICEABLE = 5e-5  # positions that are rarer than this are left out

_RULES = {
    "order-up-to": "{every}, order up to {S}",
    "fixed-quantity": "{every}, order {Q}",
    "reorder-point": "Order {Q} when the position is {s} or less",
    "min-max": "Order up to {S} when the position is {s} or less",
    "periodic-min-max": "{every}, order up to {S} if the position is {s} or less",
    "bounded-min-max": (
        "Order up to {S}, but at least {q} and at most {Q}, when the position is {s} or less"
    ),
    "packs": "{every}, order the fewest packs of {Q} that lift the position above {s}",
    "ewa": (
        "{every}, order the fewest packs of {Q} that lift the position, less the waste to be "
        "expected, above {s}"
    ),
    "age-trigger": "Order {Q} when the position is {r} or less, or {timer} after the last order",
}


def view(document: StationaryEvaluation | StationarySimulation) -> View:
    if isinstance(document, StationarySimulation):
        return _simulation(document)
    tables = () if document.rule else (_grid(document) or _by_position(document),)
    return View(_headline(document), tuple(_facts(document)), tables)


def rule_words(rule: str, parameters: Mapping[str, int]) -> str:
    review, timer = parameters.get("R", 1), counted(parameters.get("T", 0), "period")
    every = "Every period" if review == 1 else f"Every {review} periods"
    return _RULES[rule].format(every=every, timer=timer, **parameters)


def _worth(cost: float, discount: float | None) -> str:
    amount = f"{'profit' if cost < 0 else 'cost'} of {money(abs(cost))}"
    return f"a {amount} a period" if discount is None else f"a discounted {amount}"


def _headline(result: StationaryEvaluation) -> str:
    assert result.cost is not None
    if (result.order_frequency or 0) < 1e-9:
        action = "In the long run, order nothing"
    elif result.rule and result.parameters:
        action = rule_words(result.rule, result.parameters)
    else:
        action = "Order as the table shows"
    verdicts = []
    if result.target is not None:
        claim = "is not yet shown to meet the target" if _unsure(result) else verdict(result)
        verdicts.append(f"This policy {claim}")
    if (gap := proven_gap(result)) is not None:
        others = "policy that does" if verdicts else "policy"
        margin = f" by more than {percent(gap, 3)}" if gap else ""
        verdicts.append(f"no {others} is better{margin}")
    ending = f" {sentence(', and '.join(verdicts))}" if verdicts else ""
    error = f" (simulated, {standard_error(result)})" if result.simulated_periods else ""
    return f"{action}, at {_worth(result.cost, result.discount)}{error}.{ending}"


def standard_error(result: StationaryEvaluation) -> str:
    return f"standard error {sampling_error(result.cost_standard_error)}"


def _unsure(result: StationaryEvaluation) -> bool:
    """Whether a simulation saw no fault, but was too short to rule one out."""
    return not result.meets_target and (result.below_target or 0) <= RARE


def _facts(result: StationaryEvaluation) -> Iterator[tuple[str, str]]:
    assert result.cost is not None
    for label, fact in proof_facts(result):
        if isinstance(result, StationaryResult) and result.cost < 0 and result.lower_bound:
            bound = f"lower bound {money(result.lower_bound)}"
            fact = fact.replace(bound, f"profit at most {money(-result.lower_bound)}")
        yield label, fact
    if result.rule and result.parameters:
        terms = ", ".join(f"{key} = {value}" for key, value in result.parameters.items())
        cap = "" if result.max_order is None else f", cut to max_order = {result.max_order}"
        yield "Rule", f"{result.rule} with {terms}{cap}"
        yield "Position", "stock plus orders on their way, less the backlog"
    yield "Profit" if result.cost < 0 else "Cost", itemised(abs(result.cost), result.costs)
    service = f"{percent(result.service_level)} of periods"
    if result.target is not None:
        service += f" (target {percent(result.target)} in every state"
        missed = not (result.meets_target or _unsure(result))
        service += f", missed in {percent(result.below_target, 4)})" if missed else ")"
    yield "Service level", service
    yield "Fill rate", percent(result.fill_rate)
    if result.waste and result.expected_order:
        share = percent(result.waste / result.expected_order)
        yield "Waste", f"{units(result.waste, 3)} a period, {share} of what is ordered"
    yield "Orders", f"in {percent(result.order_frequency)} of periods"
    yield "Closing stock", f"{units(result.expected_stock, 2)} on average"
    if result.safety_stock is not None:
        yield "Safety stock", units(result.safety_stock, 2)
    if result.simulated_periods:
        error = percent(result.service_level_standard_error, 4)
        periods = counted(result.simulated_periods, "period")
        yield "Simulated", f"{periods}; the service level's standard error is {error}"
    elif not result.rule:
        yield "States", f"{result.states:,}, of which it reaches {result.states_reached:,}"


def _grid(result: StationaryEvaluation) -> Table | None:
    """A policy whose state is two small numbers, as one against the other."""
    rows = result.policy or ()
    orders = {_entries(row): row.order for row in rows}
    if not rows or any(len(state) != 2 or state[0] < 0 for state in orders):
        return None
    likely = [row for row in result.distribution if (row.probability or 0) >= NOTICEABLE]
    side = 1 + max((max(_entries(row)) for row in likely), default=GRID_SIDE)
    if not 1 < side <= GRID_SIDE:
        return None
    down = "Stock" if rows[0].in_transit else "Newer"
    across = "what is in transit" if rows[0].in_transit else "older stock"
    cells = [(str(a), *(str(orders.get((a, b), "")) for b in range(side))) for a in range(side)]
    title = f"The order, with {across} across the top"
    return Table(title, (down, *map(str, range(side))), tuple(cells))


def _entries(state: State) -> tuple[int, ...]:
    """Return the stock by age, and then what is in transit."""
    return (*(state.stock or ()), *(state.in_transit or ()))


def _by_position(result: StationaryEvaluation) -> Table:
    """The likely positions, in bands if there are many."""
    rows = [row for row in result.positions if row.probability >= NOTICEABLE]
    rows = rows or list(result.positions)
    idle = len(rows)
    while idle and rows[idle - 1].greatest_order == 0:
        idle -= 1
    size = 1 + (idle - 1) // MOST_LINES or 1
    bands = [rows[first : min(first + size, idle)] for first in range(0, idle, size)]
    lines = tuple(_band(band) for band in (*bands, rows[idle:]) if band)
    title = "By position: stock plus orders on their way, less the backlog"
    if any(row.least_order < row.greatest_order for row in rows):
        title += ". For one state's order, run cpinv advise"
    return Table(title, ("Position", "Order", "Mean order", "Share of periods"), lines)


def _band(rows: list[Position]) -> tuple[str, ...]:
    def between(low: int, high: int) -> str:
        return f"{low:,}" if low == high else f"{low:,} to {high:,}"

    share = sum(row.probability for row in rows)
    return (
        between(rows[0].position, rows[-1].position),
        between(min(row.least_order for row in rows), max(row.greatest_order for row in rows)),
        units(sum(row.probability * row.mean_order for row in rows) / share),
        percent(share),
    )


def _simulation(result: StationarySimulation) -> View:
    def line(name: str, estimate: Estimate, show: Callable[[float | None], str]) -> tuple[str, ...]:
        interval = " to ".join(map(show, estimate.interval))
        return name, show(estimate.simulated), interval, show(estimate.computed)

    sign = -1 if result.cost < 0 else 1
    low, high = map(money, sorted(sign * end for end in result.cost_interval))
    rows = (
        line("Service level", result.service_level, percent),
        line("Fill rate", result.fill_rate, percent),
        line("Periods with an order", result.order_frequency, percent),
        line("Closing stock", result.expected_stock, lambda amount: units(amount, 3)),
        line("Waste a period", result.waste, lambda amount: units(amount, 3)),
    )
    computed = f"a computed {money(sign * (result.computed_cost or 0))}"
    if result.computed_cost_standard_error is not None:
        computed += ", itself from a separate simulation"
    return View(
        f"Over {counted(result.runs, 'period')} on {counted(result.paths, 'path')} the policy ran "
        f"at {_worth(result.cost, result.discount)} (95% interval {low} to {high}), against "
        f"{computed}.",
        tables=(Table("", ("Figure", "Simulated", "95% interval", "Computed"), rows, ("Figure",)),),
    )
