"""A user's policy, checked against a stationary instance: a rule, a saved table, or rows."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from cpinv.core import checks
from cpinv.core.errors import InputError, choices, shown
from cpinv.stationary.distribution import MAX_UNITS
from cpinv.stationary.instance import StationaryInstance
from cpinv.stationary.policies.rows import read_rows
from cpinv.stationary.policies.rule import PARAMETERS, Rule
from cpinv.stationary.policies.table import Box, Table, unpacked
from cpinv.stationary.value_iteration.bounds import MAX_BYTES

_EXAMPLE = '{"rule": "min-max", "s": 5, "S": 20}'
_PERIODS = checks.whole(1, checks.MAX_PERIODS)
_LEVEL = checks.whole(-MAX_UNITS, MAX_UNITS)
_QUANTITY = checks.whole(0, MAX_UNITS)
_CHECKS = {"R": _PERIODS, "T": _PERIODS, "Q": _QUANTITY, "q": _QUANTITY}


def read_plan(instance: StationaryInstance, raw: Any) -> Rule | Table:
    if isinstance(raw, Mapping):
        raw = raw.get("plan", raw.get("policy", raw))
    if checks.is_list(raw) and len(raw) == 1 and isinstance(raw[0], Mapping) and "rule" in raw[0]:
        raw = raw[0]
    if isinstance(raw, Rule):
        return raw
    if isinstance(raw, Mapping) and "rule" in raw:
        return _rule(raw)
    if isinstance(raw, Mapping) and "box" in raw:
        raw = _table(raw)
    elif checks.is_list(raw) and raw:
        raw = read_rows(instance, raw)
    if not isinstance(raw, Table):
        raise InputError(
            f"the plan is {shown(raw)}: give a saved result, a rule such as {_EXAMPLE}, "
            "or rows with a stock and an order"
        )
    _check_fit(instance, raw)
    return raw


def _rule(raw: Mapping[str, Any]) -> Rule:
    name = checks.checked("rule", checks.one_of(*PARAMETERS), raw["rule"])
    given = {key: value for key, value in raw.items() if key != "rule" and value is not None}
    if isinstance(given.get("parameters"), Mapping):
        given = {**given.pop("parameters"), **given}
    wanted = PARAMETERS[name]
    for key in given:
        if key not in wanted:
            raise InputError(f"{shown(key)} is no parameter of {name}: {choices('', wanted)}")
    if missing := [key for key in wanted if key not in given]:
        raise InputError(f"{missing[0]} is missing: {name} needs {', '.join(wanted)}")
    clean = {key: checks.checked(key, _CHECKS.get(key, _LEVEL), given[key]) for key in wanted}
    rule = Rule.of(name, **clean)
    if rule.in_packs:
        checks.checked("Q", checks.whole(1), clean["Q"])
    for low, high in ("qQ", "sS"):
        if low in clean and high in clean and clean[low] > clean[high]:
            raise InputError(
                f"{low} is {clean[low]}, above {high} at {clean[high]}: swap or change them"
            )
    return rule


def _table(raw: Mapping[str, Any]) -> Table:
    if "orders" not in raw:
        raise InputError(
            "this policy was too large to print, so its orders are missing: "
            "save it with `cpinv solve --out`"
        )
    try:
        limits = {"transit_entries": 64, "stock_entries": checks.MAX_PERIODS}
        box = Box(
            *(checks.whole(0, limits.get(key.name))(raw["box"][key.name]) for key in fields(Box))
        )
        if 10 * box.size > MAX_BYTES:
            raise ValueError("the box is too large")
        return unpacked(box, raw["orders"])
    except (KeyError, TypeError, ValueError):
        raise InputError("the saved policy is damaged: solve the instance again") from None


def _check_fit(instance: StationaryInstance, table: Table) -> None:
    box = table.box
    found = box.stock_entries, box.transit_entries
    wanted = instance.stock_entries, instance.transit_entries
    if found != wanted:
        raise InputError(
            f"the plan's states have {found[0]} of stock and {found[1]} in transit, where this "
            f"shelf_life and lead_time make {wanted[0]} and {wanted[1]}: solve this instance to "
            "get its policy"
        )
    if instance.max_order is not None and (most := table.entries.max()) > instance.max_order:
        raise InputError(
            f"the plan orders up to {most}, past max_order = {instance.max_order}: "
            "raise max_order, or solve this instance to get its policy"
        )
