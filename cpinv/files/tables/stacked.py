"""Headers over several rows, as sktime gives its intervals and quantiles.

,sales,sales          ,sales,sales
,0.9,0.9              ,0.05,0.95
,lower,upper
"""

import re
from collections.abc import Sequence

_SHARE = re.compile(r"0[.,]\d+")


def joined_header(levels: Sequence[str]) -> str | None:
    """One header for a series over a quantile, or over an interval's width and its end."""
    if len(levels) >= 3 and levels[-1] in ("lower", "upper") and _SHARE.fullmatch(levels[-2]):
        return f"{levels[-3]}-{levels[-1]}-{100 * float(levels[-2].replace(',', '.')):g}"
    return None


def stacked_header(rows: Sequence[Sequence[str]]) -> tuple[int, list[str]] | None:
    """From a table's first rows: how many of them are its header, and that header as one row."""
    for depth in (3, 2):
        if len(rows) <= depth or len({len(row) for row in rows[:depth]}) > 1:
            continue
        stacks = list(zip(*rows[:depth], strict=True))
        index = next((place for place, stack in enumerate(stacks) if any(stack)), 0)
        names = [
            joined_header(stack) if depth == 3 else _quantile(stack) for stack in stacks[index:]
        ]
        # Over quantiles the series' name is repeated, which no header of one row has.
        if not all(names) or len(set(rows[0][index:])) == len(names):
            continue
        after = rows[depth]  # pandas names the levels of its index in a row of their own
        has_index = index > 0 and not any(after[index:])
        keys = [*after, *[""] * index][:index] if has_index else [""] * index
        if index > 1 and not has_index:
            keys[-2] = "item"
        return depth + has_index, [*keys, *map(str, names)]
    return None


def _quantile(levels: Sequence[str]) -> str | None:
    return "_".join(levels) if levels[0] and _SHARE.fullmatch(levels[1]) else None
