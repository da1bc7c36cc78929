"""A page as HTML: a whole file that needs nothing else, or a fragment for a notebook."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from cpinv.core.fields import Instance
from cpinv.core.results import Document
from cpinv.report.charts.canvas import COLOURS
from cpinv.report.charts.svg import inline_svg
from cpinv.report.inputs import inputs_table
from cpinv.report.page import Page, cautions, falls_short, page_of
from cpinv.report.terminal import printable
from cpinv.report.view import Table
from cpinv.version import __version__

TABLE_BYTES = 3_000_000  # for all the tables of a page, which keeps the file under 5 MB
OPEN_ROWS = 500  # the rest of a table is folded away, in parts of this size
TALL_ROWS = 40  # a longer table scrolls
NOTEBOOK_ROWS = 30
_LONGEST_TEXT = 2000
_PHRASE = 16  # longer words in a cell may wrap
_PLAIN = re.compile(r"[\w ,.%+-]{0,99}", re.ASCII)  # as most cells are, with nothing to escape
_HYPHENATED = re.compile(r"\b\d{4}-\d\d-\d\d\b|(?<![\w-])--[a-z][a-z-]{1,22}\b")  # dates, flags
_TAG_BYTES = 24  # around each cell


@dataclass(frozen=True)
class Shown:
    """The rows of a table that there is room for, and how many it has in all."""

    table: Table
    total: int

    @property
    def words(self) -> list[bool]:
        return [column in self.table.words for column in self.table.columns]

    def body(self, first: int, count: int) -> Markup:
        """So many rows as HTML, which a template takes several times as long to set."""
        words, headings, lines = self.words, dict(self.table.headings), []
        if earlier := [index for index in headings if index <= first]:
            headings[first] = headings[max(earlier)]  # a folded part says where it goes on
        for index, row in enumerate(self.table.rows[first : first + count], first):
            if index in headings:
                heading = f'<th colspan="{len(row)}"><span>{_html(headings[index])}</span></th>'
                lines.append(f'<tr class="group">{heading}</tr>')
            lines.append(f"<tr>{''.join(map(_cell, row, words))}</tr>")
        return Markup("\n".join(lines))


def whole_page(document: Document, instance: Instance | None, title: str | None) -> str:
    page = page_of(document)
    inputs = None if instance is None else next(_fitted([inputs_table(instance)]))
    tables = list(_fitted(page.view.tables))
    return _render("page.html", document, page, tables, inputs=inputs, name=title)


def notebook_cell(document: Document) -> str:
    """The answer, the key figures, the first chart and the start of the first tables."""
    page = page_of(document)
    tables = list(_fitted(page.view.tables[: max(3, page.urgent)], NOTEBOOK_ROWS))
    return _render("notebook.html", document, page, tables)


def _render(file: str, document: Document, page: Page, tables: list[Shown], **more: Any) -> str:
    """Fill in the template `file`. It opens with what to do, or else with the first sentence."""
    answer, stop, rest = page.view.headline.partition(". ")
    if page.action:
        answer, stop, rest = page.action[0], "", page.view.headline
    template = _environment().get_template(file)
    return template.render(
        page=page,
        answer=answer + stop.strip(),
        verdict=rest,
        short=falls_short(document),
        cautions=(*cautions(document), *page.caveats),
        tables=tables,
        tables_left_out=len(page.view.tables) - len(tables),
        **more,
    )


def _fitted(tables: Iterable[Table], most_rows: int | None = None) -> Iterator[Shown]:
    room = TABLE_BYTES
    tables = list(map(Table.trimmed, tables))
    for table in tables:
        if room <= 0:
            return
        room -= _size((table.title, *table.columns), _html) + 8 * _TAG_BYTES
        # One long table must leave something for those after it.
        kept = room // 5 if table is not tables[-1] else 0
        rows, headings = [], dict(table.headings)
        html = _unbroken if table.columns == ("", "") else _html
        for index, row in enumerate(table.rows[:most_rows]):
            rows.append(row)
            room -= _size((*row, headings[index]) if index in headings else row, html)
            if room <= kept:
                break
        yield Shown(replace(table, rows=tuple(rows)), len(table.rows))


def _size(cells: tuple[str, ...], html: Callable[[str], str]) -> int:
    return len("".join(map(html, cells)).encode()) + _TAG_BYTES * len(cells)


def _cell(text: str, worded: bool) -> str:
    kind = f' class="{"p" if len(text) > _PHRASE else "w"}"' if worded else ""
    return f"<td{kind}>{_html(text)}</td>"


def _html(text: str) -> str:
    return text if _PLAIN.fullmatch(text) else str(escape(_text(text)))


def _unbroken(text: str) -> Markup:
    """A browser would break a line at any hyphen."""
    return Markup(_HYPHENATED.sub(r'<span class="unbroken">\g<0></span>', _html(text)))


def _text(value: Any) -> Any:
    """All that a template prints passes through here, and is then escaped."""
    if not isinstance(value, str) or isinstance(value, Markup):
        return value
    return printable(value if len(value) <= _LONGEST_TEXT else f"{value[:_LONGEST_TEXT]}…")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("cpinv.report"),
        autoescape=True,
        finalize=_text,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(grouped="{:,}".format, unbroken=_unbroken)
    environment.globals.update(
        svg=inline_svg,
        colours=COLOURS,
        open_rows=OPEN_ROWS,
        tall_rows=TALL_ROWS,
        version=__version__,
    )
    return environment
