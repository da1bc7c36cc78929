"""What to say about a result, apart from where it is shown.

Every string in a view is plain text. The terminal and the page each escape it in their own way.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pkgutil import resolve_name
from typing import Any

from cpinv.core.results import Advice, Document, Evaluation, Result

Column = tuple[str, ...]  # a heading, and then its cells

# The name of each subject's file, which is the same in `views/` and in `pages/`.
FILES = {
    "cycle": "cycle",
    "perishable": "perishable",
    "stationary": "stationary",
    "interval-delivery": "delivery",
    "catalogue": "catalogue",
    "backtest": "backtest",
    "comparison": "comparison",
    "sweep": "sweep",
}


@dataclass(frozen=True)
class Table:
    """Columns hold figures and align right, except those that `words` names.

    A `note` explains the table on a page, where there is room for it. Each of the `headings`
    stands over the rows from its index on.
    """

    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    words: tuple[str, ...] = ()
    note: str = ""
    headings: tuple[tuple[int, str], ...] = ()

    @classmethod
    def of_pairs(cls, title: str, rows: Iterable[tuple[str, str]], note: str = "") -> "Table":
        """Make a table without a header, in which each row is a label and its text."""
        return cls(title, ("", ""), tuple(rows), ("",), note)

    @classmethod
    def of_columns(cls, columns: Iterable[tuple[str, Sequence[str]]]) -> "Table":
        """Make a table from pairs of a heading and its cells, leaving out any without cells."""
        names, cells = zip(*(column for column in columns if column[1]), strict=True)
        return cls("", names, tuple(zip(*cells, strict=True)))

    def trimmed(self) -> "Table":
        """Return the table without the columns that are empty in every row."""
        kept = [column for column in self._by_column() if any(column[1:])]
        return self._with(kept) if kept else self

    def only(self, names: Collection[str]) -> "Table":
        """Return the table without the columns that `names` lacks."""
        return self._with(column for column in self._by_column() if column[0] in names)

    def led_by(self, *names: str) -> "Table":
        """Return the table with those of the named columns that it has moved to the front."""
        order = (*names, *self.columns)
        return self._with(sorted(self._by_column(), key=lambda column: order.index(column[0])))

    def _by_column(self) -> Iterable[Column]:
        return zip(self.columns, *self.rows, strict=True)

    def _with(self, columns: Iterable[Column]) -> "Table":
        header, *rows = zip(*columns, strict=True)
        return replace(self, columns=header, rows=tuple(rows))


@dataclass(frozen=True)
class View:
    """The answer in a plain sentence, then labelled facts, then tables."""

    headline: str
    facts: tuple[tuple[str, str], ...] = ()
    tables: tuple[Table, ...] = ()


# Each entry imports its file when it is called, so that a command loads no other model.
VIEWS: dict[str, Callable[[], Callable[[Any], View]]] = {
    subject: partial(resolve_name, f"cpinv.report.views.{file}:view")
    for subject, file in FILES.items()
}


def view_of(document: Document) -> View:
    if isinstance(document, Result) and not document.has_plan:
        opening = "No plan exists" if document.status == "infeasible" else "No plan was found"
        return View(f"{opening}: {document.reason}.", proof_facts(document))
    if type(document) is Advice:  # which is the same in every model that adds nothing to it
        action = f"Order {exact(document.order)} now" if document.order else "Order nothing now"
        return View(f"{action}: {document.reason}.")
    return VIEWS[subject_of(document)]()(document)


def subject_of(document: Document) -> str:
    return document.subject or str(vars(document)["model"])


def money(amount: float | None) -> str:
    if amount is None:
        return ""
    return f"{amount:,.4f}" if 1e-9 < abs(amount) < 1 else f"{amount:z,.2f}"


def sampling_error(amount: float | None) -> str:
    """The standard error of a cost, to two digits where it is small."""
    if amount is None or amount >= 1:
        return money(amount)
    return f"{float(f'{amount:.2g}'):.9f}".rstrip("0").rstrip(".")


def units(amount: float | None, decimals: int = 1) -> str:
    return "" if amount is None else f"{amount:z,.{decimals}f}"


def exact(amount: float | None) -> str:
    """A level or an order, with all its digits."""
    return "" if amount is None else f"{amount:,.15g}"


def roughly(amount: float) -> str:
    """An estimate, with no more decimals than its size calls for."""
    return f"about {units(amount, 0 if amount >= 10 else 1 if amount >= 1 else 2)}"


def percent(share: float | None, decimals: int = 2) -> str:
    return "" if share is None else f"{100 * share:z.{decimals}f}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def tally(statuses: Iterable[str]) -> str:
    return ", ".join(f"{count:,} {status}" for status, count in Counter(statuses).most_common())


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def proof_facts(result: Evaluation) -> tuple[tuple[str, str], ...]:
    """The facts that every model's result shares: its method, and what is proven."""
    facts = [("Instance", result.name)] if result.name else []
    if isinstance(result, Result):
        status = result.status + (", interrupted" if result.interrupted else "")
        if result.lower_bound is not None and result.gap is not None:
            status += f" (lower bound {money(result.lower_bound)}, gap {percent(result.gap, 4)})"
        facts += [("Status", status), ("Method", f"{result.method}, {result.seconds:.3f} s")]
        if result.model_cost is not None:
            facts.append(("Promised cost", money(result.model_cost)))
    return tuple(facts)
