"""Finds a table's header, and decides which column holds what."""

import csv
import difflib
import math
import re
from collections.abc import Mapping, Sequence

from msgspec import Struct, structs

from footplate._errors import InputError
from footplate._files.sensor_logs import quantities
from footplate._files.sensor_logs.log import MOUNTING_COLUMNS
from footplate._files.sensor_logs.quantities import (
    LATITUDE,
    LONGITUDE,
    QUANTITIES,
    READINGS,
    TIME,
    Quantity,
    Unit,
    words_of,
)

_DELIMITERS = ",;\t| "
_TITLE_LINES = 50
_MOST_COLUMNS = 2000
# Columns that complete another one, by the pattern of their names
_PARTS = {
    "date": "(utc|gps|local)?(date|datum)(utc)?|日期|日付",
    "year": "(utc|gps)?(year|yyyy|yy|yr|jahr)|年",
    "month": "(utc|gps)?(month|mon|mo|monat)|月",
    "day": "(utc|gps)?(day|dd|tag)|日",
    "hour": "(utc|gps)?(hours?|hh|hr|h|stunde)|时|時",
    "minute": "(utc|gps)?(minutes?|min|mm|mi|m)|分",
    "second": "(utc|gps)?(seconds?|secs?|ss|s|sekunde)|(header)?stampsecs?|秒",
    "millisecond": "(utc|gps)?(milliseconds?|millis|msecs?|ms)|毫秒",
    "nanosecond": "((header)?stamp)?(nanos?|nanosecs?|nsecs?|nanoseconds?)",
    "north": "ns(indicator)?|lat(itude)?(dir|direction|hem|hemisphere|ref|ns)",
    "east": "ew(indicator)?|(lon|long|longitude)(dir|direction|hem|hemisphere|ref|ew)",
    **{name: heading.replace("_", "") for name, (heading, _) in MOUNTING_COLUMNS.items()},
}


class Choice(Struct, frozen=True):
    """The user's word on one quantity. With no heading, the log is read without it."""

    heading: str
    unit: Unit | None


Choices = Mapping[str, Choice]  # by the quantity's key


class Source(Struct, frozen=True):
    """The column that a quantity is read from."""

    quantity: Quantity
    index: int
    heading: str
    unit: Unit | None  # None if nothing states it
    rank: int  # of its name; -1 if the user chose it

    @property
    def factor(self) -> float:
        return self.unit.factor if self.unit else 1.0

    def option(self, unit: str) -> str:
        """What the user types to have it read in that unit."""
        return f'--column "{self.quantity.key}={self.heading}:{unit}"'


class Header(Struct, frozen=True):
    line: int  # counted from 0
    delimiter: str
    headings: list[str]
    sources: dict[str, Source]  # by the quantity's key
    parts: dict[str, int]  # the index of each column that completes another

    @property
    def place(self) -> str:
        return f"line {self.line + 1}"

    @property
    def has_time(self) -> bool:
        return TIME.key in self.sources


def parse_choices(options: Sequence[str]) -> Choices:
    """Each is QUANTITY=HEADING or QUANTITY=HEADING:UNIT."""
    choices = {}
    for option in options:
        key, equals, heading = (part.strip() for part in option.partition("="))
        quantity, _, unit = next(quantities.meanings(key), (None, 0, None))
        if quantity is None or not equals:
            raise InputError(
                f"--column {option}: write QUANTITY=NAME or QUANTITY=NAME:UNIT, where QUANTITY is "
                f"one of {', '.join(one.key for one in QUANTITIES)}"
            )
        if ":" in heading:
            heading, _, spelling = heading.rpartition(":")
            unit = _chosen_unit(quantity, spelling.strip(), option) if spelling else unit
        elif _stated_unit(quantity, heading):
            unit = None
        if quantity.key in choices:
            raise InputError(f"--column {option}: {quantity.key} is named twice; leave one out")
        choices[quantity.key] = Choice(heading.strip(), unit)
    return choices


def _chosen_unit(quantity: Quantity, spelling: str, option: str) -> Unit:
    try:
        unit: Unit | None = Unit(spelling, float(spelling))
    except ValueError:
        unit = quantity.unit_spelt(spelling)
        unit = -unit if unit and spelling.startswith("-") else unit
    least = 0 if quantity is TIME else -math.inf
    if unit is None or not (1e-12 <= abs(unit.factor) <= 1e12 and unit.factor > least):
        names = "".join(f"{one.name}, " for one in quantity.units if one.name)
        raise InputError(f"--column {option}: the unit is not known; give {names}or a factor")
    return unit


def _stated_unit(quantity: Quantity, heading: str) -> Unit | None:
    """The unit that ends a name of any kind."""
    words = words_of(heading)
    units = (quantity.unit_spelt(" ".join(words[cut:])) for cut in range(1, len(words)))
    return next(filter(None, units), None)


def find_header(text: str, choices: Choices) -> Header | None:
    """The first line that names most columns, since a title may say "timestamp" too."""
    headers = [
        _header(index, delimiter, cells, choices)
        for index, line in enumerate(text.split("\n", _TITLE_LINES)[:_TITLE_LINES])
        for delimiter in _DELIMITERS
        if 1 < len(cells := cells_of(line, delimiter)) <= _MOST_COLUMNS
        and not (delimiter == " " and re.search(r"[,;\t|]", line))
    ]
    best = max(headers, key=lambda one: (len(one.sources), not _is_remark(one)), default=None)
    return best if best and len(best.sources) > (best.delimiter == " ") else None


def _is_remark(header: Header) -> bool:
    return header.delimiter == " " or header.headings[0].startswith("#")


