"""TOML files as typed data, with errors that a user can act on."""

import difflib
import re
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from footplate._errors import InputError
from footplate._files import kinds
from footplate._files.syntax import parse_toml
from footplate._files.text import read_text

Data = TypeVar("Data")

FORMAT = 1
_WANTED = {"ScenarioFile": kinds.SCENARIO, "CodeTables": kinds.CODES}
_STEP = re.compile(r"\.(\w+)|\[(\d+|\.\.\.)\]")
_TYPE_WORDS = {
    "float": "a number",
    "int": "a whole number",
    "str": "text in quotes",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
}


def read_table(path: Path) -> dict[str, Any]:
    return parse_table(read_text(path), path)


def parse_table(text: str, path: Path) -> dict[str, Any]:
    table = parse_toml(text, path)
    version = table.get("format", FORMAT)
    if version == str(FORMAT):
        raise InputError(f"{path}: format: this is a number; write it without quotes")
    if version != FORMAT:
        raise InputError(
            f"{path}: format: this Footplate reads format {FORMAT}, not {version!r}; "
            "upgrade Footplate or correct the key"
        )
    return table


def load(path: Path, kind: type[Data]) -> Data:
    with kinds.expecting(path, _WANTED.get(kind.__name__, kinds.CHECKED)):
        return convert(read_table(path), kind, path)


def convert(table: dict[str, Any], kind: type[Data], path: Path) -> Data:
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        problem, _, location = str(error).partition(" - at `$")
    place, expected, value = _follow(location.rstrip("`"), inspect.type_info(kind), table)
    explanation = _explain(problem, expected, value)
    raise InputError(f"{path}: {place}: {explanation}" if place else f"{path}: {explanation}")


def _follow(location: str, expected: inspect.Type, value: Any) -> tuple[str, inspect.Type, Any]:
    """Walk msgspec's path to the type and value there. Lists count from 1, as people do."""
    place = ""
    for key, index in _STEP.findall(location):
        options = expected.types if isinstance(expected, inspect.UnionType) else (expected,)
        tagged = [one for one in options if isinstance(one, inspect.StructType) and one.tag]
        expected = _narrow(expected, value)
        if tagged and key == tagged[0].tag_field:
            place, value = f"{place}.{key}", value.get(key)
            expected = inspect.LiteralType(tuple(str(one.tag) for one in tagged))
        elif key and isinstance(expected, inspect.StructType):
            place, value = f"{place}.{key}", value.get(key)
            fields = {field.name: field.type for field in expected.fields}
            expected = fields.get(key, inspect.AnyType())
        elif isinstance(expected, inspect.DictType):
            key = next(name for name in value if not _is_valid(value[name], expected.value_type))
            place, value, expected = f"{place}.{key}", value[key], expected.value_type
        elif isinstance(expected, inspect.VarTupleType | inspect.TupleType):
            place, value = f"{place}[{int(index) + 1}]", value[int(index)]
            variable = isinstance(expected, inspect.VarTupleType)
            expected = expected.item_type if variable else expected.item_types[int(index)]  # type: ignore[union-attr]
    return place.lstrip("."), _narrow(expected, value), value


def _narrow(expected: inspect.Type, value: Any) -> inspect.Type:
    if not isinstance(expected, inspect.UnionType):
        return expected
    options = [option for option in expected.types if not isinstance(option, inspect.NoneType)]
    if len(options) > 1 and isinstance(value, dict):
        options = [
            one
            for one in options
            if isinstance(one, inspect.StructType) and one.tag == value.get(one.tag_field)
        ]
    return options[0] if len(options) == 1 else expected


def _is_valid(value: Any, expected: inspect.Type) -> bool:
    try:
        msgspec.convert(value, getattr(expected, "cls", Any))
    except msgspec.ValidationError:
        return False
    return True


def _explain(problem: str, expected: inspect.Type, value: Any) -> str:
    if match := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.DOTALL):
        keys = [field.name for field in getattr(expected, "fields", ())]
        close = difflib.get_close_matches(match[1].lower(), keys, n=1)
        remedy = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(keys)}"
        return f"unknown key {match[1]}; {remedy}"
    if match := re.fullmatch(r"Object missing required field `(.*)`", problem):
        return f"the key {match[1]} is missing; add it"
    if isinstance(expected, inspect.EnumType):
        return _not_among(value, [str(choice) for choice in expected.cls])
    if isinstance(expected, inspect.LiteralType):
        return _not_among(value, [str(choice) for choice in expected.values])
    if not problem.startswith("Expected"):
        return problem
    if isinstance(expected, inspect.FloatType | inspect.IntType):
        quotes = ", without quotes" if isinstance(value, str) else ""
        return f"{value!r:.60} will not do; give {_number_wanted(expected)}{quotes}"
    if isinstance(expected, inspect.StrType) and value == "":
        return "it is empty; fill it in"
    if isinstance(expected, inspect.VarTupleType) and isinstance(value, list):
        top = "or more" if expected.max_length is None else f"to {expected.max_length}"
        return f"{len(value)} are listed; list {expected.min_length or 0} {top}"
    if isinstance(expected, inspect.VarTupleType) and isinstance(value, dict):
        return "this is a list of tables; write its heading in double brackets, [[like this]]"
    words = re.sub(r"`(\w+)(?: \| null)?`", lambda name: _TYPE_WORDS.get(name[1], name[0]), problem)
    return f"{words[0].lower()}{words[1:]}; correct it"


def _not_among(value: Any, choices: list[str]) -> str:
    close = difflib.get_close_matches(str(value).lower(), choices, n=1, cutoff=0.8)
    hint = f" (did you mean {close[0]}?)" if close else ""
    return f"{value!r:.60} is not known; choose from {', '.join(choices)}{hint}"


def _number_wanted(expected: inspect.FloatType | inspect.IntType) -> str:
    kind = _TYPE_WORDS["float" if isinstance(expected, inspect.FloatType) else "int"]
    bounds = {"from": expected.ge, "above": expected.gt, "to": expected.le, "below": expected.lt}
    words = [f"{word} {bound:.10g}" for word, bound in bounds.items() if bound is not None]
    open_ended = expected.ge is not None and len(words) == 1
    return " ".join([kind, *words, *["up"] * open_ended])
