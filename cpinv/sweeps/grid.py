"""The combinations of a sweep, and the instance that each one stands for."""

import math
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from itertools import product
from typing import Any

from cpinv.core import checks
from cpinv.core.errors import InputError, shown
from cpinv.core.fields import Instance, Json
from cpinv.models import MODELS, implied_model, instance_from
from cpinv.sweeps.keys import Keys, Path, Place
from cpinv.sweeps.values import MAX_COMBINATIONS, Times, Vary, read_vary, written

Combination = dict[str, Any]

OPTIONS = ("method", "seed")  # of the solve, which can be varied like keys
_RIVALS = {"cv": "sd", "sd": "cv"}


@dataclass(frozen=True)
class Grid:
    """`base` holds the keys of the instance as it was given."""

    base: Json
    values: dict[str, tuple[Any, ...]]
    places: dict[str, list[Place]]

    @classmethod
    def of(cls, instance: Instance, vary: Vary) -> "Grid":
        values = _distinct(list(read_vary(vary)))
        base = instance.to_dict()
        model = instance.model
        if model == implied_model(base):  # so that it follows a shelf life that comes or goes
            del base["model"]
            model = implied_model(base | values)
        keys = Keys(instance, MODELS[model].instance_type())
        places = {key: keys.places(key) for key in values if key not in OPTIONS}
        _refuse_overlap(places)
        for key, found in places.items():
            for value in values[key]:
                _check_kind(key, found, value)
        return cls(base, values, places)

    def combinations(self) -> Iterator[Combination]:
        """The last key changes fastest."""
        for chosen in product(*self.values.values()):
            yield dict(zip(self.values, chosen, strict=True))

    def instance(self, combination: Combination) -> Instance:
        keys = deepcopy(self.base)
        if combination.get("demand.distribution") == "poisson":  # which has a spread of its own
            keys["demand"] = {k: v for k, v in keys["demand"].items() if k not in _RIVALS}
        for key, places in self.places.items():
            for place in places:
                _put(keys, place.path, _value_at(place, combination[key]))
        return instance_from(keys)

    def changes_nothing(self, combination: Combination) -> bool:
        return all(
            _value_at(place, combination[key]) == place.value
            for key, places in self.places.items()
            for place in places
        )


def _distinct(pairs: Sequence[tuple[str, tuple[Any, ...]]]) -> dict[str, tuple[Any, ...]]:
    if not pairs:
        raise InputError("there is nothing to vary: give a key and its values")
    values: dict[str, tuple[Any, ...]] = {}
    for key, given in pairs:
        if key in values:
            raise InputError(f"{key} is varied twice: give all its values at once")
        values[key] = given
    count = math.prod(map(len, values.values()))
    if count > MAX_COMBINATIONS:
        raise InputError(
            f"there are {count:,} combinations, and the limit is {MAX_COMBINATIONS:,}: "
            "give fewer values, or split the sweep"
        )
    return values


def _refuse_overlap(places: dict[str, list[Place]]) -> None:
    """Where two keys set the same value, one of them would be ignored."""
    setters: dict[Path, str] = {}
    paths = [(place.path, key) for key, found in places.items() for place in found]
    for path, key in sorted(paths, key=lambda pair: len(pair[0])):
        rival = (*path[:-1], _RIVALS.get(str(path[-1]), path[-1]))
        for other in (rival, *(path[: length + 1] for length in range(len(path)))):
            if other in setters:
                raise InputError(f"{setters[other]} and {key} set the same thing: vary just one")
        setters[path] = key


def _check_kind(key: str, places: list[Place], value: Any) -> None:
    """A value of the wrong kind is a mistake. One that is out of range makes a row."""
    if isinstance(value, Times):
        if any(not isinstance(p.value, int | float | list) or p.form("boolean") for p in places):
            raise InputError(
                f"{key} has no number in the instance for {written(value)} to multiply: "
                "give the values themselves"
            )
    elif value is None:
        if isinstance(places[0].path[-1], int):
            raise InputError(f"{key} is an entry of a list, which cannot be none: give numbers")
    elif words := next((form["enum"] for form in places[0].forms if "enum" in form), None):
        checks.checked(key, checks.one_of(*words), value)
    elif places[0].form("boolean"):
        checks.checked(key, checks.flag, value)
    elif isinstance(value, str | bool):
        raise InputError(f"{key} is {shown(value)}: write a number")


def _value_at(place: Place, value: Any) -> Any:
    if isinstance(value, Times):
        return value.of(place.value)
    if isinstance(value, tuple):
        return list(value)
    if value is not None and place.form("array") and not place.form("number", "integer"):
        return [value] * max(1, len(place.value or ()))
    return value


def _put(keys: Json, path: Path, value: Any) -> None:
    holder: Any = keys
    for part in path[:-1]:
        if isinstance(part, str) and holder.get(part) is None:
            holder[part] = {}
        holder = holder[part]
    last = path[-1]
    if value is None:
        holder.pop(last, None)
        return
    holder[last] = value
    if last in _RIVALS:
        holder.pop(_RIVALS[str(last)], None)
