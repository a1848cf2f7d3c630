"""Which track the train is on, from one hypothesis for each way that it may have gone.

A hypothesis splits at each facing switch, and at each stop, since the train may turn back. Each is
weighed by how well it predicts the fixes and the gyro's heading at the distance that the wheel has
counted (`evidence`). Those that come together again are merged, and the unlikely ones are dropped
(`growth`), so the work depends on the tracks around the train and not on the network.

When the fixes stay away from the leading hypothesis, new ones are started where they lie, and
joined to its trail by a way that a train can drive (`seeding`). One that then stays nearer to the
fixes gains weight until it leads.

The leader's route is the centre line on which the estimator takes fixes and keeps its interval.
"""

import itertools
import math
from typing import NamedTuple

from firmware_py.model.interval import Interval
from firmware_py.positioning.network import growth, path
from firmware_py.positioning.network.atlas import Atlas
from firmware_py.positioning.network.evidence import Evidence
from firmware_py.positioning.network.hypothesis import Hypothesis, origin_at
from firmware_py.positioning.network.hypothesis_kernels import Origin
from firmware_py.positioning.network.seeding import Seeder
from firmware_py.positioning.network.stride import Stride
from firmware_py.positioning.sources.centre_line import Foot
from firmware_py.positioning.sources.reliability import reliability
from firmware_py.tuning import TUNING
from hal.samples import SatelliteFix, YawRate

_TUNING = TUNING.network
_NOTABLE_SHARE = 1e-4


class Whereabouts(NamedTuple):
    element: int
    along_m: float  # from its first point
    confidence: float


