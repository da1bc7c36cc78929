"""Warnings, errors and reasons that keep their keys and periods as data.

A model words its messages for someone who wrote an instance: "costs.salvage is 5", "in period 3".
A planner who gave a table knows the column `salvage` and a date instead. So a model makes a
`Notice` from a form and its parts, and `worded` fills in the same form for a table.
"""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Self, TypeGuard

from cpinv.core.errors import listed

TOO_LATE = "stock and open orders fall short of the target{}, and no new order can arrive in time"

_MOST_DATES = 3
_SPANS = {7: "week", **dict.fromkeys(range(28, 32), "month")}  # by their days


class When(NamedTuple):
    """Periods that a warning names, counted from 1, and the word that leads up to them."""

    periods: Sequence[int]
    word: str = "in"

    def text(self, dates: Sequence[str] = ()) -> str:
        """'in periods 1, 2', or with the `dates` of all periods, 'in the week of 2027-01-04'."""
        if not dates:
            return f"{self.word} {listed(self.periods)}"
        names = [dates[period - 1] for period in self.periods]
        if len(names) > 2 and self.periods[-1] - self.periods[0] == len(names) - 1:
            named = f"{names[0]} to {names[-1]}"
        elif len(names) > _MOST_DATES:
            named = f"{', '.join(names[:_MOST_DATES])} and {len(names) - _MOST_DATES:,} more"
        else:
            named = " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
        span = _span(dates)
        if span == "day":
            return f"{'on' if self.word == 'in' else self.word} {named}"
        spans = f"the {span}{'s' * (len(names) > 1)} of " if span else ""
        return f"{self.word} {spans}{named}"


def _span(dates: Sequence[str]) -> str | None:
    """What one period is called, unless the table's own labels say that."""
    try:
        days = [datetime.date.fromisoformat(date) for date in dates[:3] if date[7:8] == "-"]
    except ValueError:
        return None
    if len(days) < 2:
        return "period" if days else None
    # Two gaps, since one may hold a weekend.
    gap = min((later - days[k]).days for k, later in enumerate(days[1:]))
    return "day" if gap == 1 else _SPANS.get(gap, "period")


class KeyName(NamedTuple):
    """A dotted key of an instance. Its `value` is shown only to someone who wrote that key."""

    key: str
    value: str = ""


class InPeriod(NamedTuple):
    """One period, counted from 1. It reads 'period 3', or with dates 'period 3 (2027-01-18)'."""

    period: int


class ForTable(NamedTuple):
    """Words that only the user of a table sees, such as a flag to try."""

    words: str


Term = str | KeyName | InPeriod | ForTable
Names = Mapping[str, str] | None  # the column or flag for each key, or None for an instance


class Notice(str):
    """A message that can be worded again. It is an ordinary string to all who only read it.

    A warning is `Notice("service is low{}", When([3]))`. Its `form` is what all items with it
    share, and `{}` marks where this one's own `particulars` go.

    An error or a reason is `Notice("{key} is 5", key=KeyName("costs.salvage"))`, with a keyword
    for each term. Text from a user belongs in a term, since the form's braces are read as fields.
    """

    form: str
    parts: tuple[str | When, ...]
    particulars: str
    terms: Mapping[str, Term] = {}

    def __new__(
        cls,
        form: str,
        *parts: str | When,
        dates: Sequence[str] = (),
        names: Names = None,
        **terms: Term,
    ) -> Self:
        own = " ".join(part if isinstance(part, str) else part.text(dates) for part in parts)
        if terms:
            text = form.format_map({at: worded(term, dates, names) for at, term in terms.items()})
        else:
            text = form.replace("{}", f" {own}" if own else "", 1)
        notice = super().__new__(cls, text)
        notice.form, notice.parts, notice.particulars, notice.terms = form, parts, own, terms
        return notice


class Shared(NamedTuple):
    """A warning and the items that have it."""

    warning: str
    items: list[str]


def worded(term: Term, dates: Sequence[str] = (), names: Names = None) -> str:
    """A message or one of its terms, with the periods' `dates` and a table's `names` for keys."""
    match term:
        case Notice():
            return Notice(term.form, *term.parts, dates=dates, names=names, **term.terms)
        case KeyName(key, value):
            return (names or {}).get(key) or (f"{key} = {value}" if value else key)
        case InPeriod(period):
            date = f" ({dates[period - 1]})" if 1 <= period <= len(dates) else ""
            return f"period {period}{date}"
        case ForTable(words):
            return words if names else ""
    return term


def joined(terms: Iterable[Term], separator: str = ", ") -> str:
    """Like `separator.join`, but each term can still be worded again."""
    fields = {f"term{place}": term for place, term in enumerate(terms)}
    return Notice(separator.join(f"{{{at}}}" for at in fields), dates=(), names=None, **fields)


def message_of(error: Exception) -> str:
    """The text of an error. Unlike `str(error)`, a `Notice` stays one."""
    return error.args[0] if error.args and isinstance(error.args[0], Notice) else str(error)


def as_saved(warning: str) -> list[str] | None:
    """The arguments that make the same warning again, as JSON can hold them."""
    return [warning.form, warning.particulars] if _has_form(warning) else None


def _has_form(message: str) -> TypeGuard[Notice]:
    """Whether it is a warning whose form other items may share."""
    return isinstance(message, Notice) and not message.terms


def gathered(warnings: Iterable[tuple[str, str]]) -> list[Shared]:
    """Each warning once, from pairs of an item and a warning. Where the items' particulars differ,
    those of the first stand for all."""
    groups: dict[str, list[tuple[str, str]]] = {}
    for name, warning in warnings:
        form = warning.form if _has_form(warning) else warning
        groups.setdefault(form, []).append((name, warning))
    found = []
    for group in groups.values():
        name, first = min(group, key=lambda pair: not getattr(pair[1], "particulars", ""))
        if isinstance(first, Notice) and any(warning != first for _, warning in group):
            own = first.particulars
            own = own[1:-1] if own.startswith("(") else own
            first = f"{Notice(first.form).rstrip(':')}. For {name}: {own}"
        found.append(Shared(str(first), list(dict.fromkeys(name for name, _ in group))))
    return found
