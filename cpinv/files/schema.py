"""The JSON Schema of instance files, from the same classes that validate them.

It accepts every instance that `load` does. What it cannot say, such as that two lists must be
equally long, is left to `load`.
"""

from typing import Any

from cpinv.core.fields import Json, given
from cpinv.models import MODELS, implied_model


def instance_schema() -> Json:
    """Each model's keys apply under a condition, so that only its own faults are reported."""
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "cpinv instance",
        "description": "One planning problem, in TOML or JSON. Periods count from 1.",
        "type": "object",
        "properties": {
            "model": {
                "description": "Left out, perishable where there is a shelf_life, and else cycle",
                "enum": [*MODELS, None],
            }
        },
        "allOf": [{"if": _chooses(name), "then": {"$ref": f"#/$defs/{name}"}} for name in MODELS],
        "$defs": {name: _model_schema(name) for name in MODELS},
    }


def _chooses(name: str) -> Json:
    """True of a file that names the model, or implies it."""
    named = {"required": ["model"], "properties": {"model": {"const": name}}}
    implied = {
        implied_model({}): {"not": given("shelf_life")},
        implied_model({"shelf_life": 1}): given("shelf_life"),
    }
    if name not in implied:
        return named
    return {"anyOf": [named, {"allOf": [{"not": given("model")}, implied[name]]}]}


def _model_schema(name: str) -> Json:
    generated = MODELS[name].instance_type().model_json_schema()
    schema: Json = _tidied(generated, generated.pop("$defs"))
    schema["properties"] |= {
        "model": {"description": schema["description"], "enum": [name, None]},
        "$schema": {"description": "Where an editor finds this schema", "type": "string"},
    }
    return schema


def _tidied(node: Any, sections: Json) -> Any:
    """With each section in its place, and without titles that only repeat a key or a class."""
    if isinstance(node, list):
        return [_tidied(entry, sections) for entry in node]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        node = sections[node["$ref"].rpartition("/")[2]] | node
    return {
        word: _tidied(value, sections)
        for word, value in node.items()
        if word not in ("$ref", "title") and (word, value) != ("default", None)
    }
