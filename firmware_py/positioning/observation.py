"""What a position source is given, what it offers to the estimator, and the shape of all."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

from msgspec import Struct

from firmware_py.faults import Faults
from firmware_py.model.interval import ZERO, Interval, Mark
from firmware_py.model.outlook import SourceReport
from firmware_py.odometry.odometer import Odometer
from hal.samples import AddressScan, BalisePassage, PositionReading, SatelliteFix, YawRate

if TYPE_CHECKING:
    from firmware_py.cab_signal.readings import CoilReading


class SourceInputs(Struct, frozen=True, gc=False):
    """One frame's samples. Each source takes its own."""

    scans: Sequence[AddressScan] = ()
    readings: Sequence[PositionReading] = ()
    passages: Sequence[BalisePassage] = ()
    fixes: Sequence[SatelliteFix] = ()
    yaw_rates: Sequence[YawRate] = ()
    coils: Sequence["CoilReading"] = ()


class Source(Protocol):
    """Cable, balises, joints, GNSS or curvature."""

    report: SourceReport | None  # on its latest observation

    def update(self, inputs: SourceInputs) -> None:
        """Make this frame's observations, and offer them to the estimator."""

    def diagnose(self, faults: Faults) -> None:
        """Raise its fault, if it is set aside."""


class NoiseModel(Struct, frozen=True, gc=False):
    """How a noisy observation's error is made up, beyond its own `sigma_m`."""

    wander_m: float = 0.0  # the usual size of an error that it shares with its neighbours in time
    behind_m: float = 0.0  # the signed run since the place that it really measured
    repeats: float = 1.0  # how many observations rest on the same measurement
    offset_m: float = 0.0  # the usual size of an error that lasts for many minutes
    latency_m: float = 0.0  # the signed run during the usual error of its latency


class RunObservation(Struct, frozen=True, gc=False):
    """How much further a source says that the train has just run than the wheels say."""

    innovation_m: float
    sigma_m: float
    run_m: float  # by the wheels, signed along the line
    energy: float  # the gain of half the squared speed, likewise signed
    latency_m: float  # what the usual error of the source's latency takes off the run


class Observation(Struct, gc=False):
    """Where a source says that the train's front was in the frame that `mark` belongs to."""

    source: str
    witness: object  # observations with different witnesses cannot share a lie
    position_m: float
    sigma_m: float
    bounds_m: Interval  # they hold the truth if the source is honest
    mark: Mark
    bias_m: Interval = ZERO  # undetected bias: what a lie may have added without being noticed
    # It continues an unbroken sequence, so where the wheels differ, the wheels are wrong.
    outranks_odometry: bool = False
    noise: NoiseModel | None = None  # given by a source that is to be filtered, not followed

    def bounds_now(self, odometer: Odometer) -> Interval:
        """The hard bounds, carried forward to this frame."""
        return odometer.mark.carry(self.bounds_m, self.mark).widened(2 * odometer.jitter_m)

    def position_now(self, odometer: Odometer) -> float:
        return self.position_m + odometer.mark.distance_m - self.mark.distance_m

    def bring_up_to_date(self, odometer: Odometer) -> None:
        self.position_m, self.bounds_m = self.position_now(odometer), self.bounds_now(odometer)
        self.mark = odometer.mark

    def narrow_no_further_than(self, bounds_m: Interval) -> None:
        """Take the undetected bias to be whatever leaves the truth anywhere in `bounds_m`."""
        own_m = self.bounds_m
        self.bias_m = Interval(own_m.high - bounds_m.high, own_m.low - bounds_m.low)
