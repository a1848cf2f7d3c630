"""What was made of a log: the columns that were read, and whatever was skipped."""

from collections.abc import Iterator

from footplate._files.sensor_logs.header import Header, Source
from footplate._files.sensor_logs.log import AT_THE_FRONT
from footplate._files.sensor_logs.quantities import LATITUDE, TIME, WHEEL_SPEED, YAW_RATE

_MOST_SHARE = 0.1
_MOST_PLACEHOLDERS = 2
_MOST_NAMED = 20


class Skips:
    """The cells of one column that could not be used, or the rows that could not."""

    def __init__(self, noun: str, row_word: str = "line") -> None:
        self.noun, self._row_word = noun, row_word
        self.count = self.used = 0
        self.first = ""  # its place and its problem
        self.remedy = ""
        self.placeholders = True  # a cell that keeps coming may stand for no reading
        self._spellings: set[str] = set()

    def add(self, line: int, problem: str, cell: str | None = None) -> None:
        """`problem` ends with a remedy, after a semicolon."""
        if not self.count:
            what, _, self.remedy = problem.rpartition("; ")
            self.first = f"{self._row_word} {line}: {what}"
        self.count += 1
        if len(self._spellings) <= _MOST_PLACEHOLDERS:
            self._spellings.add(cell if cell and self.placeholders else str(line))

    def check(self) -> None:
        """Many are no accident, unless they are a logger's word for no reading, such as -999."""
        few = self.count <= _MOST_SHARE * self.used or len(self._spellings) <= _MOST_PLACEHOLDERS
        if self.count and not (few and self.used > 1):
            more = f", and so it is with {self.count - 1} more" * (self.count > 1)
            raise ValueError(f"{self.first}{more}; {self.remedy}")


class Account:
    """Filled in while a log is read, and told to the user afterwards."""

    def __init__(self) -> None:
        self.header: Header | None = None  # only a table has one
        self.sources: dict[str, Source] = {}
        self.row_word = "line"  # what a place in the file is counted in
        self.mounting = AT_THE_FRONT
        self.remarks: list[str] = []
        self.guessed_time_unit_s: float | None = None  # if only the numbers' size shows it
        self._skips: dict[str, Skips] = {}

    def skips(self, noun: str) -> Skips:
        """`noun` has {} where its plural has an s."""
        return self._skips.setdefault(noun, Skips(noun, self.row_word))

    def check(self) -> None:
        for skips in self._skips.values():
            skips.check()

    def lines(self) -> Iterator[str]:
        if self.header:
            yield from self._columns(self.header)
        for skips in self._skips.values():
            if count := skips.count:
                noun = skips.noun.replace("{}", "s" * (count > 1), 1)
                yield f"Skipped {count} {noun} ({'first at ' * (count > 1)}{skips.first})."
        yield from self.remarks

    def _columns(self, header: Header) -> Iterator[str]:
        sources = sorted(self.sources.values(), key=lambda source: source.index)
        read = {source.index for source in sources}
        parts = sorted(set(header.parts.values()) - read)
        named = {source.index: _described(source) for source in sources}
        named |= {index: header.headings[index] for index in parts}
        yield f"Columns used: {', '.join(named[index] for index in sorted(named))}."
        ignored = [one for index, one in enumerate(header.headings) if one and index not in named]
        if not ignored:
            return
        more = f" and {len(ignored) - _MOST_NAMED} more" * (len(ignored) > _MOST_NAMED)
        yield f"Columns ignored: {', '.join(ignored[:_MOST_NAMED])}{more}."
        lacking = [
            one for one in (WHEEL_SPEED, YAW_RATE, LATITUDE) if one.key not in header.sources
        ]
        if lacking:
            yield (
                f"No column is read as {' or '.join(one.title for one in lacking)}. "
                f"To name one, give --column {lacking[0].key}=NAME:{lacking[0].units[0].name}."
            )


def _described(source: Source) -> str:
    quantity, unit = source.quantity, source.unit
    if source.heading == quantity.field and source.factor == 1:
        return source.heading
    plain = unit is None or not unit.name or (quantity is TIME and unit.factor == 1)
    return f"{source.heading} as {quantity.title}" + (
        "" if plain or not unit else f" in {unit.name}"
    )
