"""An item's plan as a record of the resume file, and back. Nothing else uses this form."""

import base64
import json
import zlib
from dataclasses import replace
from itertools import zip_longest
from types import SimpleNamespace
from typing import Any

from cpinv.catalogue.ordering import order_figures
from cpinv.catalogue.plans import DatedReview, ItemPlan, Stockout
from cpinv.core.notices import Notice, as_saved
from cpinv.core.results import as_json
from cpinv.core.safety_stock import safety_stocks
from cpinv.files.request import Item

Record = dict[str, Any]

_FIGURES = ("model", "cost", "gap", "reason", "worst_service", "order_now")


def record_of(plan: ItemPlan) -> Record:
    if plan._result is None:
        return {"status": plan.status, "reason": plan.reason}
    return {
        "status": plan.status,
        **{key: getattr(plan, key) for key in _FIGURES},
        "plan": [[row.period, row.level, row.expected_order] for row in plan.plan],
        "arrivals": [[row.arrival_date, row.safety_stock, row.reorder_point] for row in plan.plan],
        "warnings": plan.warnings,
        "notices": list(map(as_saved, plan.warnings)),
        "runs_out": as_json(plan.runs_out),
        "closed": plan._closed,
        "result": base64.b64encode(zlib.compress(plan.to_json(), level=1)).decode(),
    }


def item_plan(item: Item, record: Record) -> ItemPlan:
    """The plan that a record holds. Without a result, a record has only a status and a reason."""
    reviews = zip(record.get("plan", ()), record.get("arrivals", ()), strict=False)
    warnings = zip_longest(record.get("warnings", ()), record.get("notices", ()))
    plan = ItemPlan(
        name=item.name,
        status=record["status"],
        plan=tuple(
            DatedReview(period, level, item.date(period), order, *more)
            for (period, level, order), more in reviews
        ),
        warnings=tuple(Notice(*parts) if parts else text for text, parts in warnings),
        runs_out=Stockout(**record["runs_out"]) if record.get("runs_out") else None,
        _item=item,
        _packed=base64.b64decode(record.get("result", "")),
        _closed=tuple(record.get("closed", ())),
        **{key: record[key] for key in _FIGURES if key in record},
    )
    return _with_order_figures(plan) if plan._packed and "arrivals" not in record else plan


def _with_order_figures(plan: ItemPlan) -> ItemPlan:
    """Release 0.1 saved no orders, arrivals or safety stocks, and had no packs to count in them."""
    result = json.loads(plan.to_json(), object_hook=lambda keys: SimpleNamespace(**keys))
    own = plan.instance
    stocks = safety_stocks(result.plan, own.demand.means, own.lead_time, own.open_orders)
    for row, stock in zip(result.periods, stocks, strict=False):
        row.safety_stock = stock
    plan = replace(plan, **order_figures(result, own, plan._item))
    whole = json.dumps(plan._with_own_figures(plan.to_dict()))
    return replace(plan, _packed=zlib.compress(whole.encode()))
