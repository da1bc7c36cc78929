"""The keywords that say how tables are read. `read_items` and `plan` both take them."""

import datetime
import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import TYPE_CHECKING, ParamSpec, TypedDict, TypeVar

from cpinv.catalogue.results import File
from cpinv.core.errors import choices

if TYPE_CHECKING:
    import pandas as pd

P = ParamSpec("P")
T = TypeVar("T")


class Reading(TypedDict, total=False):
    """Each is the flag of the same name. None is the same as leaving it out."""

    items: "File | pd.DataFrame | None"
    orders: "File | pd.DataFrame | Sequence[File | pd.DataFrame] | None"
    stock: "File | pd.DataFrame | None"
    history: "File | pd.DataFrame | None"
    service_level: float | None
    fill_rate: float | None
    order_cost: float | None
    supplier_order_cost: float | None
    holding_cost: float | None
    holding_rate: float | str | None
    shortage_cost: float | None
    unit_cost: float | None
    salvage: float | None
    lead_time: int | str | None
    initial_stock: float | None
    pack_size: float | None
    min_order: float | None
    step: float | None
    shelf_life: int | str | None
    waste_cost: float | None
    unmet_demand: str | None
    issuing: str | None
    cv: float | None
    distribution: str | None
    no_order_on: str | Sequence[str] | None
    start: str | int | datetime.date | None
    periods: int | None
    split: str | None
    fill_gaps: bool
    map: Mapping[str, str] | Sequence[str] | None
    column: str | None
    item_column: str | Sequence[str] | None
    items_across: bool
    date_column: str | None
    interval: float | None
    dates: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None


def spelled_out(function: Callable[P, T]) -> Callable[P, T]:
    """Make a function that takes `**reading` behave as if it listed those keywords.

    `help` and `inspect.signature` then show each one, and any other keyword raises TypeError.
    """
    signature = inspect.signature(function)
    table, *own, _ = signature.parameters.values()
    reading = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if kind is bool else None,
            annotation=getattr(kind, "__forward_arg__", kind),
        )
        for name, kind in Reading.__annotations__.items()
    ]
    signature = signature.replace(parameters=[table, *reading, *own])

    @wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> T:
        for key in keywords:
            if key not in signature.parameters:
                raise unexpected(function.__name__, key, list(signature.parameters))
        return function(*arguments, **keywords)

    vars(checked)["__signature__"] = signature
    return checked


def unexpected(function: str, key: str, known: Sequence[str]) -> TypeError:
    fix = choices(key, known)
    return TypeError(f"{function}() got an unexpected keyword argument {key!r}: {fix}")
