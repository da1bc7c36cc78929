"""What the views of several models say in the same words."""

from collections.abc import Mapping

from cpinv.core.results import Evaluation, Result, Simulation
from cpinv.report.view import counted, money, percent

_PARTS = {"order": "ordering", "unit": "units", "top_up": "top-up"}
_MOST_PERIODS = 8  # past this many reviews, a sentence counts them


def verdict(result: Evaluation) -> str:
    return f"{'meets' if result.meets_target else 'misses'} the target"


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
    action, ending = (
        action or _action(result),
        ending or f"This plan {verdict(result)}{proof(result)}.",
    )
    return f"{action}, at an expected cost of {money(result.cost)}. {ending}"


def _action(result: Evaluation) -> str:
    periods = [str(review.period) for review in result.plan]
    if not periods:
        action = "Order nothing"
    elif len(periods) == 1:
        action = f"Order in period {periods[0]}"
    elif len(periods) <= _MOST_PERIODS:
        action = f"Order in periods {', '.join(periods[:-1])} and {periods[-1]}"
    else:
        action = f"Order {len(periods):,} times in {counted(len(result.periods), 'period')}"
    return action


def simulation_headline(result: Simulation) -> str:
    low, high = map(money, result.cost_interval)
    return (
        f"Over {counted(result.runs, 'run')} the plan cost {money(result.cost)} on average "
        f"(95% interval {low} to {high}), against a computed {money(result.computed_cost)}."
    )


def cost_parts(costs: Mapping[str, float | None]) -> dict[str, float]:
    """The parts of a cost that are not zero, under the names that a reader sees."""
    return {_PARTS.get(key, key): part for key, part in costs.items() if part and abs(part) > 1e-9}


def itemised(total: float | None, costs: object) -> str:
    """A total, with the fields of a model's `CostParts` in brackets."""
    parts = ", ".join(f"{name} {money(part)}" for name, part in cost_parts(vars(costs)).items())
    return money(total) + (f" ({parts})" if parts else "")
