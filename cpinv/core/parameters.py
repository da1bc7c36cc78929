"""The parameters of catalogue items. A row gives a flag, a column and the key that they set."""

from collections.abc import Callable
from typing import Any, NamedTuple

from cpinv.core import checks


class Parameter(NamedTuple):
    key: str  # of an instance, dotted
    check: Callable[[Any], Any]
    help: str = ""  # without it, there is a column and no flag
    synonyms: str = ""  # other headers of its column
    by_period: bool = False  # whether it may change from period to period
    in_periods: bool = False  # whether it is a length of time
    neutral: object = None  # a value that is the same as none, even for a model without the key
    needs: str | None = None  # it has no effect on an item that lacks this other parameter
    part: bool = False  # it is worked into another parameter, which then sets the key

    @property
    def is_word(self) -> bool:
        return self.check is checks.text

    @property
    def is_money(self) -> bool:
        return self.key.startswith("costs.") and self.check is not yearly_share


def yearly_share(value: object) -> float:
    share = checks.non_negative(value)
    if share >= 2:
        raise ValueError(f"is {share:g}: write {share:g}% or {share / 100:.10g}")
    return share


PARAMETERS = {
    "service_level": Parameter(
        "service_level",
        checks.probability,
        "The least chance that a period ends without a backlog.",
        "service target_service_level",
        by_period=True,
    ),
    "fill_rate": Parameter(
        "fill_rate",
        checks.probability,
        "The least share of each cycle's demand served from stock.",
        "target_fill_rate",
    ),
    "order_cost": Parameter(
        "costs.order", checks.non_negative, "For each order.", "ordering_cost setup_cost", True
    ),
    "supplier_order_cost": Parameter(
        "costs.order",
        checks.non_negative,
        "Once for each period in which any item of a supplier is ordered.",
        "vendor_order_cost joint_order_cost shared_order_cost major_order_cost",
        part=True,
    ),
    "holding_cost": Parameter(
        "costs.holding",
        checks.non_negative,
        "For each unit in stock at the end of a period.",
        "carrying_cost",
        by_period=True,
    ),
    "shortage_cost": Parameter(
        "costs.shortage",
        checks.non_negative,
        "In place of a target: for each unit of backlog at the end of a period.",
        "backorder_cost backlog_cost penalty_cost",
        by_period=True,
    ),
    "holding_rate": Parameter(
        "costs.holding",
        yearly_share,
        "In place of a holding cost: a yearly share of the unit cost, such as 25%.",
        part=True,
    ),
    "unit_cost": Parameter("costs.unit", checks.non_negative, "For each unit ordered."),
    "salvage": Parameter(
        "costs.salvage",
        checks.non_negative,
        "Credited for each unit left after the last period; at most the unit cost.",
        "salvage_value",
        neutral=0,
    ),
    "lead_time": Parameter(
        "lead_time",
        checks.whole(0),
        "Periods until an order arrives, or a time such as 10d or 2w.",
        in_periods=True,
        neutral=0,
    ),
    "initial_stock": Parameter(
        "initial_stock",
        checks.number,
        "Stock before the first period.",
        "opening_stock starting_stock current_stock initial_inventory on_hand stock_on_hand "
        "qty_on_hand quantity_on_hand on_hand_qty on_hand_quantity opening_inventory",
        neutral=0,
    ),
    "available": Parameter("initial_stock", checks.number, part=True),
    "reserved": Parameter("initial_stock", checks.non_negative, part=True),
    "outgoing": Parameter("initial_stock", checks.non_negative, part=True),
    "backorders": Parameter("initial_stock", checks.non_negative, part=True),
    "on_order": Parameter("open_orders", checks.non_negative, part=True),
    "in_transit": Parameter("open_orders", checks.non_negative, part=True),
    "pack_size": Parameter(
        "pack_size", checks.non_negative, "Orders are whole multiples of this.", neutral=0
    ),
    "min_order": Parameter(
        "min_order", checks.non_negative, "An order is raised to at least this.", neutral=0
    ),
    "step": Parameter(
        "step", checks.positive, "The unit to count in, such as 0.01 for goods sold by weight."
    ),
    "shelf_life": Parameter(
        "shelf_life",
        checks.whole(1),
        "Periods that a unit keeps, or a time such as 10d.",
        in_periods=True,
    ),
    "waste_cost": Parameter(
        "costs.waste", checks.number, "For each unit that expires.", needs="shelf_life"
    ),
    "unmet_demand": Parameter(
        "unmet_demand",
        checks.text,
        "backorder (the default), or for items with a shelf life, lost.",
        neutral="backorder",
        needs="shelf_life",
    ),
    "issuing": Parameter(
        "issuing",
        checks.text,
        "fifo (the default), or lifo where the freshest units sell first.",
        "issuing_policy issue_policy",
        neutral="fifo",
        needs="shelf_life",
    ),
    "cv": Parameter(
        "demand.cv",
        checks.non_negative,
        "Standard deviation over mean, for a table of means alone.",
        "coefficient_of_variation",
        by_period=True,
    ),
    "distribution": Parameter(
        "demand.distribution", checks.text, "normal, poisson, negative-binomial, gamma."
    ),
    "sd": Parameter(
        "demand.sd",
        checks.non_negative,
        synonyms="std stdev std_dev stddev sigma standard_deviation demand_sd demand_std sd_demand "
        "forecast_sd forecast_std mean_se standard_error std_error",
        by_period=True,
    ),
    "open_orders": Parameter(
        "open_orders", checks.non_negative, "", "open_order scheduled_receipts", True, neutral=[]
    ),
}


def table_names() -> dict[str, str]:
    """What the user of a table calls each dotted key that a table can give."""
    names = {row.key: name for name, row in PARAMETERS.items() if not row.part}
    return names | {
        "demand.mean": "mean",
        "demand.pmf": "pmf",
        "rules.no_order_in": "--no-order-on",
    }


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
