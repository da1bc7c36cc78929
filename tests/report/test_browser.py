"""Every kind of report, opened in headless Chromium."""

from contextlib import contextmanager
from pathlib import Path

import pytest

import cpinv
from tests.report.samples import HOSTILE, sample

LAYOUT_FAULTS = Path(__file__).with_name("layout.js").read_text()
DESKTOP, PHONE, A4 = 1280, 360, 680

CHARTS = {
    "cycle": "stock service costs",
    "year": "stock stock-start service costs",
    "perishable": "stock service waste costs",
    "stationary": "policy states positions costs",
    "deliveries": "stock risk service costs",
    "scenarios": "stock risk service costs",
    "comparison": "cost service time",
    "catalogue": "items orders costs stock-1 stock-2 stock-3",
    "large": "items orders costs stock-1 stock-2 stock-3 stock-4",
    "sweep": "cost costs service stock",
    "infeasible": "",
}
NAMED_IN_CHARTS = ("deliveries", "catalogue")


@contextmanager
def opened(browser, path):
    """The page at `path`, which must not complain, raise a dialog or ask for anything else."""
    tab, events = browser.new_page(), []
    for event in ("console", "pageerror"):
        tab.on(event, lambda message: events.append(str(message)))
    tab.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
    tab.on("request", lambda request: events.append(request.url))
    tab.goto(path.as_uri())
    yield tab
    tab.close()
    assert [event for event in events if not event.startswith("data:")] == [path.as_uri()]


def main_figure(kind, result):
    if kind == "sweep":
        return f"{result.rows[2].cost:,.2f}"
    words = {"comparison": "3 of 3", "infeasible": "max_level"}
    return words.get(kind) or f"{abs(result.cost):,.2f}"


@pytest.mark.parametrize("kind", CHARTS)
def test_a_report_reads_well_on_a_desktop_a_phone_and_paper(browser, tmp_path, kind):
    result = sample(kind)
    cpinv.save_report(result, tmp_path / "page.html")
    assert (tmp_path / "page.html").stat().st_size < 5 * 10**6
    with opened(browser, tmp_path / "page.html") as tab:
        assert main_figure(kind, result) in tab.inner_text("h1")
        names = tab.eval_on_selector_all("figure", "all => all.map(figure => figure.id)")
        assert names == CHARTS[kind].split()
        if CHARTS[kind]:
            assert tab.locator(".figures .value").count() >= 3
            assert tab.locator("tbody tr").count() > 0
        for width, medium in ((DESKTOP, "screen"), (PHONE, "screen"), (A4, "print")):
            tab.set_viewport_size({"width": width, "height": 800})
            tab.emulate_media(media=medium)
            assert tab.evaluate(LAYOUT_FAULTS) == []
        assert tab.locator("script").count() == 0
        if kind in (*NAMED_IN_CHARTS, "comparison"):
            assert all(name in tab.inner_text("main") for name in HOSTILE)
        if kind in NAMED_IN_CHARTS:
            assert set(HOSTILE) <= set(tab.locator(".wide text").all_text_contents())
        if kind == "large":
            check_folds(tab)


def check_folds(tab):
    """Every item is there, and those past the first 500 show when their fold is opened."""
    names = "cells => new Set(cells.map(cell => cell.textContent)).size"
    shown = "rows => rows.filter(row => row.checkVisibility()).length"
    tab.emulate_media(media="screen")
    assert tab.eval_on_selector_all("td:first-child", names) == 10_000
    assert tab.eval_on_selector_all("tbody tr", shown) == 200 + 500  # with the order list
    tab.click("summary >> nth=-1")
    assert tab.eval_on_selector_all("tbody tr", shown) == 200 + 1000
    assert "item 09999" in tab.inner_text("details[open]")


def test_a_notebook_cell_shows_its_chart_and_leaves_the_notebook_alone(browser, tmp_path):
    host = "<!doctype html><meta charset=utf-8><h2>Notes</h2><table><tr><td>1</table>"
    look = "el => JSON.stringify([...getComputedStyle(el)].map(k => getComputedStyle(el)[k]))"
    looks = []
    for cell in ("", sample("deliveries")._repr_html_()):
        (tmp_path / "notebook.html").write_text(host + cell, encoding="utf-8")
        with opened(browser, tmp_path / "notebook.html") as tab:
            looks.append([tab.eval_on_selector(tag, look) for tag in ("h2", "td")])
            if cell:
                assert HOSTILE[0] in tab.locator("svg text").all_text_contents()
    assert looks[0] == looks[1]
