"""What pages say, and how large they grow."""

import re
from dataclasses import replace

import pytest

import cpinv
from cpinv.report import markup
from cpinv.report.page import page_of
from cpinv.report.terminal import render
from cpinv.report.view import view_of
from tests.report.samples import HOSTILE, cycle, forecast, many_items, planned, sample

MEGABYTE = 10**6


@pytest.fixture
def _without_charts(monkeypatch):
    monkeypatch.setitem(markup._environment().globals, "svg", lambda chart, narrow=False: "")


def html(result, instance=None):
    return markup.whole_page(result, instance, None)


def test_a_plan_of_2000_periods_is_whole_and_small():
    result = cpinv.evaluate(cycle(2000), dict.fromkeys(range(1, 2001), 110))
    text = html(result)
    assert len(text.encode()) < MEGABYTE
    assert text.count("<tr><td>") == 2 * 2000


@pytest.mark.usefixtures("_without_charts")
def test_a_catalogue_of_10000_items_lists_them_all():
    text = html(sample("large"))
    assert len(text.encode()) < 2 * MEGABYTE
    assert len(set(re.findall(r">item (\d{5})</td>", text))) == 10_000


@pytest.mark.usefixtures("_without_charts")
def test_tables_that_would_swell_the_page_are_cut_and_say_so():
    text = html(many_items(1000, "{}" + "<" * 1500))
    assert len(text.encode()) < 3.5 * MEGABYTE
    assert re.search(r"These are the first \d+ of 1,000 rows", text)


def test_a_catalogue_puts_the_gravest_concern_first_and_gathers_like_warnings():
    table = forecast([*(f"slow {k}" for k in range(7)), "fine", "late", "wasteful", "broken"])
    table.loc[table["item"].str.startswith("slow"), "mean"] = [1 + k / 50 for k in range(35)]
    table["lead_time"] = (table["item"] == "late") * 1
    table["shelf_life"] = table["item"].map({"wasteful": 1})
    table.loc[table["item"] == "wasteful", "sd"] = 30
    table.loc[table["item"] == "broken", "sd"] = -1
    page = page_of(planned(table))
    attention, due, items, _ = page.view.tables
    assert (due.title, due.columns[:2]) == ("What to order now", ("Item", "Quantity"))
    assert page.view.headline.endswith("10 items need attention.")
    assert [(names, text.split(":")[0]) for names, text in attention.rows] == [
        ("broken", "Bad input"),
        ("late", "Runs short"),
        ("wasteful", "High waste"),
        ("slow 0, slow 1, slow 2, slow 3, slow 4 and 2 more", "Warning"),
    ]
    assert (items.rows[0][:2], items.rows[-1][:2]) == (("broken", "bad input"), ("fine", "optimal"))


def test_a_catalogue_gives_its_targets_and_names_the_item_of_every_order():
    catalogue = planned(forecast(["rye", "oats"]).assign(service_level=[0.9] * 5 + [0.98] * 5))
    view = page_of(catalogue).view
    assert ("Service target", "90.00% to 98.00%") in view.facts
    assert [row[:3] for row in view.tables[-1].rows] == [
        (item.name, review.date, str(review.level))
        for item in catalogue.items
        for review in item.plan
    ]


def test_a_comparison_names_the_methods_that_tie():
    comparison = cpinv.compare("seasonal", ["exact", "sequential"])
    assert page_of(comparison).view.headline.startswith("Methods exact and sequential give")
    dearer = replace(comparison.rows[1], excess=0.01)
    alone = replace(comparison, rows=(comparison.rows[0], dearer))
    assert page_of(alone).view.headline.startswith("Method exact gives")


def test_the_first_table_of_a_policy_settles_the_order():
    result = sample("stationary")
    listed = {stock: int(order) for stock, _, order, _ in page_of(result).view.tables[0].rows}
    assert listed == {", ".join(map(str, s.stock)): s.order for s in result.distribution}


def test_a_plan_that_misses_its_target_raises_the_alarm():
    (alarm,) = [figure for figure in page_of(sample("missed")).figures if figure.alarming]
    assert alarm.value == f"{sample('missed').worst_service:.2%}"
    assert not any(figure.alarming for figure in page_of(sample("cycle")).figures)


def test_only_a_proven_plan_is_called_the_least():
    assert page_of(sample("cycle")).figures[0].note == "proven the least"
    assert page_of(sample("year")).figures[0].note == "not proven the least"


def test_a_page_without_a_plan_gives_the_reason_and_the_inputs():
    instance = cpinv.load(cycle(30, rules={"max_level": 20}))
    text = html(cpinv.solve(instance), instance)
    assert "No plan exists: with rules.max_level = 20" in text
    assert "<dt>demand.mean</dt><dd>30 values from 40 to 72</dd>" in text


@pytest.mark.usefixtures("_without_charts")
@pytest.mark.parametrize("kind", ["cycle", "comparison", "catalogue", "sweep"])
def test_an_interrupted_run_says_so(kind):
    assert "was interrupted" not in html(sample(kind))
    assert "was interrupted" in html(replace(sample(kind), interrupted=True))


def test_runs_that_were_stopped_at_once_still_have_a_page():
    catalogue, sweep = sample("catalogue"), sample("sweep")
    assert "No method found" in html(replace(sample("comparison"), rows=()))
    assert "Planned 0 of 1 item" in html(replace(catalogue, items=catalogue.failed))
    assert "No combination" in html(replace(sweep, rows=sweep.failed, baseline=None))


@pytest.mark.parametrize("kind", ["deliveries", "comparison", "catalogue"])
def test_names_stay_text_on_the_terminal(kind):
    assert all(name in render(view_of(sample(kind))) for name in HOSTILE)


def test_a_name_cannot_steer_the_terminal_or_break_the_encoding():
    result = replace(sample("infeasible"), name="a\x1b[2J\u202e\udcff")
    for text in (render(view_of(result)), html(result)):
        assert rb"a\x1b[2J\u202e\udcff" in text.encode()


def test_a_notebook_gets_a_short_repr_and_a_short_cell():
    assert repr(sample("missed")).startswith("<CycleEvaluation cost=")
    assert repr(sample("year")).endswith("periods: 365>")
    assert repr(many_items(1000)) == "<Catalogue items: 1,000>"
    cell = sample("year")._repr_html_()
    assert cell.count("<svg") == 1
    assert "These are the first 30 of 365 rows" in cell


def test_a_simulation_and_advice_display_too():
    plan = sample("cycle").plan
    assert "Over 100 runs" in cpinv.simulate("seasonal", plan, runs=100)._repr_html_()
    assert "Order 70 now" in cpinv.advise("seasonal", plan, 5)._repr_html_()
