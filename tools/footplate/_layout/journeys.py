"""The nominal runs for which a layout is judged, and the slip that may go unseen on them.

Positions here grow in the direction of travel.
"""

import math
from typing import NamedTuple

from firmware_py.fault_model import BOUNDS
from firmware_py.model import profile
from firmware_py.model.base import GRAVITY_MPS2, KMH_PER_MPS
from firmware_py.model.line import Line
from firmware_py.model.mission import Mission, Rules
from firmware_py.model.train import Train

_STEP_M = 4.0
_MOST_STEPS = 20_000
_UNDER_THE_LIMIT_MPS = 0.4
_TAIL_MPS2, _TAIL_PER_S = 0.06, 0.25  # the braking eases towards a stop
_FORCE_MPS2 = 0.1  # a smaller change of speed counts as cruising


class Style(NamedTuple):
    """How a journey is driven."""

    pull_share: float  # of the train file's traction
    brake_mps2: float
    early_s: float  # it is down to a lower limit this long before
    calls: bool


# An empty train that is driven hard, and a full one that is driven gently, so that its slip lasts
_STYLES = (
    Style(1.0, 0.8, 0.0, calls=True),
    Style(0.8, 0.35, 7.0, calls=True),
    Style(0.8, 0.35, 7.0, calls=False),
)


class Conditions(NamedTuple):
    """All that a prediction rests on, apart from the line."""

    train: Train
    rules: Rules
    sensors: tuple[str, ...]
    wheel_range: float  # the largest that a wheel can be, over the smallest
    antenna_m: float  # behind the front
    missions: tuple[tuple[float, Mission], ...]  # each with the front's place at its start


class Sums(NamedTuple):
    """From the start of a journey. The first five leave out the cable, where nothing grows."""

    run_m: float
    run_s: float
    forced_s: float  # under traction or the brake
    creep_m: float
    slide_m: float
    all_creep_m: float
    all_slide_m: float


