"""Files of balise telegrams, in which one may be wrapped over several lines."""

import re

from footplate._api.balise import decode_record, digit_counts, digits_of

# What begins a telegram: a programming tool's tag, such as .TGML, or the head of a C array
_BEGINNING = re.compile(r"\s*(\.TGM[A-Z]?\b|[\w\s*]*\w\s*\[\w*\]\s*=)", re.IGNORECASE)
_COMMENT = re.compile(r"//.*|/\*.*?\*/")
# A line of xxd or of hexdump -C: an offset, the bytes, and the same as text
_DUMP = re.compile(
    r"[0-9a-f]{7}0(?:: ((?:[0-9a-f]{2,4} )*[0-9a-f]{2,4})(?:  .*)?| ((?: +[0-9a-f]{2})+) +\|.*\|)"
)
_DUMP_END = re.compile(r"0000[0-9a-f]{4}")
_SHORTEST_CAPTURE = 86  # in hex digits: a whole short telegram

Line = tuple[int, str]  # its number, and its digits


def records_of(text: str, form: str) -> list[Line]:
    """Lines are joined only where they are too short alone, and make a whole record together."""
    records = []
    for lines in _paragraphs(text, form):
        at = 0
        while at < len(lines):
            count = _capture_lines(lines, at) if form == "bits" else _wrapped_lines(lines, at, form)
            records.append((lines[at][0], "".join(digits for _, digits in lines[at : at + count])))
            at += count
    return records


def _paragraphs(text: str, form: str) -> list[list[Line]]:
    paragraphs: list[list[Line]] = [[]]
    dumped = False
    for number, line in enumerate(text.split("\n"), 1):
        if dumped and _DUMP_END.fullmatch(line.strip()):
            continue
        if dump := _DUMP.fullmatch(line.rstrip()):
            line = dump[1] or dump[2]
        dumped, beginning = bool(dump), _BEGINNING.match(line)
        if beginning:
            paragraphs.append([])
        if digits := digits_of(_COMMENT.sub("", line[beginning.end() if beginning else 0 :])):
            paragraphs[-1].append((number, digits))
        elif form == "bits" and not line.strip() and len(paragraphs[-1]) > 1:
            paragraphs.append([])
    return paragraphs


def _wrapped_lines(lines: list[Line], first: int, form: str) -> int:
    """How many lines the record takes. If a short and a long one fit, the valid one wins."""
    sizes, digits, joins = digit_counts(form), "", []
    for count, (_, more) in enumerate(lines[first : first + max(sizes)], 1):
        if len(more) in sizes and not _is_binary(more):
            break  # a whole record by itself
        digits += more
        if len(digits) > max(sizes):
            break
        if len(digits) in sizes and (len(digits) > 256) <= _is_binary(digits):
            joins.append((count, digits))
    valid = (count for count, one in joins[::-1] if "error" not in decode_record(one, form, False))
    return next(valid, joins[-1][0] if joins else 1)


def _capture_lines(lines: list[Line], first: int) -> int:
    """A capture has no fixed length. It is wrapped if a line is too short for a telegram."""
    width = len(lines[first][1])
    if width >= _SHORTEST_CAPTURE * (4 if _is_binary(lines[first][1]) else 1) - 3:
        return 1
    for count, (_, digits) in enumerate(lines[first:]):
        if len(digits) != width:
            return count + (len(digits) < width)
    return len(lines) - first


def _is_binary(digits: str) -> bool:
    return not digits.strip("01")
