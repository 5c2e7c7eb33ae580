"""The JSON Schema that follows from the declarations, and its complaints in plain words."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from typing import Any

from jsonschema import Draft7Validator, ValidationError

from jgt_ros.config.declarations import ListOf, Named, Scalar, Shape, join, section_of, walk
from jgt_ros.config.errors import ConfigError
from jgt_ros.wording import nearest, quote

BOUND_WORDS = {
    "minimum": "at least",
    "exclusiveMinimum": "above",
    "maximum": "at most",
    "exclusiveMaximum": "below",
}
_JSON_TYPES = {str: "string", int: "integer", float: "number", bool: "boolean"}
_TYPE_WORDS = {
    "string": "text",
    "integer": "a whole number",
    "number": "a number",
    "boolean": "true or false",
    "array": "a list",
    "object": "a section of `key: value` pairs",
}
_LIST_BOUNDS = ("minItems", "maxItems", "uniqueItems")
# A ROS parameter holds no larger integer.
_INT64 = {"minimum": -(2**63), "maximum": 2**63 - 1}


def json_schema(shape: Shape, bounds: Mapping[str, float] | None = None) -> dict[str, Any]:
    """Return the schema (draft 7) of normalised settings. A list's bounds apply to its items."""
    bounds = bounds or {}
    if isinstance(shape, Scalar):
        if shape.choices:
            return {"enum": list(shape.choices)}
        return {
            "type": [_JSON_TYPES[shape.type]],
            **(_INT64 if shape.type is int else {}),
            **bounds,
        }
    if isinstance(shape, ListOf):
        own = {name: bound for name, bound in bounds.items() if name in _LIST_BOUNDS}
        of_items = {name: bound for name, bound in bounds.items() if name not in own}
        return {"type": ["array"], "items": json_schema(shape.item, of_items), **own}
    if isinstance(shape, Named):
        return {"type": ["object"], "additionalProperties": json_schema(shape.entry, bounds)}
    properties = {}
    for name, setting in shape.settings.items():
        properties[name] = schema = json_schema(setting.shape, setting.bounds)
        if setting.optional and "enum" in schema:
            schema["enum"].append(None)
        elif setting.optional:
            schema["type"].append("null")
    # Checked in this order: a misspelt key is the cause, the key that it leaves unset an effect.
    return {
        "type": ["object"],
        "additionalProperties": False,
        "required": [name for name, setting in shape.settings.items() if setting.required],
        "properties": properties,
    }


def validate(settings: object, cls: type) -> None:
    """Raise `ConfigError` for the first way in which normalised settings do not fit a dataclass."""
    for error in Draft7Validator(json_schema(section_of(cls))).iter_errors(settings):
        raise _explain(error, cls) from error


def _explain(error: ValidationError, cls: type) -> ConfigError:
    key = reduce(join, error.absolute_path, "")
    rule = str(error.validator)
    expected: Any = error.validator_value
    value: Any = error.instance
    if rule == "additionalProperties":
        schema: Any = error.schema
        name = next(name for name in value if name not in schema["properties"])
        remedy = _remedy_for_key(name, value[name], list(schema["properties"]), cls)
        return ConfigError(f"unknown key; {remedy}", key=join(key, name))
    if rule == "required":
        name = next(name for name in expected if name not in value)
        return ConfigError("is missing; add it", key=join(key, name))
    return ConfigError(_problem(rule, expected, value) or error.message, key=key)


def _problem(rule: str, expected: Any, value: Any) -> str | None:  # noqa: ANN401
    if value is None:
        return "has no value; give it one, or remove it"
    if rule == "type":
        return f"must be {_TYPE_WORDS[expected[0]]}, not {quote(value)}{_hint(expected[0], value)}"
    if rule == "enum":
        choices = [str(choice) for choice in expected if choice is not None]
        guess = nearest(str(value), choices)
        remedy = f"; did you mean {guess}?" if guess else ""
        return f"must be one of {', '.join(choices)}, not {quote(value)}{remedy}"
    if rule in BOUND_WORDS:
        return f"must be {BOUND_WORDS[rule]} {expected}, not {quote(value)}"
    if rule in ("minItems", "maxItems"):
        side = "least" if rule == "minItems" else "most"
        return f"must have at {side} {expected} values, not {len(value)}"
    return None


def _hint(expected: str, value: object) -> str:
    if expected == "string" and isinstance(value, bool):
        return '; ROS takes a bare y, n, on or off for a truth value, so quote it: "y"'
    if expected in ("number", "integer") and isinstance(value, str):
        if "," in value:
            return "; write a decimal with a point and a list in brackets: [0.5, 2]"
        return "; write the bare number, with no unit"
    return ""


def _remedy_for_key(name: str, value: object, valid: list[str], cls: type) -> str:
    if value is None and name.isdigit():
        return "write a decimal with a point, not a comma"
    if value is None and ":" in name:
        return "put a space after the colon"
    homes = [key for key, _ in walk(section_of(cls)) if key.rpartition(".")[2] == name]
    guess = nearest(name, valid, cutoff=0.8 if homes else 0.6)
    if guess:
        return f"did you mean {guess}?"
    if homes:
        return f"did you mean {' or '.join(homes)}? Check the indentation"
    return f"the keys here are {', '.join(valid)}"