class Journey:
    """One run from rest to rest: its speed and its `Sums`, at even steps."""

    def __init__(
        self, line: Line, conditions: Conditions, start_m: float, mission: Mission, style: Style
    ) -> None:
        self.direction = direction = mission.direction
        self.start_m, self.end_m = direction * start_m, direction * mission.end_of_authority_m
        self.zone_m = mission.start_zone_m
        self._line, self._train = line, conditions.train
        self._known = conditions.rules.track_data == "database"
        self._steepest = max((abs(one.permille) for one in line.gradient), default=0.0)
        self._gradients = profile.gradients_permille(line, direction)
        self._curves = max(profile.curve_resistance_permille(line, direction).values)
        self._cables = _cables(line, direction)
        count = min(max(math.ceil((self.end_m - self.start_m) / _STEP_M), 2), _MOST_STEPS)
        self._step_m = (self.end_m - self.start_m) / count
        self.places_m = [self.start_m + index * self._step_m for index in range(count + 1)]
        self._speeds_mps = self._drive(mission, style)
        self._sums = self._add_up()

    def on_cable(self, at_m: float) -> bool:
        return bool(self._cables.at(at_m))

    def speed_mps(self, at_m: float) -> float:
        index, _ = self._step_of(at_m)
        return max(self._speeds_mps[index : index + 2])

    def sums(self, at_m: float) -> Sums:
        index, share = self._step_of(at_m)
        pairs = zip(self._sums[index], self._sums[index + 1], strict=True)
        return Sums._make([before + share * (after - before) for before, after in pairs])

    def _step_of(self, at_m: float) -> tuple[int, float]:
        steps = min(max((at_m - self.start_m) / self._step_m, 0.0), len(self.places_m) - 1.0)
        index = min(int(steps), len(self.places_m) - 2)
        return index, steps - index

    def _drive(self, mission: Mission, style: Style) -> list[float]:
        train, step_m = self._train, self._step_m
        limits = profile.speed_limits_mps(self._line, self.direction)
        for restriction in mission.restrictions:
            limits = limits.combine(profile.restriction_mps(restriction, self.direction))
        limits = limits.lowest_under(train.length_m)
        top_mps = train.max_speed_kmh / KMH_PER_MPS
        speeds = [
            max(min(limits.at(at_m), top_mps) - _UNDER_THE_LIMIT_MPS, _UNDER_THE_LIMIT_MPS)
            for at_m in self.places_m
        ]
        for index in range(1, len(speeds)):
            if (lower_mps := speeds[index]) < speeds[index - 1]:
                first = max(index - round(style.early_s * lower_mps / step_m), 0)
                speeds[first:index] = [min(one, lower_mps) for one in speeds[first:index]]
        speeds[0] = speeds[-1] = 0.0
        for call in mission.calls if style.calls else ():
            if call.direction != self.direction:
                break
            speeds[self._step_of(self.direction * call.stop_m)[0]] = 0.0
        most_mps2 = min(style.brake_mps2, train.max_deceleration_mps2 or 1.0)
        for index in range(len(speeds) - 2, -1, -1):
            after = speeds[index + 1]
            brake_mps2 = min(most_mps2, _TAIL_MPS2 + _TAIL_PER_S * max(after, 0.5))
            speeds[index] = min(speeds[index], math.sqrt(after**2 + 2 * brake_mps2 * step_m))
        for index in range(1, len(speeds)):
            before = speeds[index - 1]
            permille = self._resistance(before) + self._gradients.at(self.places_m[index])
            pull_mps2 = min(train.traction_mps2, train.power_w_per_kg / max(before, 0.1))
            gain_mps2 = style.pull_share * pull_mps2 - GRAVITY_MPS2 * permille / 1000
            # A train that would stall is taken to crawl on.
            reached = math.sqrt(max(before**2 + 2 * gain_mps2 * step_m, 1.0))
            speeds[index] = min(speeds[index], reached)
        return speeds

    def _resistance(self, speed_mps: float) -> float:
        constant, linear, square = self._train.resistance_n_per_kn
        speed_kmh = speed_mps * KMH_PER_MPS
        return constant + (linear + square * speed_kmh) * speed_kmh

    def _add_up(self) -> list[Sums]:
        """The bounds leave the wheel's speed as in `odometry.speed_bounds`."""
        step_m, per_mille = self._step_m, GRAVITY_MPS2 / 1000
        creeping_mps2 = min(
            BOUNDS.creeping_force_share * self._train.traction_mps2, BOUNDS.slipping_rail_mps2
        )
        sliding_mps2 = BOUNDS.slipping_rail_mps2 + BOUNDS.peak_force_mps2
        sums, creep_mps, slide_mps = [Sums(*[0.0] * 7)], 0.0, 0.0
        for index, at_m in enumerate(self.places_m[1:]):
            before, after = self._speeds_mps[index : index + 2]
            speed_mps = max((before + after) / 2, 0.1)
            span_s = step_m / speed_mps
            gain_mps2 = (after - before) / span_s
            here, rear = self._gradients.at(at_m), self._gradients.at(at_m - self._train.length_m)
            up, down = max(here, rear, 0.0), max(-here, -rear, 0.0)
            if not self._known:
                up = down = self._steepest
            resistance = self._resistance(speed_mps)
            force_mps2 = gain_mps2 + per_mille * ((here + rear) / 2 + resistance)
            drag = up + BOUNDS.resistance_ratio * resistance + self._curves
            creep_mps += (gain_mps2 - creeping_mps2 + per_mille * drag) * span_s
            most_mps = min(
                BOUNDS.unseen_creep_mps + BOUNDS.unseen_creep_share * speed_mps,
                BOUNDS.gentle_creep_mps + BOUNDS.gentle_creep_share * speed_mps,
                speed_mps,
            )
            creep_mps = min(max(creep_mps, 0.0), most_mps) if force_mps2 > 0 else 0.0
            slide_mps += (per_mille * down - gain_mps2 - sliding_mps2) * span_s
            braking_mps2 = max(per_mille * down - gain_mps2, BOUNDS.slipping_rail_mps2)
            most_mps = BOUNDS.peak_slide_ratio * math.sqrt(braking_mps2 * speed_mps)
            most_mps = max(most_mps, BOUNDS.unseen_lock_mps)
            slide_mps = min(max(slide_mps, 0.0), most_mps) if force_mps2 < 0 else 0.0
            # A driver does not brake evenly, and his brake is on whenever he slows.
            uneven_mps = most_mps if gain_mps2 < -_FORCE_MPS2 and force_mps2 < 0 else 0.0
            creep_m, slide_m = creep_mps * span_s, max(slide_mps, uneven_mps) * span_s
            last, bare = sums[-1], not self.on_cable(at_m)
            sums.append(
                Sums(
                    last.run_m + bare * step_m,
                    last.run_s + bare * span_s,
                    last.forced_s + bare * span_s * (abs(gain_mps2) > _FORCE_MPS2),
                    last.creep_m + bare * creep_m,
                    last.slide_m + bare * slide_m,
                    last.all_creep_m + creep_m,
                    last.all_slide_m + slide_m,
                )
            )
        return sums


def journeys(line: Line, conditions: Conditions) -> list[Journey]:
    return [
        Journey(line, conditions, start_m, mission, style)
        for start_m, mission in conditions.missions
        for style in _STYLES
        if style.calls or mission.calls
    ]


def _cables(line: Line, direction: int) -> profile.Steps:
    spans_m = sorted(
        sorted((direction * one.start_m, direction * one.end_m)) for one in line.cables()
    )
    edges = [step for from_m, to_m in spans_m for step in ((from_m, 1.0), (to_m, 0.0))]
    return profile.Steps([(-math.inf, 0.0), *sorted(edges, key=lambda step: step[0])])
