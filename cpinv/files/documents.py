"""TOML and JSON text, parsed within limits."""

import json
import re
from typing import Any

from cpinv.core.errors import InputError, shown
from cpinv.core.fields import MAX_NESTING

_TOO_DEEP = f"the file is nested too deeply: the limit is {MAX_NESTING} levels"
_SLIPS = (
    (r"^```", "remove the lines of backticks around the text"),
    (r"[\u201c\u201d\u2018\u2019]", 'use straight quotes (")'),
    (r"\d\s*%", "write a fraction, such as 0.95 for 95%"),
    (r"[=:]\s*\d+,\d", "write decimals with a point, and no thousands separator"),
    (r"[=:\[,]\s*\.\d", "write a 0 before the point"),
    (r"[$\u00a3\u20ac]\s*\d|\d\s*[$\u00a3\u20ac]", "write the number without its currency"),
    (r"\d[ \t;]+\d", "put commas between the entries of a list, and no space within a number"),
    (r"[=:]\s*(True|False)\b", "write true or false in lower case"),
    (r"=\s*(?!true|false)[A-Za-z][\w -]*$", "put text in quotes"),
    (r"^\w+\s*:", "write key = value"),
    (r"^(//|/\*)", "a comment starts with # in TOML, and JSON has none"),
    (r",\s*}|^[]}]", "look for a comma too many or a bracket too few before it"),
    (r"[\u00a0\u202f]", "it holds a no-break space, so type the spaces again"),
)


def parse_json(text: str) -> Any:
    try:
        return _shallow(json.loads(text, object_pairs_hook=_without_repeats))
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        near = _excerpt(text, error.lineno, error.colno)
        raise InputError(f"this is not valid JSON: {error.msg} ({place}){near}") from None
    except (RecursionError, ValueError) as error:
        raise _past_limit(error) from None


def parse_toml(text: str) -> Any:
    import tomllib

    # tomllib takes time quadratic in the parts of a dotted key, so look before it does.
    part = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+"""
    start = r"(?:^|[{,])" if "{" in text else "^"
    if re.search(rf"(?m){start}[ \t\[]*+(?:{part}){{{MAX_NESTING}}}", text):
        raise InputError(_TOO_DEEP)
    try:
        return _shallow(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+), column (\d+)", str(error))
        near = _excerpt(text, int(place[1]), int(place[2])) if place else ""
        raise InputError(f"this is not valid TOML: {error}{near}") from None
    except (RecursionError, ValueError) as error:
        raise _past_limit(error) from None


def _past_limit(error: Exception) -> InputError:
    """Word a parser's failure on text whose syntax is right."""
    digits = "the file holds a number with too many digits"
    said = _TOO_DEEP if isinstance(error, RecursionError) else digits
    return error if isinstance(error, InputError) else InputError(said)


def _excerpt(text: str, line: int, column: int) -> str:
    """The text around a syntax error, with the fix where the mistake is a common one."""
    row = text.split("\n", line)[line - 1]
    after = re.split(r"\s#", row[column - 1 : column + 25])[0]
    near = (row[max(0, column - 30) : column - 1] + after).strip()
    fix = next((f": {fix}" for mistake, fix in _SLIPS if re.search(mistake, near)), "")
    return f", near {shown(near)}{fix}" if near else ""


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key {shown(key)} is given twice: keep one")
        table[key] = value
    return table


def _shallow(document: Any) -> Any:
    level = [document]
    for _ in range(MAX_NESTING):
        level = [
            item
            for holder in level
            if isinstance(holder, dict | list)
            for item in (holder.values() if isinstance(holder, dict) else holder)
            if type(item) is dict or type(item) is list
        ]
    if level:
        raise InputError(_TOO_DEEP)
    return document
