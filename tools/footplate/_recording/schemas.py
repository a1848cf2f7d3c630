"""The JSON schemas of a recording's topics, which follow from the types of their records.

Viewers such as Foxglove and Lichtblick give each field one fixed type, and refuse a whole topic for
one field that has none. So a topic's schema is the plain one, which describes what they can take,
and the exact one goes with its channel. The messages are the same for both.
"""

import functools
from typing import Any

import msgspec

Schema = dict[str, Any]

_NULL = "null"
_NUMBERS = {"integer", "number"}
_TYPE_NAMES = {bool: "boolean", int: "integer", float: "number", str: "string", type(None): _NULL}


@functools.cache
def json_schema(kind: type) -> bytes:
    """Exact, with references written out."""
    schema = msgspec.json.schema(kind)
    definitions = schema.pop("$defs")

    def expand(node: Any) -> Any:
        if isinstance(node, list):
            return [expand(item) for item in node]
        if not isinstance(node, dict):
            return node
        if "$ref" in node:
            return expand(definitions[node["$ref"].rpartition("/")[2]])
        options = [option for option in node.get("anyOf", ()) if option != {"type": _NULL}]
        if len(options) == 1 and "type" in (only := expand(options[0])):
            return only | {"type": [only["type"], _NULL]}
        return {key: expand(value) for key, value in node.items() if key != "discriminator"}

    return msgspec.json.encode(expand(schema))


@functools.cache
def plain_schema(kind: type) -> bytes:
    """One type for each field. A field that has none, such as a list of pairs, is left out."""
    return msgspec.json.encode(_plain([msgspec.json.decode(json_schema(kind))]))


def _plain(schemas: list[Schema]) -> Schema | None:
    """What describes a value that fits any of `schemas`, if one type can."""
    choices = [choice for schema in schemas for choice in _choices(schema)]
    present = [choice for choice in choices if choice["type"] != _NULL]
    names = {choice["type"] for choice in present}
    name = "number" if names == _NUMBERS else names.pop() if len(names) == 1 else None
    if name is None:
        return None
    plain: Schema = {"type": name}
    if len(present) < len(choices):
        plain["nullable"] = True
    if name == "object":
        plain["properties"] = _properties(present)
    elif name == "array":
        items = _plain([item for choice in present for item in _items(choice)])
        if items is None or items["type"] == "array" or "nullable" in items:
            return None
        items.pop("contentEncoding", None)
        plain["items"] = items
    elif all(choice.get("contentEncoding") == "base64" for choice in present):
        plain["contentEncoding"] = "base64"
    return plain


def _choices(schema: Schema) -> list[Schema]:
    """The alternatives of a schema, each with one `type`. That is None for any value at all."""
    if "anyOf" in schema:
        return [choice for option in schema["anyOf"] for choice in _choices(option)]
    if "enum" in schema:
        return [{"type": _TYPE_NAMES[type(value)]} for value in schema["enum"]]
    names = schema.get("type")
    return [schema | {"type": name} for name in (names if isinstance(names, list) else [names])]


def _properties(objects: list[Schema]) -> Schema:
    fields: dict[str, list[Schema]] = {}
    for one in objects:
        for name, field in one.get("properties", {}).items():
            fields.setdefault(name, []).append(field)
    return {name: plain for name, each in fields.items() if (plain := _plain(each))}


def _items(array: Schema) -> list[Schema]:
    items: list[Schema] = array.get("prefixItems") or [array.get("items") or {}]
    return items
