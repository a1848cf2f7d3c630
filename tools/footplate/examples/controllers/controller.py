"""A small controller in Python, which Footplate's referee judges on `test-line`.

It finds its place from the coded cable and one wheel, drives the train itself, and stops short of
the end of its authority. Run it as `python controller.py [FOLDER FOR THE RECORDING]`.
"""

import math
import sys
from typing import Any

import footplate

BRAKING_MPS2 = 0.5  # what it plans with
RESPONSE_S = 3.0  # from moving the handle until the brake is fully on
BELOW_LIMIT_MPS = 1.0
SHORT_OF_END_M = 3.0
INTERVENTION_MPS = 3.0  # above the planned speed, where it gives up driving and brakes hard
WHEEL_ERROR = 0.1  # a worn wheel runs this much less than its turns say, at most
CABLE_ERROR_M = 0.3
SILENCE_S = 0.15


class Odometer:
    """The front's place and speed: the wheel counts, and each cable reading corrects it."""

    def __init__(self) -> None:
        self.position_m: float | None = None
        self.speed_mps = 0.0
        self.doubt_m = CABLE_ERROR_M
        self.time_s = -math.inf  # of the wheel's last reading, for which `position_m` holds
        self._wheel_m = 0.0

    def update(self, readings: footplate.Readings) -> None:
        for wheel in readings.wheels:
            if wheel.unit == 1:
                run_m = wheel.distance_m - self._wheel_m if wheel.continuous else 0.0
                self.speed_mps += 0.2 * (run_m / (wheel.time_s - self.time_s) - self.speed_mps)
                self._wheel_m, self.time_s = wheel.distance_m, wheel.time_s
                self.doubt_m += WHEEL_ERROR * abs(run_m)
                if self.position_m is not None:
                    self.position_m += run_m
        for cable in readings.cable if readings.time_s - self.time_s < SILENCE_S else ():
            seen_m = cable.position_m + self.speed_mps * (self.time_s - cable.time_s)
            if self.position_m is None:
                self.position_m = seen_m
            self.position_m += 0.6 * (seen_m - self.position_m)
            self.doubt_m = CABLE_ERROR_M


class Route:
    """The speed limits and the end of authority, for a train that runs up the line."""

    def __init__(self, configuration: dict[str, Any]) -> None:
        limits = configuration["line"]["speed_limit"]
        ends_m = [one["from_m"] for one in limits[1:]] + [math.inf]
        length_m = configuration["train"]["length_m"]
        self._stretches = [
            (one["from_m"], end_m + length_m, one["speed_kmh"] / 3.6 - BELOW_LIMIT_MPS)
            for one, end_m in zip(limits, ends_m, strict=True)
        ]
        stop_m = configuration["mission"]["end_of_authority_m"] - SHORT_OF_END_M
        self._stretches.append((stop_m, math.inf, 0.0))

    def speed_mps(self, front_m: float) -> float:
        """The most from which it can still slow down for everything ahead."""
        lowest = math.inf
        for from_m, to_m, limit_mps in self._stretches:
            if front_m < to_m:
                room_m = from_m - front_m if from_m > front_m else 0.0
                if (squared := limit_mps * limit_mps + 2 * BRAKING_MPS2 * room_m) < lowest:
                    lowest = squared
        return math.sqrt(lowest)


def control(world: footplate.World) -> None:
    odometer, route = Odometer(), Route(world.configuration)
    arrived = tripped = False
    for readings in world:
        odometer.update(readings)
        age_s, speed_mps = readings.time_s - odometer.time_s, odometer.speed_mps
        if odometer.position_m is None or age_s > SILENCE_S:
            tripped = odometer.position_m is not None  # it must not be released under way
            continue  # with no command, the emergency brake is applied
        front_m = odometer.position_m + speed_mps * age_s
        world.claim(front_m, front_m - odometer.doubt_m, front_m + odometer.doubt_m)
        farthest_m = front_m + odometer.doubt_m
        wanted_mps = route.speed_mps(farthest_m + speed_mps * RESPONSE_S)
        arrived = arrived or wanted_mps == 0
        handle = -1.0 if arrived else max(-1.0, min(0.5 * (wanted_mps - speed_mps), 1.0))
        tripped = tripped or speed_mps > route.speed_mps(farthest_m) + INTERVENTION_MPS
        world.command(handle=handle, emergency_brake=tripped)


if __name__ == "__main__":
    with footplate.World("test-line", out=sys.argv[1] if sys.argv[1:] else None) as test_world:
        control(test_world)
    result = test_world.finish()
    print(result["verdict"], *result["reasons"], sep="\n")
    sys.exit(result["verdict"] != "pass")
