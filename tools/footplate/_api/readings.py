"""One frame's decoded readings, and the truth, as the public API gives them.

These types are apart from the controller's own samples, which may change while these may not.
Times are seconds since the run began. `unit` counts the devices of a role from 1, as faults do.
Positions and signs are those of the first cab, whichever cab leads.
"""

import math
from collections.abc import Iterator

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from firmware_py.model.mission import Configuration
from firmware_py.positioning.sources.cable_map import CableMap
from footplate._api.balise import decode_balise
from footplate._api.values import Record
from hal import samples
from sim_hw import referee


class WheelReading(Struct, frozen=True, gc=False):
    unit: int
    time_s: float
    turns: float  # forwards positive, since any fixed moment
    distance_m: float  # the turns at the bench file's diameter. The real wheel is more worn.
    continuous: bool  # False if turns were lost since the last reading


class CableReading(Struct, frozen=True, gc=False):
    """Where the coded cable, or another coded track, puts the front."""

    unit: int
    time_s: float
    position_m: float
    min_m: float  # the edges of the cell, or of the two cells at a crossing
    max_m: float


class BaliseReading(Struct, frozen=True):
    unit: int
    time_s: float  # when the antenna was over it
    region: int
    group: int
    index: int
    position_m: float | None  # of the front then, by the line file; None if that lacks the group
    telegram: Record | None  # as `decode_balise` gives it; None if the reader gives no telegram


class FixReading(Struct, frozen=True, gc=False):
    unit: int
    time_s: float
    latitude_deg: float | None  # of the antenna; None with no fix
    longitude_deg: float | None
    speed_mps: float | None
    satellites: int | None
    hdop: float | None


class GyroReading(Struct, frozen=True, gc=False):
    unit: int
    time_s: float
    yaw_rate_dps: float  # a left turn is positive


class AccelerometerReading(Struct, frozen=True, gc=False):
    unit: int
    time_s: float
    acceleration_mps2: float  # specific force, so with gravity and the sensor's bias in it


class RadarReading(Struct, frozen=True, gc=False):
    unit: int
    time_s: float
    speed_mps: float | None  # None while it has no echo


class CoilReading(Struct, frozen=True):
    """A block of rail current, for `decode_cab`."""

    unit: int
    time_s: float  # of its last sample
    rate_hz: int
    amps: NDArray[np.float64]
    lost_samples: int  # since the block before


class BrakeReading(Struct, frozen=True, gc=False):
    """The relays, as their contacts report them."""

    unit: int
    time_s: float
    emergency_brake: bool
    service_brake: bool
    traction_cut: bool


class DeskReading(Struct, frozen=True, gc=False):
    unit: int
    acknowledge: bool
    override: bool
    direction: int  # forward 1, neutral 0, reverse -1
    traction: bool | None  # whether the driver asks for it; None if the desk does not say
    braking: bool | None
    slippery_rail: bool


class CardReading(Struct, frozen=True, gc=False):
    unit: int
    freight: bool
    length_m: int
    mass_t: int
    braking_permille: int


class TractionReading(Struct, frozen=True, gc=False):
    unit: int
    time_s: float
    doors_closed: bool
    automatic: bool  # the driver's switch gives the train to the controller


class Decoder:
    """What turns a train's samples into readings: its wheels, and its line's cables and groups."""

    def __init__(self, configuration: Configuration) -> None:
        self.facing = configuration.mission.direction
        self.turn_m = [math.pi * wheel.diameter_mm / 1000 for wheel in configuration.wheels]
        self.cables = CableMap(configuration.line)
        self.groups = {group.key: group for group in configuration.line.balise}


