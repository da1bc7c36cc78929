"""What every instance is built from: frozen sections, and typed keys with their checks."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, NoReturn

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator, WithJsonSchema

from cpinv.core import checks
from cpinv.core.errors import shown

Json = dict[str, Any]
MAX_NESTING = 20


class FrozenTable(dict[str, Any]):
    """A dict that cannot change, so that the instance or result that holds it cannot."""

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise TypeError("this table is frozen")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenTable, (dict(self),)


def _frozen(value: object, depth: int) -> Any:
    value = checks.plain(value)
    if depth > MAX_NESTING:
        raise ValueError(f"is nested too deeply: the limit is {MAX_NESTING} levels")
    if isinstance(value, Mapping):
        return FrozenTable({str(key): _frozen(item, depth + 1) for key, item in value.items()})
    if isinstance(value, list | tuple):
        return tuple(_frozen(item, depth + 1) for item in value)
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _free_table(value: object) -> Any:
    if not isinstance(value, Mapping):
        raise ValueError(f"is {shown(value)}: write a table of names and figures")
    return _frozen(value, 1)


class Key:
    """Marks a field with its check and its JSON Schema: `Annotated[int, Key(check, schema)]`."""

    def __init__(self, check: Callable[[Any], Any], schema: Json) -> None:
        self.check, self.schema = check, schema

    __is_annotated_types_grouped_metadata__ = True

    def __iter__(self) -> Any:
        yield PlainValidator(self.check)
        yield PlainSerializer(lambda value: value, return_type=Any)
        yield WithJsonSchema(self.schema)

    def each(self, entry: str = "period", most: int = checks.MAX_PERIODS) -> "Key":
        """A list of such values."""
        schema = {"type": "array", "items": self.schema, "maxItems": most}
        return Key(checks.series(self.check, entry, most), schema)

    def one_or_each(self, entry: str = "period", most: int = checks.MAX_PERIODS) -> "Key":
        """One such value, or a list of them."""
        schema = {"anyOf": [self.schema, self.each(entry, most).schema]}
        return Key(checks.one_or_each(self.check, entry, most), schema)


def whole(least: int | None = None, most: int | None = None) -> Key:
    limits = {"minimum": least, "maximum": most}
    schema = {word: limit for word, limit in limits.items() if limit is not None}
    return Key(checks.whole(least, most), {"type": "integer", **schema})


def one_of(*words: str) -> Key:
    return Key(checks.one_of(*words), {"enum": list(words)})


def given(key: str, **limits: int) -> Json:
    """The JSON Schema of a table that has this key. In JSON, null leaves a key out."""
    return {"required": [key], "properties": {key: {"not": {"type": "null"}, **limits}}}


def requires(*rules: Json) -> ConfigDict:
    """A section's `model_config`, telling the JSON Schema what its validator asks of its keys."""
    schema: Json = {"allOf": list(rules)}
    return ConfigDict(json_schema_extra=schema)


NUMBER = Key(checks.number, {"type": "number"})
NON_NEGATIVE = Key(checks.non_negative, {"type": "number", "minimum": 0})
POSITIVE = Key(checks.positive, {"type": "number", "exclusiveMinimum": 0})
PROBABILITY = Key(
    checks.probability, {"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 1}
)
DISTRIBUTION = Key(
    checks.distribution, {"type": "array", "items": NON_NEGATIVE.schema, "minItems": 1}
)
FLAG = Key(checks.flag, {"type": "boolean"})
TEXT = Key(checks.text, {"type": ["string", "integer"]})

Number = Annotated[float, NUMBER]
NonNegative = Annotated[float, NON_NEGATIVE]
Positive = Annotated[float, POSITIVE]
Probability = Annotated[float, PROBABILITY]
Flag = Annotated[bool, FLAG]
Text = Annotated[str, TEXT]
AmountByPeriod = Annotated[float | tuple[float, ...], NON_NEGATIVE.one_or_each()]
TargetByPeriod = Annotated[float | tuple[float, ...], PROBABILITY.one_or_each()]
FreeTable = Annotated[Mapping[str, Any], Key(_free_table, {"type": "object"})]


class Section(BaseModel):
    """A table of an instance file."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A pickle from an earlier release lacks the newer keys, which take their defaults."""
        super().__setstate__(state)
        for name, field in type(self).model_fields.items():
            if name not in self.__dict__:
                self.__dict__[name] = field.get_default(call_default_factory=True)


class Instance(Section):
    """One planning problem, validated and frozen. `cpinv.load` makes one."""

    # Keys of other models, dotted, each with the reason why this one cannot honour it.
    refused: ClassVar[Mapping[str, str]] = {}

    model: str
    name: Text | None = Field(None, description="Shown in tables and reports")
    published: FreeTable | None = Field(None, description="Figures from a paper, for `compare`")

    def to_dict(self) -> Json:
        """The keys that were given, as `cpinv.load` takes them."""
        return {"model": self.model, **self.model_dump(mode="json", exclude_unset=True)}