class Hypotheses:
    """The hypotheses, the one that leads, and what the sensors have counted since they moved."""

    start_m = 0.0

    def __init__(self, atlas: Atlas) -> None:
        self.leader: Hypothesis | None = None
        self.adrift = True  # none of them says where the train is now
        self.polarity = 0  # the sign of the wheel's count when the train first moved
        self.rivals_m = Interval(0.0, 0.0)  # where others put the train, from the leader
        self.strained_s = 0.0  # for how long the fixes have lain away from the leader
        self.origin: Origin = origin_at(0.0, 0.0)  # of the last fix
        self._atlas = atlas
        self._all: list[Hypothesis] = []
        self._evidence, self._seeder = Evidence(atlas), Seeder(atlas)
        self._stride = Stride()
        self._wheelless = True
        self._now_ns = self._fix_ns = self._seeded_ns = 0
        self._pace_mps, self._sign, self._stopped, self._travelled_m = 0.0, 1, False, 0.0
        self._yaw: YawRate | None = None
        self._unheard_m = 0.0  # the run since the gyro's heading was last used
        self._course_from = self.origin  # the fix at which seeds were last looked for

    def roll(self, now_ns: int, run_m: float, slip_m: float, pace_mps: float, wheel: bool) -> None:
        """Call first for each moment. `run_m` is the wheel's signed count since the last."""
        span_s, self._now_ns = (now_ns - self._now_ns) / 1e9, now_ns
        sign = self._sign
        if wheel and run_m and pace_mps > _TUNING.moving_mps:
            self.polarity = self.polarity or (1 if run_m > 0 else -1)
            sign = 1 if run_m * self.polarity > 0 else -1
        if wheel == self._wheelless:
            self._change_odometry(wheel, sign)
        if wheel:
            self._watch_for_stop(pace_mps, span_s, sign)
            self._stride.run_m += run_m * self.polarity
            self._stride.slip_m += slip_m
        self._stride.span_s += span_s

    def hear_gyro(self, yaw: YawRate) -> None:
        last, self._yaw, stride = self._yaw, yaw, self._stride
        span_s = (yaw.time_ns - last.time_ns) / 1e9 if last else math.inf
        if last is None or span_s > _TUNING.gyro_gap_s:
            for one in self._all:
                one.forget_heading()
            return
        stride.turn_rad += math.radians(yaw.rate_dps + last.rate_dps) / 2 * span_s
        # A body turns smoothly over its own length, so close samples miss little.
        coarse = min(2 * self._pace_mps * span_s / _TUNING.body_m, 1.0)
        change_rad = math.radians(yaw.rate_dps - last.rate_dps) * span_s
        stride.uneven_rad2 += (coarse * change_rad) ** 2 / 12
        stride.turning_s += span_s
        stride.gyro_period_s = span_s

    def step(self, fix: SatelliteFix | None) -> None:
        """Call last for each moment. The hypotheses move at a fix, and every few metres."""
        if fix and fix.latitude_deg is not None and fix.longitude_deg is not None:
            trust = reliability(fix.satellites, fix.hdop)
            if trust >= TUNING.gnss.low_reliability_share:
                self._take_fix(origin_at(fix.latitude_deg, fix.longitude_deg), fix, trust)
                return
        stride = self._stride
        if self.leader and (
            abs(self._pending_m(self.leader)) > _TUNING.stride_m or stride.span_s > _TUNING.stride_s
        ):
            self._move()
            self._choose()

    @property
    def position_m(self) -> float:
        """The leader's, at this moment."""
        return self.leader.position_m + self._pending_m(self.leader) if self.leader else 0.0

    def foot(self, latitude_deg: float, longitude_deg: float, *_: float) -> Foot:
        """Beside a fix, on the leader's route."""
        if self.leader is None or self.adrift:
            return Foot(0.0, math.inf, math.inf)
        position_m, place, _tangent = self.leader.foot(origin_at(latitude_deg, longitude_deg))
        return Foot(position_m, abs(place), math.inf)

    def whereabouts(self, position_m: float) -> Whereabouts | None:
        """The element at this position on the leader's trail, and the chance that it is right."""
        if self.leader is None or self.adrift:
            return None
        atlas, leg = self._atlas, self.leader.tip.back_to(position_m)
        element, along_m = leg.entry.element, leg.along_m(position_m)
        within_m = min(max(along_m, 0.0), atlas.lengths_m[element])
        if abs(along_m - within_m) > _TUNING.turning_m + _TUNING.stride_m:
            return None
        name, chance = atlas.ids[element], 0.0
        blur_m = _TUNING.blur_m + _TUNING.blur_s * self._pace_mps
        for one in self._all:
            if one.share > _NOTABLE_SHARE:
                now_m, sigma_m = one.position_m + self._pending_m(one), one.sigma_m + blur_m
                for leg in one.legs:
                    if atlas.ids[leg.entry.element] == name:
                        chance += one.share * one.chance_between(leg, now_m, sigma_m)
        # The train may be on a track that has no hypothesis, or that the network lacks.
        doubt = min(self.strained_s / _TUNING.anywhere_s, 1.0) * (1 - path.GUESSED)
        return Whereabouts(element, within_m, min(chance, 1.0) * (1 - doubt))

    def path(self) -> list[list[path.Passage]]:
        return path.pieces(self._all, self._atlas.network) if self._all else []

    def _pending_m(self, one: Hypothesis) -> float:
        if self._wheelless:
            return one.rate * self._stride.span_s
        return one.facing * self._stride.run_m * (1 + one.rate)

    def _change_odometry(self, wheel: bool, sign: int) -> None:
        self._move()
        self._wheelless, self._sign, self._stopped = not wheel, sign, True
        for one in self._all:
            if wheel:
                one.facing = one.tip.direction * sign
                one.restart_rate(0.0, _TUNING.scale_share)
            else:
                one.restart_rate(one.facing * sign * self._pace_mps, _TUNING.first_speed_mps / 3)
                one.facing = one.tip.direction

    def _watch_for_stop(self, pace_mps: float, span_s: float, sign: int) -> None:
        """A speed may have no sign, and a sign may follow the cab. Either hides a reversal."""
        before_mps, self._pace_mps = self._pace_mps, pace_mps
        if pace_mps <= before_mps or pace_mps <= _TUNING.moving_mps:
            self._stopped |= pace_mps < _TUNING.moving_mps + _TUNING.stopping_mps2 * span_s
        elif self._stopped or before_mps + pace_mps < _TUNING.stopping_mps2 * span_s:
            if self._all and self._travelled_m > _TUNING.turning_m and not self.adrift:
                self._move()
                share = _TUNING.reversal_share * (1 if sign == self._sign else 0.01)
                self._all = growth.with_reversals(self._all, share)
                self._choose()
            self._stopped, self._sign = False, sign

    def _move(self) -> None:
        stride, self._stride, leader = self._stride, Stride(), self.leader
        if leader is None or self.adrift:
            return
        before_m = leader.position_m
        self._evidence.move(self._all, stride, self._wheelless)
        run_m = abs(leader.position_m - before_m)
        self._travelled_m += run_m
        self._unheard_m += run_m
        if self._wheelless:
            self._pace_mps = abs(leader.rate)
            for one in self._all:  # which tells the two ways apart at the start
                one.log_weight -= stride.span_s * min(one.back_m, 2.0)
        unseen = (self._now_ns - self._fix_ns) / 1e9 > _TUNING.anywhere_s or self.strained_s > 0
        if (unseen and leader.sigma_m > _TUNING.adrift_m) or leader.room_m < -_TUNING.adrift_m:
            leader.position_m, self.adrift = before_m, True
            for leg in itertools.takewhile(lambda leg: not leg.fixes, leader.tip.history()):
                leg.misses += 1
            return
        yaw, unseen_m = self._yaw, stride.gyro_period_s * self._pace_mps
        ahead_m = _TUNING.ahead_m + unseen_m + (abs(yaw.antenna_offset_m) if yaw else 0.0)
        self._all = growth.branched(self._all, self._atlas, ahead_m)
        if yaw and stride.turning_s and self._unheard_m > _TUNING.stride_m / 2:
            # The heading is that of the gyro's last sample.
            age_s = (self._now_ns - yaw.time_ns) / 1e9
            behind_m = yaw.antenna_offset_m * (self.polarity or 1)
            behind_m += self._sign * self._pace_mps * age_s
            self._evidence.hear_gyro(self._all, self.origin, behind_m, self._unheard_m, unseen_m)
            self._unheard_m = 0.0

    def _take_fix(self, origin: Origin, fix: SatelliteFix, trust: float) -> None:
        period_s = min(max((self._now_ns - self._fix_ns) / 1e9, 1e-3), _TUNING.anywhere_s)
        self.origin = origin
        self._move()
        self._fix_ns = self._now_ns
        if self.adrift:
            self._start()
        if self.adrift:
            return
        behind_m = fix.antenna_offset_m * (self.polarity or 1)
        self._evidence.hear_fix(self._all, origin, behind_m, trust, period_s)
        self._recover(min(period_s, 2.0))
        self._choose()

    def _start(self) -> None:
        """At the first fix beside a track, or the first since the train was lost."""
        self._seeder.forget()
        if self._all:
            for one in self._all:
                one.off_m = math.inf
            seeds = self._seeder.again(self.origin, self._all, _TUNING.seed_reach_m, 0j, True)
        else:
            seeds = self._seeder.first(self.origin)
        if seeds:
            self._all, self.adrift, self.strained_s = self._started(seeds), False, 0.0

    def _started(
        self, seeds: list[Hypothesis], leader: Hypothesis | None = None
    ) -> list[Hypothesis]:
        for seed in seeds:
            if not self._wheelless:
                seed.facing *= self._sign
                seed.restart_rate(0.0, _TUNING.scale_share)
            elif leader:
                seed.restart_rate(
                    seed.tip.direction * abs(leader.rate), _TUNING.first_speed_mps / 3
                )
            else:
                seed.restart_rate(0.0, _TUNING.first_speed_mps)
        return growth.branched(seeds, self._atlas, _TUNING.ahead_m)

    def _recover(self, period_s: float) -> None:
        """Multipath belongs to a place, so time counts only while the train moves."""
        leader = max(self._all, key=lambda one: one.log_weight)
        far_m = max(_TUNING.strained_m, _TUNING.strained_sigmas * self._evidence.noise_m)
        strained = leader.off_m > far_m or leader.room_m < -_TUNING.overrun_m
        moved = max(self._pace_mps, leader.off_m - 2 * far_m) / _TUNING.strained_mps
        counted_s = period_s * min(moved, 1.0)
        if not strained and self.strained_s < _TUNING.anywhere_s:
            leg = leader.leg  # fixes that come back to it show that those in between were false
            leg.fixes, leg.misses = leg.fixes + 1, min(leg.misses, 1)
        if not (strained or self.strained_s):
            for one in self._all:
                if one.off_m > max(far_m, leader.off_m * _TUNING.nearer_ratio):
                    one.log_weight -= counted_s * _TUNING.sink_per_s
            return
        if strained:
            self.strained_s += counted_s
        else:
            self.strained_s = max(min(self.strained_s, _TUNING.anywhere_s) - 3 * period_s, 0.0)
        reach_m = min(max(leader.off_m, far_m) / _TUNING.nearer_ratio, 2 * far_m)
        for one in self._all:
            if self.strained_s > _TUNING.seeding_s:
                one.leg.misses += leader.off_m > 2 * far_m
            if strained and one.off_m < reach_m and one is not leader:
                one.nearer_s += counted_s
                lifted = _TUNING.seed_log_ratio + one.nearer_s * _TUNING.lift_per_s
                lifted = _TUNING.lead_log_ratio if lifted > 0 else lifted
                one.log_weight = max(one.log_weight, leader.log_weight + lifted)
            else:
                one.nearer_s = max(one.nearer_s - 3 * period_s, 0.0) * bool(self.strained_s)
        if not self.strained_s:
            self._seeder.forget()
        elif strained and self.strained_s > _TUNING.seeding_s:
            self._seed(leader, reach_m)

    def _seed(self, leader: Hypothesis, reach_m: float) -> None:
        since_s = (self._now_ns - self._seeded_ns) / 1e9
        if since_s < _TUNING.stride_s:
            return
        (north, east, north_m, east_m), before = self.origin, self._course_from
        course = complex((east - before[1]) * east_m, (north - before[0]) * north_m)
        if since_s > 5 * _TUNING.stride_s or abs(course) < _TUNING.spare_m:
            course = 0j
        self._seeded_ns, self._course_from = self._now_ns, self.origin
        anywhere = self.strained_s > _TUNING.anywhere_s or self._travelled_m < _TUNING.young_m
        others = [leader, *(one for one in self._all if one is not leader)]
        seeds = self._seeder.again(self.origin, others, reach_m, course, anywhere)
        for seed in seeds:
            seed.log_weight += leader.log_weight + _TUNING.seed_log_ratio
        self._all += self._started(seeds, leader)

    def _choose(self) -> None:
        """The leader is the likeliest of those on the likeliest element."""
        if self.adrift:
            return
        hypotheses = self._all = growth.pruned(self._all, self._wheelless)
        leader = hypotheses[0]
        low_m = high_m = 0.0
        if leader.share < 1 - _TUNING.rival_share:
            rivals = [one for one in hypotheses if one.share > _TUNING.rival_share / 2] or [leader]
            shares: dict[int, float] = {}
            elements = [one.leg.entry.element for one in rivals]
            for element, one in zip(elements, rivals, strict=True):
                shares[element] = shares.get(element, 0.0) + one.share
            leader = rivals[elements.index(max(shares, key=shares.__getitem__))]
            hypotheses.insert(0, hypotheses.pop(hypotheses.index(leader)))
            place, way = leader.place(self.origin), leader.way(self.origin).conjugate()
            for one in rivals:
                apart = (one.place(self.origin) - place) * way
                ahead_m = one.position_m - leader.position_m
                if abs(apart) < _TUNING.seed_reach_m:  # each counts from its own start
                    ahead_m = apart.real
                low_m, high_m = min(low_m, ahead_m), max(high_m, ahead_m)
        self.leader, self.rivals_m = leader, Interval(low_m, high_m)
