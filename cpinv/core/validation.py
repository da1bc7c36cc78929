"""Turn raw keys into an instance, or into one short message about the first fault."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from cpinv.core.errors import InputError, nearest, shown
from cpinv.core.fields import Instance, Section
from cpinv.core.notices import KeyName, joined, message_of

Kind = TypeVar("Kind", bound=Instance)

# Words of the field that are spelt too unlike our keys for `nearest` to find.
_SYNONYMS = {
    "alpha": "service_level",
    "beta": "fill_rate",
    "carrying": "holding",
    "fixed": "order",
    "forecast": "mean",
    "mu": "mean",
    "setup": "order",
    "sigma": "sd",
    "standard_deviation": "sd",
    "variance": "sd",
}
_OPTIONS = ("engine", "gap", "method", "runs", "seed", "time_limit")


def validate(
    kind: type[Kind],
    data: Mapping[str, Any],
    model_with: Callable[[str], str | None] = lambda key: None,
) -> Kind:
    """`model_with(key)` names a model that has a dotted key which this one lacks."""
    try:
        return kind.model_validate(dict(data))
    except ValidationError as error:
        faults = error.errors(include_url=False)
    # A misspelt key also leaves the right one missing, and the spelling is the cause.
    fault = min(faults, key=lambda fault: fault["type"] != "extra_forbidden")
    raise InputError(_message(kind, data, fault, model_with))


@cache
def known_keys(kind: type[Section], prefix: str = "") -> tuple[str, ...]:
    """Every key of a section and of the sections inside it, dotted."""
    keys: list[str] = []
    for name, field in kind.model_fields.items():
        keys.append(prefix + name)
        for inner in (field.annotation, *get_args(field.annotation)):
            if isinstance(inner, type) and issubclass(inner, Section):
                keys += known_keys(inner, f"{prefix}{name}.")
    return tuple(keys)


def keys_in_use(instance: Instance, beyond: frozenset[str]) -> list[str]:
    """The dotted keys, other than those in `beyond`, whose values are not their defaults."""
    keys = known_keys(type(instance))
    settled = beyond | {key.rpartition(".")[0] for key in keys}  # a table is no key of its own
    return [key for key in keys if key not in settled and _in_use(instance, *key.split("."))]


def _in_use(section: Section, name: str, *inner: str) -> bool:
    value = getattr(section, name)
    if inner:
        tables = value if isinstance(value, tuple) else [value]
        return any(table is not None and _in_use(table, *inner) for table in tables)
    return bool(value != type(section).model_fields[name].get_default(call_default_factory=True))


def _message(
    kind: type[Instance],
    data: Mapping[str, Any],
    fault: Mapping[str, Any],
    model_with: Callable[[str], str | None],
) -> str:
    key = _place(data, fault["loc"])
    dotted = ".".join(part for part in fault["loc"] if isinstance(part, str))
    is_table = any(name.startswith(f"{dotted}.") for name in known_keys(kind))
    match fault["type"]:
        case "extra_forbidden" if dotted in kind.refused:
            return f"{key} cannot be used: {kind.refused[dotted]}"
        case "extra_forbidden" if dotted in _OPTIONS:
            return f"{key} is an option, not a key: remove it, and pass --{key.replace('_', '-')}"
        case "extra_forbidden" if other := model_with(dotted):
            return (
                f"{key} is not a known key of the {data['model']} model: "
                f'remove it, or set model = "{other}"'
            )
        case "invalid_key":
            return f"the key {shown(fault['input'])} is not text: put it in quotes"
        case "extra_forbidden":
            return f"{key[:120]} is not a known key: {_fix_key(kind, dotted)}"
        case "missing":
            what = f"a [{dotted}] table" if is_table else "it"
            return f"{key} is missing: add {what} (`cpinv example` lists files to start from)"
        case "value_error":
            reason = message_of(fault["ctx"]["error"])
            # A check on a whole section names its own keys; one on a value continues its name.
            if dotted and not is_table:
                return joined([KeyName(key), reason], " ")
            in_list = any(isinstance(part, int) for part in fault["loc"])
            return f"{key}: {reason}" if in_list else reason
        case "model_type":
            return f"{key} is {shown(fault['input'])}: write a table of keys"
    return f"{key} is {shown(fault['input'])}: {fault['msg'][0].lower()}{fault['msg'][1:]}"


def _place(data: Any, path: tuple[str | int, ...]) -> str:
    """A dotted key, in which an entry of a list goes by its name, or else by its number."""
    place = ""
    for part in path:
        try:
            data = data[part]
        except (LookupError, TypeError):
            data = None
        if isinstance(part, int):
            name = data.get("name") if isinstance(data, Mapping) else None
            place += f"[{part + 1 if name is None else shown(name)}]"
        else:
            place += f".{part}" if place else part
    return place


def _fix_key(kind: type[Instance], dotted: str) -> str:
    section, _, word = dotted.rpartition(".")
    homes: dict[str, str] = {}
    for key in known_keys(kind):
        home, _, name = key.rpartition(".")
        if home == section or name not in homes:
            homes[name] = home
    siblings = [name for name, home in homes.items() if home == section]
    meant = _SYNONYMS.get(word.casefold(), word)
    match = meant if meant in homes else nearest(word, siblings) or nearest(word, homes, cutoff=0.8)
    if match is None:
        return f"the keys here are {', '.join(siblings)}"
    if homes[match] == section:
        return f"did you mean {match}?"
    if homes[match]:
        return f"did you mean {match}, under [{homes[match]}]?"
    return f"did you mean {match}, at the top of the file, above the first [table]?"