def cells_of(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.strip().lstrip("#% ")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _header(line: int, delimiter: str, headings: list[str], choices: Choices) -> Header:
    named = [(n, heading) for n, heading in enumerate(headings) if not re.match(r"-?\d", heading)]
    chosen = {
        quantity.key: source
        for quantity in QUANTITIES
        if (source := _chosen(quantity, headings, choices.get(quantity.key)))
    }
    taken = {source.index for source in chosen.values()}
    found = [
        Source(quantity, index, heading, unit, rank)
        for index, heading in named
        for quantity, rank, unit in quantities.meanings(heading)
        if quantity.key not in choices and index not in taken
    ]
    # Of two for one quantity, the surer name wins, then the record's own unit, then the first.
    found.sort(key=lambda one: (one.rank, one.factor != 1, one.unit is None, one.index))
    sources = {source.quantity.key: source for source in reversed(found)} | chosen
    spelt = [(index, "".join(words_of(heading))) for index, heading in reversed(named)]
    parts = {
        part: index
        for part, pattern in _PARTS.items()
        for index, name in spelt
        if re.fullmatch(pattern, name) and index not in taken
    }
    time, parts = _time_and_parts(sources.pop(TIME.key, None), parts, headings)
    return Header(line, delimiter, headings, sources | ({TIME.key: time} if time else {}), parts)


def _chosen(quantity: Quantity, headings: list[str], choice: Choice | None) -> Source | None:
    if choice is None or not choice.heading:
        return None
    alike = [n for n, one in enumerate(headings) if words_of(one) == words_of(choice.heading)]
    if not alike:
        return None
    index = headings.index(choice.heading) if choice.heading in headings else alike[0]
    unit = choice.unit or _stated_unit(quantity, headings[index])
    return Source(quantity, index, headings[index], unit, -1)


def _time_and_parts(
    time: Source | None, parts: dict[str, int], headings: list[str]
) -> tuple[Source | None, dict[str, int]]:
    """The time may be spread over several columns. Parts that complete nothing are dropped."""
    lone = time is None or time.index in parts.values()
    wanted: tuple[str, ...] = ("date", "millisecond") if time and time.unit is None else ()
    first = None
    if lone and {"hour", "minute", "second"} <= parts.keys():
        first, wanted = "second", tuple(_PARTS)
    elif lone and {"second", "nanosecond"} <= parts.keys():
        first, wanted = "second", ("nanosecond",)
    elif lone and {"second", "millisecond"} <= parts.keys():
        first, wanted = "second", ("millisecond",)
    elif time is None and "date" in parts:
        first = "date"
    if first:
        time = Source(TIME, parts[first], headings[parts[first]], TIME.units[0], len(TIME.names))
    wanted += ("north", "east", *MOUNTING_COLUMNS)
    return time, {part: n for part, n in parts.items() if part in wanted}


def check(header: Header, choices: Choices) -> None:
    """Raises ValueError unless a log can be read by this header."""
    sources, place = header.sources, header.place
    for key, choice in choices.items():
        if choice.heading and key not in sources:
            raise ValueError(
                f"{place}: there is no column {choice.heading}; "
                f"choose from {', '.join(filter(None, header.headings))}"
            )
    if not header.has_time:
        raise ValueError(
            f"{place}: no column holds the time; name one time_s or timestamp, "
            "or give --column time=NAME:UNIT"
        )
    for source in sources.values():
        if [words_of(one) for one in header.headings].count(words_of(source.heading)) > 1:
            raise ValueError(
                f"{place}: there are two columns {source.heading}; remove or rename one"
            )
    halves = {LATITUDE.key, LONGITUDE.key}
    left_out = {key for key, choice in choices.items() if not choice.heading}
    if len(halves & sources.keys()) == 1 and not halves & left_out:
        (missing,) = halves - sources.keys()
        raise ValueError(
            f"{place}: latitude and longitude go together; "
            f"add the other column, or give --column {missing}=NAME"
        )
    if len(sources) == 1:
        fields = [quantity.field for quantity in READINGS]
        close = [name for one in header.headings for name in difflib.get_close_matches(one, fields)]
        remedy = f"did you mean {close[0]}?" if close else f"name some {', '.join(fields)},"
        raise ValueError(
            f"{place}: no column holds a sensor's readings; {remedy} "
            f"{'Or' if close else 'or'} give --column QUANTITY=NAME:UNIT"
        )


def with_units(header: Header, row: Sequence[str], line: int) -> Header:
    """Takes a row of units below the names."""
    sources = dict(header.sources)
    for key, source in header.sources.items():
        cell = "".join(row[source.index : source.index + 1]).strip()
        unit = source.quantity.unit_spelt(cell)
        if source.rank < 0 and source.unit:
            continue
        foreign = not unit and re.fullmatch("rpm|hz|1min|pulses|ticks", "".join(words_of(cell)))
        if foreign or (unit and source.unit and unit != source.unit):
            raise ValueError(
                f"line {line}: {source.heading}: cannot be read in {cell}; "
                f"say which unit is right, with {source.option(unit.name if unit else 'FACTOR')}"
            )
        sources[key] = structs.replace(source, unit=unit or source.unit)
    return structs.replace(header, sources=sources)


def unit_in(cell: str) -> str:
    """Whatever follows the number in a cell such as `72 km/h`."""
    match = re.fullmatch(r"\s*[-+]?[\d.,]+\s*((?![eE][-+\d])(?:[^\W\d]|°/).*?)\s*", cell)
    return match[1] if match else ""


def is_row_of_units(row: Sequence[str]) -> bool:
    """Or any other row of words. A digit may stand in a unit, as in m/s2."""
    return not any(re.match(r"\W*[NSEW]?\s*\d", cell) and "/" not in cell[:2] for cell in row)
