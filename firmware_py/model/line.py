"""A line: its limits, gradients, curves, signals and equipment. Positions are metres along it."""

import itertools
from typing import Annotated, Literal

from msgspec import Meta

from firmware_py.model.base import LAYOUT_TOLERANCE_M, SIGNS, Data, Direction, PositionM, SpeedKmh
from firmware_py.model.cable import Cable, CableRun
from firmware_py.model.station import Station
from firmware_py.model.track_codes import System
from firmware_py.model.zone import Zone

RadiusM = Annotated[float, Meta(ge=-1e9, le=1e9)]
_MIN_RADIUS_M = 15


class SpeedLimit(Data, frozen=True, kw_only=True):
    """Holds up to the next one."""

    from_m: PositionM
    speed_kmh: SpeedKmh


class Gradient(Data, frozen=True, kw_only=True):
    """Holds up to the next one. Positive where the line rises towards higher positions."""

    from_m: PositionM
    permille: Annotated[float, Meta(ge=-100, le=100)]


class Curve(Data, frozen=True, kw_only=True):
    """Holds up to the next one. A radius is positive for a right-hand curve, and 0 if straight."""

    from_m: PositionM
    radius_m: RadiusM = 0.0
    end_radius_m: RadiusM | None = None  # makes it a transition

    def __post_init__(self) -> None:
        if any(
            0 < abs(radius_m or 0) < _MIN_RADIUS_M
            for radius_m in (self.radius_m, self.end_radius_m)
        ):
            raise ValueError(f"a radius is at least {_MIN_RADIUS_M} m either way, or 0 if straight")

    @property
    def curvatures_per_m(self) -> tuple[float, float]:
        """At its start and its end. Only the file's radius counts to the right: this, like every
        curvature and turn in the program, is positive to the left."""
        first_m = self.radius_m
        last_m = first_m if self.end_radius_m is None else self.end_radius_m
        return -1 / first_m if first_m else 0.0, -1 / last_m if last_m else 0.0

    @property
    def mean_bend_per_m(self) -> float:
        """The size of the mean curvature."""
        return abs(sum(self.curvatures_per_m)) / 2


class TrackCircuit(Data, frozen=True, kw_only=True):
    """Holds up to the next one. A block section takes the one at its middle."""

    from_m: PositionM
    system: System = System.UM71
    ac_carrier_hz: Literal[25, 50, 75] = 25


class Origin(Data, frozen=True, kw_only=True):
    """Where on earth position 0 lies. From there the curves lay the line out."""

    latitude: Annotated[float, Meta(ge=-85, le=85)]
    longitude: Annotated[float, Meta(ge=-180, le=180)]
    heading_deg: Annotated[float, Meta(ge=0, le=360)] = 0.0  # clockwise from north


class Stretch(Data, frozen=True, kw_only=True):
    from_m: PositionM
    to_m: PositionM

    def __post_init__(self) -> None:
        if self.to_m <= self.from_m:
            raise ValueError("to_m must be higher than from_m, whichever way the train runs")


class Signal(Data, frozen=True, kw_only=True):
    name: Annotated[str, Meta(min_length=1)]
    position_m: PositionM
    direction: Direction = "up"  # of the trains that it is for
    overlap_m: Annotated[float, Meta(ge=0, le=2000)] = 150.0  # from it to its danger point
    diverging_kmh: SpeedKmh | None = None  # a home signal's speed into the side track
    switch_length_m: Annotated[float, Meta(ge=1, le=4000)] = 200.0  # how far that speed holds


class BaliseGroup(Data, frozen=True, kw_only=True):
    position_m: PositionM  # of its balise 0
    region: Annotated[int, Meta(ge=0, le=1023)] = 0
    group: Annotated[int, Meta(ge=0, le=16382)]
    count: Annotated[int, Meta(ge=1, le=8)] = 1
    spacing_m: Annotated[float, Meta(ge=0.5, le=12)] = 3.0
    direction: Direction = "up"  # its nominal one, in which the other balises follow
    accuracy_m: Annotated[float, Meta(ge=0.01, le=63)] = 1.0  # installation and detection together
    telegram: Literal["long", "short"] = "long"
    link_reaction: Literal["none", "service_brake", "trip"] = "none"

    @property
    def key(self) -> tuple[int, int]:
        return self.region, self.group

    def balise_m(self, index: int) -> float:
        return self.position_m + SIGNS[self.direction] * index * self.spacing_m


