"""The rows of a CSV table, as loggers and spreadsheets write them."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator

from footplate._files.sensor_logs.account import Skips
from footplate._files.sensor_logs.header import Header, is_row_of_units, unit_in, with_units

_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]?")
_ANDROID_TAG = "Fix"  # GnssLogger mixes kinds of row, and describes each in a comment


class Rows:
    """Each row with the line that it came from. `header` has its units once the first has come.

    Empty rows, comments and repeated headers are left out.
    """

    def __init__(
        self, header: Header, blocks: Iterable[str], skips: Skips, has_units: bool = True
    ) -> None:
        """Without `has_units`, no row is taken for a row of units."""
        self._has_units = has_units
        self.header = header
        self._skips = skips
        self._lines = (line for block in blocks for line in block.removesuffix("\n").split("\n"))

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        header, skips = self.header, self._skips
        reader = csv.reader(self._body(), delimiter=header.delimiter, skipinitialspace=True)
        width = len(header.headings)
        try:
            for row in reader:
                joined, line = "".join(row).strip(), header.line + 1 + reader.line_num
                if not joined or (joined[0] == "#" and not _SPREADSHEET_ERROR.fullmatch(row[0])):
                    continue
                if self._has_units and not skips.used and is_row_of_units(row):
                    self.header = with_units(self.header, row, line)
                    continue
                if not skips.used:
                    self.header = with_units(self.header, [unit_in(cell) for cell in row], line)
                if "\n" in joined:
                    self._check_quotes(row, line)
                if len(row) != width:
                    # One empty cell too many is a closing comma. More are decimal commas.
                    shifted = header.delimiter == "," and len(row) > width + 1
                    if shifted or "".join(row[width:]).strip():
                        problem = f"it has {len(row)} cells and the header {width}"
                        skips.add(line, f"{problem}; check its separators and quotes")
                        continue
                    row = row[:width] + [""] * (width - len(row))
                skips.used += 1
                yield line, row
        except csv.Error as error:
            place = f"line {header.line + 1 + reader.line_num}"
            raise ValueError(f"{place}: {error}; check its separators and quotes") from None
        skips.check()
        if not skips.used:
            raise ValueError(f"{header.place}: no row follows the header; give a longer file")

    def _body(self) -> Iterator[str]:
        header = self.header
        heading = next(itertools.islice(self._lines, header.line, None))
        lines = self._lines
        if header.headings[0] == f"# {_ANDROID_TAG}":
            lines = (line if line.startswith(f"{_ANDROID_TAG},") else "" for line in lines)
        if header.delimiter == " ":
            lines = (line.strip() for line in lines)
        pairs = itertools.pairwise(itertools.chain(lines, [""]))
        for number, (line, following) in enumerate(pairs, header.line + 2):
            if '"' in line and self._leaves_a_quote_open(line, following):
                self._skips.add(number, "a quote is left open; close it")
                line = ""
            yield "" if line == heading else line + "\n"

    def _leaves_a_quote_open(self, line: str, following: str) -> bool:
        """A note may run on, but not into a line that is a whole row by itself."""
        header = self.header
        if not line.count('"') % 2 or following.count(header.delimiter) < len(header.headings) - 1:
            return False
        cells = next(csv.reader([line + "\n"], delimiter=header.delimiter, skipinitialspace=True))
        return cells[-1].endswith("\n") and not following.count('"') % 2

    def _check_quotes(self, row: list[str], last_line: int) -> None:
        """A note may run over several lines, but a quote left open swallows the rows after it."""
        header = self.header
        _, *further = "".join(row).removesuffix("\n").split("\n")
        if any(line.count(header.delimiter) >= len(header.headings) - 1 for line in further):
            raise ValueError(f"line {last_line - len(further)}: a quote is left open; close it")
