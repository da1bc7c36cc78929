"""Planning one item. Its record is plain JSON, which is quick to send and is saved as it is."""

import base64
import json
import zlib
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

from cpinv.catalogue.instances import check_rounding, instance_keys
from cpinv.catalogue.ordering import add_order_figures
from cpinv.catalogue.plans import DatedReview, ItemPlan, Stockout
from cpinv.catalogue.wording import in_table_terms
from cpinv.core.errors import InputError
from cpinv.core.fields import Instance
from cpinv.core.notices import Notice, as_saved, dated
from cpinv.core.options import Options
from cpinv.core.results import Result
from cpinv.files.request import Item
from cpinv.models import instance_from, solve_instance

Record = dict[str, Any]


class Solved(NamedTuple):
    item: Item
    instance: Instance
    result: Result
    warnings: list[str]  # about what had to be changed in the forecast


def plan_item(options: Options, item: Item, method: str | None = None) -> Record:
    """Whatever goes wrong with one item is its status, and stops no other."""
    try:
        return record_of(solve_item(options, item, method))
    except Exception as error:
        return failure(error, item)


def solve_item(options: Options, item: Item, method: str | None = None) -> Solved:
    keys, warnings = instance_keys(item)
    instance = instance_from(keys)
    if method is not None and instance.model != "cycle":
        raise InputError(f"--method {method} cannot plan an item with a shelf life: plan it apart")
    result = solve_instance(instance, method, options)
    if result.interrupted:
        raise KeyboardInterrupt
    if result.has_plan:
        check_rounding(keys, sum(row.expected_demand for row in result.periods))
    return Solved(item, instance, result, warnings)


def failure(error: Exception, item: Item) -> Record:
    if isinstance(error, InputError):
        return {"status": "error", "reason": in_table_terms(str(error), item)}
    return {"status": "unknown", "reason": f"the solver failed: {error!r}"}


def record_of(solved: Solved) -> Record:
    item, instance, result, warnings = solved
    document = result.to_dict()
    del document["seconds"]  # so that the same input gives the same bytes
    document["warnings"] = [dated(text, item.dates) for text in (*warnings, *result.warnings)]
    if item.calibration is not None:
        document["spread_factor"] = item.calibration.factor
        document["past_errors"] = item.calibration.errors
    if "reason" in document:
        document["reason"] = in_table_terms(document["reason"], item)
    periods = document.get("periods", [])
    for row in (*document["plan"], *periods):
        row["date"] = item.dates[row["period"] - 1] if item.dates else None
    return {
        **{key: document.get(key) for key in ("status", "model", "cost", "gap", "reason")},
        "worst_service": result.worst_service if result.has_plan else None,
        "plan": [
            [row["period"], row["level"], periods[row["period"] - 1]["expected_order"]]
            for row in document["plan"]
        ],
        "warnings": document["warnings"],
        "notices": list(map(as_saved, document["warnings"])),
        **_with_orders(document, instance, item),
    }


def _with_orders(document: dict[str, Any], instance: Instance, item: Item) -> Record:
    add_order_figures(document, instance, item)
    packed = zlib.compress(json.dumps(document, allow_nan=False).encode(), level=1)
    return {
        "order_now": document["order_now"],
        "runs_out": document["runs_out"],
        "arrivals": [
            [row[key] for key in ("arrival_date", "safety_stock", "reorder_point") if key in row]
            for row in document["plan"]
        ],
        "result": base64.b64encode(packed).decode(),
    }


def item_plan(item: Item, record: Record) -> ItemPlan:
    if "result" in record and "arrivals" not in record:  # saved before there were such figures
        document = json.loads(zlib.decompress(base64.b64decode(record["result"])))
        record = record | _with_orders(document, instance_from(instance_keys(item)[0]), item)
    if record.get("closed"):  # the periods that are not among its supplier's dates
        item = replace(item, closed=tuple(sorted({*item.closed, *record["closed"]})))
    reviews = zip(record.get("plan", ()), record.get("arrivals", ()), strict=True)
    warnings = zip_longest(record.get("warnings", ()), record.get("notices", ()))
    return ItemPlan(
        name=item.name,
        status=record["status"],
        model=record.get("model"),
        cost=record.get("cost"),
        gap=record.get("gap"),
        worst_service=record.get("worst_service"),
        plan=tuple(
            DatedReview(period, level, item.dates[period - 1] if item.dates else None, order, *more)
            for (period, level, order), more in reviews
        ),
        reason=record.get("reason"),
        warnings=tuple(Notice(*parts) if parts else text for text, parts in warnings),
        _item=item,
        _packed=base64.b64decode(record.get("result", "")),
        order_now=record.get("order_now"),
        runs_out=Stockout(**record["runs_out"]) if record.get("runs_out") else None,
    )
