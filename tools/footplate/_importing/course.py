"""What lies along a line that is being imported, before its gaps are filled."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct, field

from firmware_py.model.base import Direction
from firmware_py.model.line import Origin

RUN_OUT_M = 100.0  # beyond the last station, so that protection lets a train brake to its mark

_OPPOSITE: dict[Direction, Direction] = {"up": "down", "down": "up"}
_MOST_NAMED = 3


class Section(NamedTuple):
    from_m: float
    to_m: float
    value: float = 0.0
    end_value: float | None = None  # if it changes evenly on the way

    def value_at(self, at_m: float) -> float:
        change = 0.0 if self.end_value is None else self.end_value - self.value
        return self.value + change * (at_m - self.from_m) / (self.to_m - self.from_m)


class Mark(NamedTuple):
    at_m: float
    name: str = ""
    direction: Direction | None = None
    details: tuple[tuple[str, float], ...] = ()  # further keys of its entry in the line file


class Course(Struct, kw_only=True):
    """Sections may overlap and leave gaps. Positions count from the line's beginning."""

    name: str
    length_m: float
    origin: Origin | None = None  # only if the curves are the real centre line
    limits: list[Section] = field(default_factory=list)  # km/h
    switch_limits: list[Section] = field(default_factory=list)  # these only lower a limit
    sidings: list[Section] = field(default_factory=list)
    gradients: list[Section] = field(default_factory=list)  # per mille
    curves: list[Section] = field(default_factory=list)  # 1/m, positive to the right
    tunnels: list[Section] = field(default_factory=list)
    stations: list[Mark] = field(default_factory=list)
    signals: list[Mark] = field(default_factory=list)
    balises: list[Mark] = field(default_factory=list)


class Notes(Struct):
    """What the user is told."""

    missing: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    defects: list[str] = field(default_factory=list)


class Window(NamedTuple):
    """A part of a source's own axis, run in either direction, and where it begins on the line."""

    from_m: float
    to_m: float
    sign: int
    offset_m: float = 0.0

    @property
    def length_m(self) -> float:
        return abs(self.to_m - self.from_m)

    def position_m(self, at_m: float) -> float:
        return self.offset_m + self.sign * (at_m - self.from_m)

    def sections(self, given: Sequence[Section], signed: bool = False) -> list[Section]:
        """A `signed` value, such as a gradient, changes its sign with the direction."""
        low_m, high_m = sorted(self[:2])
        factor, inside = self.sign if signed else 1, []
        for one in given:
            ends_m = max(one.from_m, low_m), min(one.to_m, high_m)
            if ends_m[0] < ends_m[1]:
                first_m, last_m = ends_m[:: self.sign]
                value = factor * one.value_at(first_m)
                end = None if one.end_value is None else factor * one.value_at(last_m)
                inside.append(
                    Section(self.position_m(first_m), self.position_m(last_m), value, end)
                )
        return inside

    def marks(self, given: Sequence[Mark]) -> list[Mark]:
        low_m, high_m = sorted(self[:2])
        return [
            one._replace(at_m=self.position_m(one.at_m), direction=self.facing(one.direction))
            for one in given
            if low_m <= one.at_m <= high_m
        ]

    def facing(self, direction: Direction | None) -> Direction | None:
        return _OPPOSITE[direction] if direction and self.sign < 0 else direction


def some(words: Sequence[str]) -> str:
    more = len(words) - _MOST_NAMED
    return ", ".join(words[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
