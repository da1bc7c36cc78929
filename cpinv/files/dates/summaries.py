"""Columns of a wide table for whole quarters or years, which stand among shorter periods."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from cpinv.core.errors import InputError
from cpinv.files.tables.numbers import Numbers
from cpinv.files.tables.table import Column


def summary_columns(columns: Sequence[Column], numbers: Mapping[Column, Numbers]) -> list[Column]:
    """Those that add up their neighbours. One that does not is a forecast, and is refused."""
    if all(column.header.isdigit() for column in columns):
        return []
    lengths = [_length(column.header) for column in columns]
    least = min(lengths)
    short = [column for column, length in zip(columns, lengths, strict=True) if length == least]
    found: list[Column] = []
    for place, column in enumerate(columns):
        if lengths[place] == least:
            continue
        before = place - len(found)
        runs = short[:before][::-1], short[before:]
        if not any(_adds_up(numbers[column], [numbers[other] for other in run]) for run in runs):
            raise InputError(
                f"the column {column.header} is for a longer period than {short[0].header}, and "
                "is no total of those beside it: split it into such periods, or remove it"
            )
        found.append(column)
    return found


def _length(header: str) -> int:
    """A rank: 2 for a year, 1 for a quarter, and 0 for anything shorter."""
    if re.fullmatch(r"20\d\d", header):
        return 2
    return int(bool(re.search(r"(?<![a-z])q(?:uarter)? ?[1-4]", header.casefold())))


def _adds_up(total: Numbers, run: Sequence[Numbers]) -> bool:
    """Whether in most rows the total is the sum of the same first few of the run."""
    running = np.zeros(len(total.values))
    known = ~np.isnan(total.values)
    for count, numbers in enumerate(run, 2):
        running += np.nan_to_num(numbers.values)
        # Each figure may have been rounded to a whole number after the total was taken.
        close = np.isclose(total.values, running, rtol=0.01, atol=count / 2)
        if close.sum() >= 0.9 * known.sum():
            return True
    return False
