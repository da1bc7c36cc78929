"""What the API returns. Each model adds its own figures to these in its `results.py`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from cpinv.core.errors import shown

FORMAT = 1
TOLERANCE = 1e-9  # a service level this close below its target meets it
LEAST_COST = 1e-12  # a gap is a share of this amount where the cost is smaller still

Status = Literal["optimal", "feasible", "approximate", "infeasible", "unknown"]

# Metadata for a field that `to_dict` leaves out when it has no value, and for one it never shows.
OPTIONAL = {"optional": True}
HIDDEN = {"hidden": True}

# A notebook asks the result itself for its HTML. What draws it is loaded by this name on first use,
# so that results do not depend on the reports.
NOTEBOOK_CELL = "cpinv.report.markup:notebook_cell"

_IN_BRIEF = ("name", "status", "cost", "meets_target", "runs", "order", "reason")
_COUNTED = ("plan", "periods", "items", "rows", "warnings")


def as_json(value: Any) -> Any:
    """Plain lists, dicts and numbers. JSON has no infinity or NaN, so those become null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, str):
        return str(value)  # a warning may be of a subclass
    if value is None or isinstance(value, int):
        return value
    if is_dataclass(value):
        return {
            key.name: as_json(item)
            for key in fields(value)
            if not key.metadata.get("hidden")
            for item in [getattr(value, key.name)]
            if not (key.metadata.get("optional") and (item is None or item is False))
        }
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return as_json(value.tolist())
    return [as_json(item) for item in value]


def restore(target: Any, state: list[Any]) -> None:
    """Unpickle a frozen class with slots. Fields that it has gained since take their defaults."""
    for place, slot in enumerate(fields(target)):
        object.__setattr__(target, slot.name, state[place] if place < len(state) else slot.default)


def relative_gap(cost: float, lower_bound: float) -> float:
    """How far above the best possible `cost` may be, as a share of it."""
    return max(0.0, cost - lower_bound) / max(abs(cost), LEAST_COST)


@dataclass(frozen=True, kw_only=True)
class Document:
    """Anything that a command prints."""

    subject: ClassVar[str] = ""  # names its view and page, where its `model` does not
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        body = as_json(self)
        lead = ("model", "name", "method", "status", "reason", "cost", "lower_bound", "gap")
        warnings = body.pop("warnings")
        head = {key: body.pop(key) for key in lead if key in body}
        return {"format": FORMAT, **head, **body, "warnings": warnings}

    def __init_subclass__(cls) -> None:
        # `dataclass` writes a repr of every field, unless the class has one of its own.
        setattr(cls, "__repr__", Document.__repr__)  # noqa: B010

    def __repr__(self) -> str:
        """One line: the main figures, and how many rows there are."""
        values = {key.name: getattr(self, key.name) for key in fields(self)}
        parts = [f"{key}={shown(values[key])}" for key in _IN_BRIEF if values.get(key) is not None]
        lists = [key for key in _COUNTED if isinstance(values.get(key), tuple) and values[key]]
        parts += [f"{key}: {len(values[key]):,}" for key in lists]
        return f"<{type(self).__name__} {', '.join(parts)}>"

    def _repr_html_(self) -> str:
        """Return the HTML that a notebook shows for this result."""
        return str(resolve_name(NOTEBOOK_CELL)(self))


@dataclass(frozen=True, kw_only=True)
class Evaluation(Document):
    """The true expected cost and service of a plan.

    Attributes:
        cost: Over the whole horizon, or as the model defines it. None without a plan.
        meets_target: Whether the plan truly meets its service targets.
        plan: In the model's form, such as reviews with a `period` and a `level`.
    """

    model: str
    name: str | None = field(default=None, metadata=OPTIONAL)
    cost: float | None = None
    meets_target: bool = False
    plan: Any = ()

    if TYPE_CHECKING:
        # Each model places these among its own fields. Only plans of reviews have `periods`.
        @property
        def costs(self) -> Any: ...
        @property
        def periods(self) -> Any: ...

    @property
    def worst_service(self) -> float | None:
        """The lowest service level among those that the target binds."""
        return None

    @property
    def key_figures(self) -> dict[str, Any]:
        """The few figures beside cost and service that sum up the plan, for a row of a sweep."""
        return {}

    def to_saved(self) -> dict[str, Any]:
        """What `--out` writes: all that is needed to give the same orders after loading."""
        return self.to_dict()


@dataclass(frozen=True, kw_only=True)
class Result(Evaluation):
    """The plan that a method found, evaluated, and what is proven about it.

    Attributes:
        status: `optimal` is proven within the gap that was asked, and `feasible` meets the target.
            For `approximate`, see `meets_target`. `infeasible` and `unknown` have no plan.
        lower_bound: No plan costs less. None where the method proves nothing.
        gap: The share of `cost` by which it lies above that bound.
        model_cost: The cost that an approximation promised.
        reason: Why there is no plan.
        interrupted: Whether Ctrl-C ended the search.
        seconds: The time of the solve, without compiling.
    """

    method: str = ""
    status: Status
    lower_bound: float | None = None
    gap: float | None = None
    model_cost: float | None = field(default=None, metadata=OPTIONAL)
    reason: str | None = field(default=None, metadata=OPTIONAL)
    interrupted: bool = field(default=False, metadata=OPTIONAL)
    seconds: float = field(default=0.0, compare=False)

    @property
    def has_plan(self) -> bool:
        """False where the status is `infeasible` or `unknown`."""
        return self.status not in ("infeasible", "unknown")


@dataclass(frozen=True, kw_only=True)
class Simulation(Document):
    """Monte Carlo estimates with 95% confidence intervals, beside the computed figures."""

    model: str
    name: str | None = field(default=None, metadata=OPTIONAL)
    runs: int
    seed: int
    cost: float
    cost_standard_error: float
    cost_interval: tuple[float, float]
    computed_cost: float | None


@dataclass(frozen=True, kw_only=True)
class Advice(Document):
    """How much to order now, and why.

    Attributes:
        order: The quantity.
        position: Stock plus orders on their way, before this order.
        level: The order-up-to level, where the plan has one for now.
        reason: The calculation, in words.
    """

    model: str
    period: int
    order: float
    position: float
    level: float | None = None
    reorder_point: float | None = field(default=None, metadata=OPTIONAL)
    reason: str