class Line(Data, frozen=True, kw_only=True):
    format: Literal[1] = 1
    name: str = ""
    length_m: Annotated[float, Meta(ge=100, le=5_000_000)]
    speed_limit: Annotated[tuple[SpeedLimit, ...], Meta(min_length=1)]
    gradient: tuple[Gradient, ...] = ()
    curve: tuple[Curve, ...] = ()
    cable: tuple[CableRun, ...] = ()
    balise: tuple[BaliseGroup, ...] = ()
    # Adds groups on loading
    balise_spacing_m: Annotated[float, Meta(ge=100, le=5000)] | None = None
    signal: tuple[Signal, ...] = ()
    track_circuit: tuple[TrackCircuit, ...] = ()
    zone: tuple[Zone, ...] = ()
    origin: Origin | None = None
    satellites: bool = False  # whether a run on this line alone locates by them and the curves
    tunnel: tuple[Stretch, ...] = ()
    cutting: tuple[Stretch, ...] = ()
    reduced_adhesion: tuple[Stretch, ...] = ()
    station: tuple[Station, ...] = ()

    def __post_init__(self) -> None:
        if self.speed_limit[0].from_m != 0:
            raise ValueError("speed_limit[1].from_m: the first limit must begin at 0")
        self._check_steps("speed_limit", [limit.from_m for limit in self.speed_limit])
        self._check_steps("gradient", [gradient.from_m for gradient in self.gradient])
        self._check_steps("curve", [curve.from_m for curve in self.curve])
        self._check_steps("track_circuit", [one.from_m for one in self.track_circuit])
        for key in ("tunnel", "cutting", "zone", "reduced_adhesion"):
            for number, stretch in enumerate(getattr(self, key), 1):
                self._check_on_line(f"{key}[{number}].to_m", stretch.to_m)
        self._check_cables()
        self._check_balises()
        self._check_signals()
        self._check_stations()

    def cables(self) -> list[Cable]:
        """In order along the line."""
        cables = [cable for run in self.cable for cable in run.cables()]
        return sorted(cables, key=lambda cable: cable.start_m)

    def signals_for(self, direction: int) -> list[Signal]:
        """In the order that a train meets them."""
        facing = [signal for signal in self.signal if SIGNS[signal.direction] == direction]
        return sorted(facing, key=lambda signal: direction * signal.position_m)

    def wake_group(self, zone: Zone) -> BaliseGroup | None:
        inside = (one for one in self.balise if zone.from_m <= one.position_m <= zone.to_m)
        return next((group for group in inside if group.group == zone.wake_group), None)

    def _check_steps(self, key: str, starts_m: list[float]) -> None:
        for number, (before_m, start_m) in enumerate(itertools.pairwise([-1.0, *starts_m]), 1):
            if start_m <= before_m:
                raise ValueError(
                    f"{key}[{number}].from_m: {start_m:g} does not come after {before_m:g}; "
                    "list them in rising order"
                )
            self._check_on_line(f"{key}[{number}].from_m", start_m)

    def _check_cables(self) -> None:
        codes = set()
        end_m = 0.0
        laid = [
            (cable, number) for number, run in enumerate(self.cable, 1) for cable in run.cables()
        ]
        for cable, number in sorted(laid, key=lambda entry: entry[0].start_m):
            place = f"cable[{number}]"
            if cable.start_m < end_m - LAYOUT_TOLERANCE_M:
                raise ValueError(
                    f"{place}: overlaps the cable before it by {end_m - cable.start_m:g} m; "
                    "move it, or cut that one short with end_m"
                )
            if (cable.station, cable.code) in codes:
                raise ValueError(
                    f"{place}: station {cable.station} already has a cable {cable.code}; "
                    "give it another code"
                )
            codes.add((cable.station, cable.code))
            end_m = cable.end_m
            self._check_on_line(f"{place}.end_m", end_m)

    def _check_balises(self) -> None:
        numbers: dict[tuple[int, int], int] = {}
        spans = []
        for number, group in enumerate(self.balise, 1):
            low_m, high_m = sorted((group.position_m, group.balise_m(group.count - 1)))
            self._check_on_line(f"balise[{number}].position_m", high_m)
            spans.append((low_m, high_m, number))
            if (first := numbers.setdefault(group.key, number)) != number:
                raise ValueError(
                    f"balise[{number}]: has the identity of balise[{first}]; give it another group"
                )
        for (_, end_m, first), (start_m, _, number) in itertools.pairwise(sorted(spans)):
            if start_m <= end_m:
                raise ValueError(f"balise[{number}]: lies within balise[{first}]; move it clear")

    def _check_signals(self) -> None:
        numbers: dict[object, int] = {}
        for number, signal in enumerate(self.signal, 1):
            self._check_on_line(f"signal[{number}].position_m", signal.position_m)
            for key in (signal.name, (signal.position_m, signal.direction)):
                if (first := numbers.setdefault(key, number)) != number:
                    raise ValueError(
                        f"signal[{number}]: has the name or place of signal[{first}]; change it"
                    )

    def _check_stations(self) -> None:
        numbers: dict[str, int] = {}
        for number, station in enumerate(self.station, 1):
            self._check_on_line(f"station[{number}].stop_m", station.stop_m)
            self._check_on_line(f"station[{number}].stop_down_m", station.mark_for(-1))
            if (first := numbers.setdefault(station.name, number)) != number:
                raise ValueError(f"station[{number}]: has the name of station[{first}]; change it")

    def _check_on_line(self, place: str, position_m: float) -> None:
        if position_m > self.length_m + LAYOUT_TOLERANCE_M:
            raise ValueError(
                f"{place}: {position_m:g} m is {position_m - self.length_m:g} m beyond the line's "
                "end; move it or raise length_m"
            )
