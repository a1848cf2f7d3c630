"""TOML and JSON. Where they do not parse, the message names the likely cause."""

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from footplate._errors import InputError

MAX_TOML_BYTES = 8 * 1024 * 1024  # its parser is slow

_CAUSES = (
    (r"^\s*```", "remove the Markdown fence"),
    ("[\xa0\u2007\u202f\u3000\u200b]", "replace the no-break or wide space with a plain one"),
    ("[\u201c-\u201e\u2018\u2019]", "replace the curly quotes with straight ones"),
    ("[\uff01-\uff5e]", "replace the full-width characters with ASCII ones"),
    ("[\u2212\u2013]\\d", "write the minus sign as a plain hyphen"),
)
_TOML_CAUSES = (
    *_CAUSES,
    (r"=\s*[-+]?\d+,\d", "write numbers with a decimal point, and no comma"),
    (r'=\s*"[^"]*\\', "write a path with / or in single quotes"),
    (r"^\s*\w+\s*:", "write it as key = value"),
    (r"=\s*[-+]?[\d.]+\s+[A-Za-z%]", "leave out the unit, which is in the key's name"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in lower case"),
    (r"=\s*(?!true|false|nan|inf)[^\W\d]", "put text in quotes"),
)
_JSON_CAUSES = (
    (r"^\s*(//|/\*|#)", "remove the comment, which JSON does not allow"),
    *_CAUSES,
    (r",\s*[\]}]", "remove the comma before the closing bracket"),
)
_PATH_KEYS = ("line", "train", "scenario", "map", "codes", "file", "memory", "port", "channel")
_ESCAPED_PATH = re.compile(
    rf'^[ \t]*({"|".join(_PATH_KEYS)})[ \t]*=[ \t]*"(?:[^"\\\n]|\\\\)*\\[btnfr]', re.MULTILINE
)
# A name that was pasted from a page may have no-break spaces, and must match one that is typed.
_NAME = re.compile(r'\b(?:name|title|station) *= *"[^"\n]*\xa0[^"\n]*"')


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    if len(text) > MAX_TOML_BYTES:
        raise InputError(f"{path}: is larger than {MAX_TOML_BYTES >> 20} MiB; check the name")
    if escaped := _ESCAPED_PATH.search(text):  # valid TOML, in which \t is a tab
        line = text.count("\n", 0, escaped.start()) + 1
        raise InputError(
            f"{path}: line {line}: {escaped[1]}: a backslash in double quotes is an escape; "
            "write a path with / or in single quotes"
        )
    try:
        return tomllib.loads(_NAME.sub(lambda name: name[0].replace("\xa0", " "), text))
    except (RecursionError, ValueError) as error:
        place = re.search(r"at line (\d+)", str(error))
        culprit = text.split("\n")[int(place[1]) - 1] if place else ""
        remedy = _remedy(culprit[:500], _TOML_CAUSES)
        raise InputError(f"{path}: not valid TOML: {error}; {remedy}") from None


def parse_json(text: str, path: Path) -> Any:
    if not text.strip():
        raise InputError(f"{path}: is empty; check the name")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        before = text[: error.pos].rstrip()[-1:]
        culprit = ("," if before == "," else "") + text[error.pos : error.pos + 4]
        remedy = _remedy(culprit, _JSON_CAUSES)
        raise InputError(f"{path}: not valid JSON: {error}; {remedy}") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: not valid JSON: {error}; correct it there") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Python would let the last one win in silence."""
    table = dict(pairs)
    if len(table) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {key!r} comes twice in one object")
    return table


def _remedy(culprit: str, causes: tuple[tuple[str, str], ...]) -> str:
    remedies = (remedy for pattern, remedy in causes if re.search(pattern, culprit))
    return next(remedies, "correct it there")
