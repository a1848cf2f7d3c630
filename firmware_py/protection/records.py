"""The records that protection works with. Positions grow in the direction of travel."""

import math
import operator

from msgspec import Struct, structs

from firmware_py.model import profile
from firmware_py.model.base import KMH_PER_MPS
from firmware_py.model.line import Line
from firmware_py.model.profile import Steps
from firmware_py.protection.curves import Table


class Authority(Struct, frozen=True, kw_only=True):
    """How far the train may go."""

    end_m: float
    danger_m: float
    end_mps: float = 0.0  # above 0 for a limit of authority
    signal_mps: float = math.inf
    release_mps: float | None = 0.0  # None to calculate it
    reference_m: float | None = None  # of the balise group that gave it
    block_ends_m: tuple[float, ...] = ()
    full: bool = True  # otherwise it is only leave to move in restricted manual

    def cut_at(self, at_m: float) -> "Authority":
        """With no part beyond `at_m`."""
        if at_m >= self.danger_m:
            return self
        return structs.replace(self, end_m=min(self.end_m, at_m), danger_m=at_m, end_mps=0.0)


class Track(Struct, frozen=True):
    """What is known of the track. Each profile's last step holds on beyond its known end."""

    limits: Steps  # these hold until the rear has cleared them
    gradients: Steps
    front_limits: Steps = Steps.constant(math.inf)
    curve_resistance: Steps = Steps.constant(0.0)
    limits_known_m: float = math.inf
    gradients_known_m: float = math.inf
    adhesion: Steps = Steps.constant(math.inf)  # finite where it is reduced

    @classmethod
    def of(cls, line: Line, direction: int) -> "Track":
        return cls(
            profile.speed_limits_mps(line, direction),
            profile.gradients_permille(line, direction),
            curve_resistance=profile.curve_resistance_permille(line, direction),
        )

    def felt_gradients(self, length_m: float, with_curves: bool) -> Steps:
        """By the position of the front: the worst gradient under the train."""
        gradients = self.gradients.lowest_under(length_m)
        if not with_curves or self.curve_resistance.values == [0]:
            return gradients
        return gradients.combine(self.curve_resistance.mean_under(length_m), operator.add)


class Descent(Struct, frozen=True):
    """One that the brakes can hold only up to some speed, or not at all."""

    from_m: float
    to_m: float
    permille: float
    speed_mps: float
    poor_rail: bool = False  # the brakes would do better on normal rail

    def __str__(self) -> str:
        where = f"from {abs(self.from_m):g} m" if math.isfinite(self.from_m) else "at the start"
        descent = f"the descent of {-self.permille:.3g} per mille {where}"
        descent += " with reduced adhesion" * self.poor_rail
        if not self.speed_mps:
            return f"the brakes cannot slow this train on {descent}"
        return f"the brakes allow only {self.speed_mps * KMH_PER_MPS:.0f} km/h on {descent}"


class Hindrance(Struct, frozen=True):
    """Where reduced adhesion keeps a train from going on, by the position of its front."""

    from_m: float
    to_m: float
    reason: str

    def __str__(self) -> str:
        return f"{self.reason}; once the rail is good, clear slippery rail at standstill"


class Brake(Struct, frozen=True):
    steps: Table  # rows: the top speed of each step in m/s, and its decelerations
    build_up_s: float


class BrakeModel(Struct, frozen=True):
    emergency: Brake
    service: Brake
    downhill_mps2: float  # for each per mille
    uphill_mps2: float
    slowing_factor: float = 1.0  # on the build-up times, when braking to a speed above 0
    counts_curves: bool = False  # their resistance

    def gradient_mps2(self, permille: float) -> float:
        """The deceleration that a gradient adds."""
        return permille * (self.uphill_mps2 if permille > 0 else self.downhill_mps2)


class Distances(Struct, frozen=True):
    """In metres before the stopping point."""

    speed_kmh: float
    emergency_stop_m: float  # these two with idle running, and without margins
    service_stop_m: float
    ebd_m: float
    sbd_m: float
    ebi_m: float
    sbi_m: float
    warning_m: float
    permitted_m: float
    indication_m: float


class Situation(Struct, gc=False):
    """All that a change of mode depends on."""

    stop_requested: bool
    tested: bool  # the devices have answered, and the brake's contacts follow the command
    vital_fault: bool
    tripped: bool
    may_move: bool  # it has an interval and some authority, and no parameters are being entered
    supervised: bool  # it is also located, with a full authority
    standstill: bool
    acknowledged: bool
    waking: bool = False
    asleep: bool = False
