"""One table's columns, as numbers in the line file's units.

A row that cannot be read is refused: leaving out a limit or a gradient would change the line.
"""

import bisect
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from firmware_py.model.base import Direction
from footplate._files.line_tables import cells, headings
from footplate._files.line_tables.cells import Reading
from footplate._files.sensor_logs.account import Skips
from footplate._files.sensor_logs.rows import Rows
from footplate._files.text import read_text

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*( ?m)?")
_FOOTER = re.compile(
    r"(?i)\W*(totals?|sum|summe|gesamt|notes?|source|合计|总计|小计|备注|注)(\W.*)?"
)
_END = re.compile(r"(?i)end|ende|fin|终点|结束")
_SHORTEST_LINE_M = 100.0
_SURELY_METRES = 1000.0  # a table that spans more is not in km
_ROUND_M = 50  # nor is one whose every chainage is a multiple of this
_KMH_RANGE = (5.0, 500.0)
_STEEPEST_PERMILLE = 100.0
_GENTLEST_PERMILLE = 0.1  # a table with no unit and nothing steeper holds ratios
_DIRECTIONS: dict[int, Direction] = {1: "up", -1: "down"}


class Table:
    """The rows of a table of one kind. `remarks` says what was assumed in reading them."""

    def __init__(
        self,
        path: Path,
        kind: str,
        choices: headings.Choices,
        extent_m: tuple[float, float] | None,
    ) -> None:
        """`extent_m` is where the line lies, if that is known. Raises ValueError."""
        if not (text := read_text(path)).strip():
            raise ValueError("is empty; check the name")
        self.remarks: list[str] = []
        self._extent_m = extent_m
        self._header, self._columns = headings.find_header(text, kind, choices)
        self.chosen = {role for role, column in self._columns.items() if column.rank < 0}
        self.lines: list[int] = []
        self._rows: list[list[str]] = []
        skips = Skips("")
        rows = list(Rows(self._header, [text], skips, has_units=False))
        if skips.count:
            raise ValueError(f"{skips.first}; {skips.remedy}")
        for line, row in rows:
            self._take(line, [cell.strip() for cell in row])
        if not self._rows:
            raise ValueError(f"{self._header.place}: no row follows the header; give a longer file")
        used = {column.number for column in self._columns.values()}
        if rest := [one for n, one in enumerate(self._header.headings) if one and n not in used]:
            self.remarks.append(f"these columns are not used: {', '.join(rest):.200}")

    def _take(self, line: int, row: list[str]) -> None:
        places = [row[self._columns[role].number] for role in headings.PLACES if self.has(role)]
        has_number = any(re.search(r"\d", cell) for cell in places)
        if not (has_number or self._rows) and self._take_units(row):
            return
        words = list(filter(None, row))
        is_remark = len(words) == 1 and len(row) > 1 and not self._is_chainage(words[0])
        if is_remark or (_FOOTER.fullmatch(words[0]) and not self._is_chainage(places[0])):
            self.remarks.append(f"line {line} is a remark: {' '.join(words):.60}")
        elif row != self._header.headings:
            self.lines.append(line)
            self._rows.append(row)

    @staticmethod
    def _is_chainage(cell: str) -> bool:
        try:
            return not math.isnan(cells.chainage(cell)[0])
        except ValueError:
            return bool(re.fullmatch(r"\S*\d\S*", cell))  # or a mistyped one

    def _take_units(self, row: list[str]) -> bool:
        found = False
        for role, column in self._columns.items():
            name, factor = headings.split(row[column.number], headings.units_of(role))
            if factor and not name:
                self._columns[role], found = column._replace(factor=column.factor or factor), True
        return found

    def has(self, role: str) -> bool:
        return role in self._columns

    def texts(self, role: str) -> list[str]:
        return [row[self._columns[role].number] if self.has(role) else "" for row in self._rows]

    def _heading(self, role: str) -> str:
        return self._header.headings[self._columns[role].number]

    def _refusal(self, role: str, row: int, problem: object) -> ValueError:
        cell = self.texts(role)[row]
        return ValueError(f"line {self.lines[row]}: {self._heading(role)}: {cell!r:.60} {problem}")

    def _readings(
        self, role: str, read: Callable[[str], Reading], texts: Sequence[str] = ()
    ) -> list[Reading]:
        """A cell's own unit goes before its column's."""
        if not self.has(role):
            raise ValueError(
                f"{self._header.place}: no column is named for the {role}; "
                f"name one so, or choose one with --column {role}=NAME"
            )
        readings = []
        for row, cell in enumerate(texts or self.texts(role)):
            try:
                value, factor = (math.nan, None) if _END.fullmatch(cell) else read(cell)
            except ValueError as error:
                raise self._refusal(role, row, error) from None
            readings.append((value, factor or self._columns[role].factor))
        return readings

    def _require(self, role: str, values: list[float], but_for: Sequence[int] = ()) -> list[float]:
        for row, value in enumerate(values):
            if math.isnan(value) and row not in but_for:
                raise self._refusal(role, row, "gives no value; fill it in, or remove the row")
        return values

    def numbers(self, role: str, needed: bool = False) -> list[float]:
        """Lengths are in metres unless they say otherwise. NaN where there is none."""
        if not self.has(role):
            return [math.nan] * len(self._rows)
        texts = self.texts(role) if role == "height" else self._ungrouped([role])[role]
        readings = self._readings(role, lambda cell: cells.quantity(cell, cells.LENGTHS), texts)
        values = [value * (factor or 1.0) for value, factor in readings]
        return self._require(role, values) if needed else values

    def _ungrouped(self, roles: Sequence[str]) -> dict[str, list[str]]:
        """Takes the separator out of 12,345 m. In kilometres it can only mark decimals."""
        texts = {role: self.texts(role) for role in roles}
        factors = {self._columns[role].factor for role in roles}
        every = [cell for column in texts.values() for cell in column]
        marked = [cell for cell in every if re.search("[.,]", cell)]
        if factors - {None, 1.0} or not marked:
            return texts
        if sure := [cell for cell in marked if not _GROUPED.fullmatch(cell)]:
            # These show the decimal mark, so the other mark groups thousands.
            decimal = {re.findall("[.,]", cell)[-1] for cell in sure}

            def whole_number(cell: str) -> str:
                match = _GROUPED.fullmatch(cell)
                return cell.replace(match[1], "") if match and match[1] not in decimal else cell

            if factors == {None} and roles[0] in headings.PLACES:
                return texts
            return {role: list(map(whole_number, texts[role])) for role in roles}
        plain = [float(cell) for cell in every if re.fullmatch(r"\d+", cell)]
        is_place = roles[0] in headings.PLACES
        if max(plain, default=0) >= 1000:
            return texts
        if is_place and factors == {None} and max(plain, default=0) < _SHORTEST_LINE_M:
            return texts  # 12.345 is the same place as kilometres, and as metres in thousands
        whole = [int(re.split("[.,]", cell)[0]) for cell in marked]
        if min(map(abs, whole)) >= _SHORTEST_LINE_M and all(len(one) < 10 for one in marked):
            if not is_place:
                return texts
            role = next(role for role in roles if marked[0] in texts[role])
            problem = "may have decimals or thousands; write it as K12+345, or with no separator"
            raise self._refusal(role, texts[role].index(marked[0]), problem)
        self.remarks.append(f"{marked[0]} has a thousands separator")
        return {role: [re.sub("[.,]", "", cell) for cell in texts[role]] for role in roles}

    def _chainages_m(self, roles: Sequence[str]) -> list[list[float]]:
        texts = self._ungrouped(roles)
        columns = [self._readings(role, cells.chainage, texts[role]) for role in roles]
        every = [one for column in columns for one in column if not math.isnan(one[0])]
        bare = [value for value, factor in every if factor is None and value]
        stated = next(filter(None, (self._columns[role].factor for role in roles)), None)
        usual = stated or (self._guessed_factor(roles[0], bare) if bare else 1.0)
        for role, column in zip(roles, columns, strict=True):
            for row, (value, factor) in enumerate(column):
                if abs(value * (factor or usual)) > 1e8:
                    raise self._refusal(role, row, "is too far for a chainage; correct it")
        return [[round(value * (factor or usual), 4) for value, factor in one] for one in columns]

    def _guessed_factor(self, role: str, values: list[float]) -> float:
        """Of a chainage with no unit, if only one of metres and kilometres makes sense."""
        low, high = min(values), max(values)
        fits = []
        if self._extent_m and self._extent_m[0] < self._extent_m[1]:
            first_m, last_m = self._extent_m
            room_m = last_m - first_m
            fits = [
                factor
                for factor in (1.0, 1000.0)
                if first_m - 2 * room_m <= low * factor and high * factor <= last_m + 2 * room_m
                if high * factor > _SHORTEST_LINE_M
            ]
        if len(fits) != 1:
            whole = all(value.is_integer() for value in values)
            far = high >= _SURELY_METRES and (whole or high - low >= _SURELY_METRES)
            if far or (high - low >= _SHORTEST_LINE_M and not any(v % _ROUND_M for v in values)):
                fits = [1.0]
            elif high < _SHORTEST_LINE_M or (high - low < _SHORTEST_LINE_M and not whole):
                fits = [1000.0]
            else:
                raise ValueError(
                    f"{self._header.place}: {self._heading(role)} may be in metres or kilometres; "
                    f"put the unit in its heading, or give --column {role}=:m or {role}=:km"
                )
        unit = "metres" if fits == [1.0] else "kilometres"
        self.remarks.append(f"{self._heading(role)} names no unit, and is taken in {unit}")
        return fits[0]

    def points_m(self) -> list[float]:
        """A thing that is given by its two ends stands midway."""
        roles = ["at"] if self.has("at") else [role for role in ("from", "to") if self.has(role)]
        columns = map(self._require, roles, self._chainages_m(roles))
        return [sum(ends_m) / len(ends_m) for ends_m in zip(*columns, strict=True)]

    def spans_m(self) -> tuple[list[tuple[float, float]], int]:
        """Each row's lower and higher end, and -1 if the rows are written from high to low."""
        first = "from" if self.has("from") else "at"
        if not self.has(first):
            raise ValueError(f"{self._header.place}: no column says where a row begins; add one")
        starts_m, *others = self._chainages_m([first, "to"] if self.has("to") else [first])
        self._require(first, starts_m)
        if others:
            ends_m = others[0]
        else:
            lengths_m = self.numbers("length")
            middle = first == "at" and re.search("中心|cent", self._heading("at").lower())
            if middle and self.has("length"):
                starts_m = [at - size / 2 for at, size in zip(starts_m, lengths_m, strict=True)]
            ends_m = [at_m + size_m for at_m, size_m in zip(starts_m, lengths_m, strict=True)]
        ways = [(to > at) - (to < at) for at, to in zip(starts_m, ends_m, strict=True)]
        sign = -1 if ways.count(-1) > ways.count(1) else 1
        if -sign in ways:
            problem = "makes this row run the other way than the rest; correct it"
            raise self._refusal("to" if others else "length", ways.index(-sign), problem)
        if not any(ways):
            self._check_open_rows(first, starts_m)
        # A row with no end holds up to the next one.
        edges_m = [*sorted({sign * at_m for at_m in starts_m}), math.inf]
        spans_m: list[tuple[float, float]] = []
        for at_m, to_m in zip(starts_m, ends_m, strict=True):
            if math.isnan(to_m):
                to_m = sign * edges_m[bisect.bisect(edges_m, sign * at_m)]
            if to_m == -math.inf:
                raise self._refusal("to", len(spans_m), "gives no end; fill it in")
            spans_m.append((min(at_m, to_m), max(at_m, to_m)))
        return spans_m, sign

    def _check_open_rows(self, role: str, starts_m: list[float]) -> None:
        if starts_m == sorted(starts_m):
            return
        self.remarks.append(
            "its rows are not in rising order, and each is taken to hold up to the next higher "
            f"{self._heading(role)}"
        )

    def _needed_but_at_the_end(self, role: str, values: list[float]) -> list[float]:
        """A row that gives only a chainage marks the end, if it is the highest."""
        remarks = self.remarks[:]
        spans_m, _ = self.spans_m()
        self.remarks = remarks
        ends = [row for row, (at_m, to_m) in enumerate(spans_m) if to_m in (at_m, math.inf)]
        return self._require(role, values, ends)

    def speeds_kmh(self) -> list[float]:
        readings = self._readings("limit", lambda cell: cells.quantity(cell, cells.SPEEDS))
        if any(factor is None and not math.isnan(value) for value, factor in readings):
            self.remarks.append(f"{self._heading('limit')} names no unit, and is taken in km/h")
        speeds_kmh = [value * (factor or 1.0) for value, factor in readings]
        lowest, highest = _KMH_RANGE
        # A last row of 0 ends the line, as one with no value does.
        self._needed_but_at_the_end("limit", speeds_kmh := [one or math.nan for one in speeds_kmh])
        for row, kmh in enumerate(speeds_kmh):
            if kmh < lowest or kmh > highest:
                problem = f"is no limit; give one from {lowest:g} to {highest:g} km/h"
                raise self._refusal("limit", row, problem)
        return speeds_kmh

    def gradients_permille(self) -> list[float]:
        readings = self._readings("gradient", cells.gradient)
        heading = self._heading("gradient")
        remedy = "put ‰, % or 1 in N in its heading, or give --column gradient=:permille"
        usual = 1.0
        if bare := [abs(value) for value, factor in readings if factor is None and abs(value) > 0]:
            stated = Counter(factor for value, factor in readings if factor and abs(value) > 0)
            if stated or max(bare) < _GENTLEST_PERMILLE:
                raise ValueError(f"{self._header.place}: {heading} has no clear unit; {remedy}")
            self.remarks.append(f"{heading} names no unit, and is taken in per mille")
        slopes = [
            (value and 1000 / value) if factor == cells.ONE_IN else value * (factor or usual)
            for value, factor in readings
        ]
        for row, permille in enumerate(slopes):
            if abs(permille) > _STEEPEST_PERMILLE:
                problem = f"would be {permille:.0f} per mille; correct it, or {remedy}"
                raise self._refusal("gradient", row, problem)
        slopes = self._signed(slopes, cells.SLOPE_WORDS, "rising or falling")
        return self._needed_but_at_the_end("gradient", slopes)

    def radii_m(self) -> list[float]:
        """Positive to the right, and 0 if straight."""
        texts = self._ungrouped(["radius"])["radius"] if self.has("radius") else ()
        readings = self._readings("radius", cells.radius, texts)
        radii_m = [
            0.0 if math.isnan(value) else value * (factor or 1) for value, factor in readings
        ]
        if empty := [n for n, one in zip(self.lines, readings, strict=True) if math.isnan(one[0])]:
            self.remarks.append(f"a row with no radius is straight, as in line {empty[0]}")
        rows = zip(radii_m, self.texts("direction"), strict=True)
        if any(radius_m and not hand for radius_m, hand in rows):
            self.remarks.append("a radius is to the right, unless it is negative or says left")
        return self._signed(radii_m, cells.HAND_WORDS, "left or right")

    def _signed(self, values: list[float], words: tuple[str, str], choice: str) -> list[float]:
        signs = self._signs(words, choice)
        return [sign * abs(one) if sign else one for one, sign in zip(values, signs, strict=True)]

    def _signs(self, words: tuple[str, str], choice: str) -> list[int]:
        signs = []
        for row, cell in enumerate(self.texts("direction")):
            try:
                signs.append(cells.sign_of(cell, words))
            except ValueError as error:
                raise self._refusal("direction", row, f"{error}; write {choice}") from None
        return signs

    def directions(self) -> list[Direction | None]:
        signs = self._signs(cells.WAY_WORDS, "up for rising chainage, or down")
        if {"上行", "下行"} & set(self.texts("direction")):
            self.remarks.append("下行 is towards higher chainage, and 上行 towards lower")
        return [_DIRECTIONS.get(sign) for sign in signs]