class Readings:
    """What arrived in one frame, not voted on and not checked. Most lists are empty in most frames.

    A list is decoded when it is asked for, so a caller pays only for what it reads.
    """

    __slots__ = ("_decoder", "_inputs")

    def __init__(self, inputs: samples.Inputs, decoder: Decoder) -> None:
        self._inputs, self._decoder = inputs, decoder

    def __repr__(self) -> str:
        names = (name for name, one in vars(Readings).items() if isinstance(one, property))
        shown = (f"{name}={value!r}" for name in names if (value := getattr(self, name)) != [])
        return f"Readings({', '.join(shown)})"

    @property
    def time_s(self) -> float:
        return self._inputs.now_ns / 1e9

    @property
    def wheels(self) -> list[WheelReading]:
        turn_m = self._decoder.turn_m
        return [
            WheelReading(
                one.unit + 1,
                one.time_ns / 1e9,
                one.turns,
                one.turns * turn_m[one.unit],
                one.continuous,
            )
            for one in self._inputs.tachometers
        ]

    @property
    def cable(self) -> list[CableReading]:
        decoder, found = self._decoder, []
        for unit, inputs in self._units():
            for one in inputs.readings:
                front_m = one.position_m + decoder.facing * one.antenna_offset_m
                ends_m = front_m - one.cell_m / 2, front_m + one.cell_m / 2
                found.append(CableReading(unit, one.time.best_ns / 1e9, front_m, *ends_m))
            for scan in inputs.scans:
                if place := decoder.cables.resolve(scan):
                    offset_m = decoder.facing * scan.antenna_offset_m
                    low_m, high_m = place.span_m.low + offset_m, place.span_m.high + offset_m
                    time_s = scan.time.best_ns / 1e9
                    found.append(CableReading(unit, time_s, (low_m + high_m) / 2, low_m, high_m))
        return found

    @property
    def balises(self) -> list[BaliseReading]:
        return [
            self._balise(unit, one) for unit, inputs in self._units() for one in inputs.passages
        ]

    @property
    def fixes(self) -> list[FixReading]:
        return [
            FixReading(
                unit,
                one.time.best_ns / 1e9,
                one.latitude_deg,
                one.longitude_deg,
                one.speed_mps,
                one.satellites,
                one.hdop,
            )
            for unit, inputs in self._units()
            for one in inputs.fixes
        ]

    @property
    def gyro(self) -> list[GyroReading]:
        return [
            GyroReading(unit, one.time_ns / 1e9, one.rate_dps)
            for unit, inputs in self._units()
            for one in inputs.yaw_rates
        ]

    @property
    def accelerometer(self) -> list[AccelerometerReading]:
        return [
            AccelerometerReading(unit, one.time_ns / 1e9, one.force_mps2)
            for unit, inputs in self._units()
            for one in inputs.accelerations
        ]

    @property
    def radar(self) -> list[RadarReading]:
        return [
            RadarReading(unit, one.time_ns / 1e9, one.speed_mps)
            for unit, inputs in self._units()
            for one in inputs.radar_speeds
        ]

    @property
    def coil(self) -> list[CoilReading]:
        return [
            CoilReading(unit, one.end.best_ns / 1e9, one.rate_hz, one.amps.copy(), one.lost_samples)
            for unit, inputs in self._units()
            for one in inputs.coil_blocks
        ]

    @property
    def brakes(self) -> list[BrakeReading]:
        return list(map(_brake, self._inputs.brakes))

    @property
    def desk(self) -> list[DeskReading]:
        return [
            DeskReading(
                unit,
                one.acknowledge,
                one.override,
                one.direction,
                one.traction,
                one.braking,
                one.slippery_rail,
            )
            for unit, inputs in self._units()
            for one in inputs.desks
        ]

    @property
    def cards(self) -> list[CardReading]:
        return [
            CardReading(unit, one.freight, one.length_m, one.mass_t, one.braking_permille)
            for unit, inputs in self._units()
            for one in inputs.cards
        ]

    @property
    def traction(self) -> list[TractionReading]:
        return [
            TractionReading(1, one.time_ns / 1e9, one.doors_closed, one.automatic)
            for one in self._inputs.tractions
        ]

    def _units(self) -> Iterator[tuple[int, samples.Inputs]]:
        yield 1, self._inputs
        if self._inputs.second:
            yield 2, self._inputs.second

    def _balise(self, unit: int, passage: samples.BalisePassage) -> BaliseReading:
        name, decoder = passage.identity, self._decoder
        group = decoder.groups.get((name.region, name.group))
        offset_m = decoder.facing * passage.antenna_offset_m
        return BaliseReading(
            unit,
            passage.time.best_ns / 1e9,
            name.region,
            name.group,
            name.index,
            None if group is None else group.balise_m(name.index) + offset_m,
            decode_balise(passage.user_data, form="user") if passage.user_data else None,
        )


def _brake(feedback: samples.BrakeFeedback) -> BrakeReading:
    """Of two contacts in series, one that is open is enough to brake."""
    second = feedback.second_contacts
    closed = feedback.contacts if second is None else feedback.contacts & second
    return BrakeReading(
        feedback.unit + 1,
        feedback.time_ns / 1e9,
        not closed & samples.EMERGENCY_RELEASED,
        not closed & samples.SERVICE_RELEASED,
        not closed & samples.TRACTION_ALLOWED,
    )


class Truth(Struct, frozen=True, gc=False):
    """What is really so in the simulator. A controller that is to be judged must not look."""

    time_s: float
    position_m: float  # of the front
    speed_mps: float  # forwards positive
    end_of_authority_m: float | None  # as the signals now stand
    danger_point_m: float
    emergency_brake: bool  # by the relays
    service_brake: bool


def public_truth(truth: referee.Truth) -> Truth:
    return Truth(
        truth.time_ns / 1e9,
        truth.position_m,
        truth.speed_mps,
        truth.end_of_authority_m,
        truth.danger_point_m,
        truth.emergency_brake,
        truth.service_brake,
    )
