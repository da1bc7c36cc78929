"""Results to report on. Each is solved once, however many tests look at it."""

import math
import pickle
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import pandas as pd

import cpinv
from cpinv.report import markup
from cpinv.report.charts.canvas import draw
from cpinv.report.charts.svg import inline_svg
from cpinv.report.page import page_of
from tests.instances.delivery import everyday, static

HOSTILE = ("<script>alert(1)</script>", "$x^{$", "[/bold]")


def cycle(periods=6, **keys):
    means = [round(40 + 15 * math.sin(t / 58) + 25 * (t % 7 == 5)) for t in range(periods)]
    demand = {"mean": means, "cv": 0.3}
    return {"service_level": 0.95, "costs": {"order": 300, "holding": 1}, "demand": demand, **keys}


def forecast(names, periods=5):
    dates = pd.date_range("2027-01-04", periods=periods, freq="7D")
    rows = [(name, date, 20.0 + 9 * k, 5.0) for k, name in enumerate(names) for date in dates]
    return pd.DataFrame(rows, columns=["item", "date", "mean", "sd"])


def planned(table, **options):
    return cpinv.plan(table, service_level=0.95, order_cost=60, holding_cost=1, jobs=1, **options)


def deliveries(names):
    (item,) = static()["items"]
    return {**static(), "name": names[0], "items": [{**item, "name": name} for name in names]}


def _catalogue():
    table = forecast(["broken", *HOSTILE])
    table.loc[0, "sd"] = -1
    return planned(table)


def _suppliers():
    names = {"rye": "Mill", "salt": None, "tea": "Importer", "oats": "Mill"}
    items = pd.DataFrame({"item": names.keys(), "supplier": names.values()})
    return planned(forecast(names), items=items, supplier_order_cost=80)


def many_items(count, name="item {:05}"):
    """A large catalogue without the time that solving one takes."""
    few = sample("catalogue")
    items = (replace(few.items[1 + k % 3], name=name.format(k)) for k in range(count))
    return replace(few, items=tuple(items))


_MAKERS = {
    "cycle": lambda: cpinv.solve("seasonal"),
    "fill-rate": lambda: cpinv.solve("lead-time"),
    "missed": lambda: cpinv.evaluate("seasonal", {1: 75, 2: 200, 6: 78}),
    "year": lambda: cpinv.solve(cycle(365), "sequential"),
    "perishable": lambda: cpinv.solve(cycle(name=HOSTILE[1], shelf_life=2)),
    "stationary": lambda: cpinv.solve("stationary-fresh"),
    "deliveries": lambda: cpinv.solve(deliveries(HOSTILE)),
    "scenarios": lambda: cpinv.solve(everyday(0, 26, 14)),
    "comparison": lambda: cpinv.compare([cycle(name=name) for name in HOSTILE], "sequential"),
    "catalogue": _catalogue,
    "suppliers": _suppliers,
    "large": lambda: many_items(10_000),
    "sweep": lambda: cpinv.sweep("seasonal", {"service_level": [0.9, 0.95, 0.98, 2]}, jobs=1),
    "infeasible": lambda: cpinv.solve(cycle(name=HOSTILE[0], rules={"max_level": 20})),
}


@cache
def sample(kind):
    return _MAKERS[kind]()


def chart(result, name):
    """One of `cpinv.charts`, without the time that drawing the others takes."""
    (wanted,) = [own for own in page_of(result).charts if own.name == name]
    return draw(wanted, titled=True)


@cache
def page(kind):
    """The page of a sample as `save_report` writes it."""
    shared = patch.dict(markup._environment().globals, svg=_drawn_once)
    with shared, TemporaryDirectory() as folder:
        cpinv.save_report(sample(kind), path := Path(folder, "page.html"))
        return path.read_text(encoding="utf-8")


_DRAWN = {}


def _drawn_once(chart, narrow=False):
    """Items that are copies of one another have the same chart, which takes long to draw."""
    if not chart.name.startswith("stock-"):
        return inline_svg(chart, narrow)
    key = pickle.dumps(chart.paint), chart.height, narrow
    if key not in _DRAWN:
        _DRAWN[key] = inline_svg(chart, narrow)
    return _DRAWN[key]
