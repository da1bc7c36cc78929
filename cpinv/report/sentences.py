"""What the views of several models say in the same words."""

from collections.abc import Iterator, Mapping, Sequence

from cpinv.core.results import Evaluation, Result, Simulation
from cpinv.report.view import counted, exact, money, percent

Facts = Iterator[tuple[str, str]]

_PARTS = {"order": "ordering", "unit": "units", "top_up": "top-up"}
_MOST_PERIODS = 8  # past this many reviews, a sentence counts them


def verdict(result: Evaluation) -> str:
    return f"{'meets' if result.meets_target else 'misses'} the target"


def service_cell(worst_service: float | None, meets_target: bool | None) -> str:
    """Write the worst service for a table, and say if the plan missed its target."""
    return percent(worst_service) + (" missed" if meets_target is False else "")


def proven_gap(result: Evaluation) -> float | None:
    """None without a proof, and 0 where the gap is too small to mention."""
    if not isinstance(result, Result):
        return None
    if result.status != "optimal":
        # At high volume a bound is as far as the proof is meant to go.
        bounded = result.has_plan and getattr(result, "high_volume", False)
        return max(result.gap, 1e-5) if bounded and result.gap and result.gap < 1 else None
    return result.gap if result.gap and result.gap > 1e-6 else 0.0


def proof(result: Evaluation) -> str:
    """The clause that follows the verdict on a proven plan."""
    gap = proven_gap(result)
    if gap:
        return f", and is proven within {percent(gap, 3)} of the cheapest that does"
    return "" if gap is None else ", and no plan that does is cheaper"


def review_headline(result: Evaluation, action: str = "", ending: str = "") -> str:
    """The answer of a model whose plan is a list of reviews."""
    action = action or _action(result)
    ending = ending or f"This plan {verdict(result)}{proof(result)}."
    return f"{action}, at an expected cost of {money(result.cost)}. {ending}"


def _action(result: Evaluation) -> str:
    periods = [str(review.period) for review in result.plan]
    if len(periods) > _MOST_PERIODS:
        return f"Order {len(periods):,} times in {counted(len(result.periods), 'period')}"
    noun = "period" if len(periods) == 1 else "periods"
    return f"Order in {noun} {in_a_sentence(periods)}" if periods else "Order nothing"


def order_facts(lead_time: int | None, pack_size: float | None, min_order: float | None) -> Facts:
    """Yield a fact for each of these terms of an order that the instance has."""
    if lead_time:
        yield "Lead time", counted(lead_time, "period")
    if pack_size:
        yield "Pack size", exact(pack_size)
    if min_order:
        yield "Minimum order", exact(min_order)


def simulation_headline(result: Simulation, process: str = "", expected: str = "") -> str:
    """`process` says what the runs were of, and `expected` what their cost is compared with."""
    low, high = map(money, result.cost_interval)
    expected = expected or f"a computed {money(result.computed_cost)}"
    return (
        f"Over {counted(result.runs, 'run')}{process} the plan cost {money(result.cost)} on "
        f"average (95% interval {low} to {high}), against {expected}."
    )


def in_a_sentence(words: Sequence[str]) -> str:
    """Join words as in `a, b and c`."""
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def cost_parts(costs: Mapping[str, float | None]) -> dict[str, float]:
    """The parts of a cost that are not zero, under the names that a reader sees."""
    return {_PARTS.get(key, key): part for key, part in costs.items() if part and abs(part) > 1e-9}


def itemised(total: float | None, costs: object) -> str:
    """A total, with the fields of a model's `CostParts` in brackets."""
    parts = ", ".join(f"{name} {money(part)}" for name, part in cost_parts(vars(costs)).items())
    return money(total) + (f" ({parts})" if parts else "")
