"""Checks each sensor of a log against its fixes, before any position is given.

A unit that the log leaves open is settled here. One that it states, and that the fixes contradict,
is refused with the likely mistake. Only what holds over most of the log counts, since the fixes
may lie for a while.
"""

import math
from collections.abc import Sequence
from operator import itemgetter

import numpy as np
from msgspec import structs
from numpy.lib.stride_tricks import sliding_window_view

from footplate._files.sensor_logs import Account
from footplate._files.sensor_logs.header import Source
from footplate._files.sensor_logs.log import Column
from footplate._files.sensor_logs.ordering import LONGEST_S
from footplate._files.sensor_logs.quantities import (
    ACCELERATION,
    BARE_SPEED_RANK,
    RADAR_SPEED,
    TIME,
    WHEEL_SPEED,
    YAW_RATE,
    Quantity,
    Unit,
)
from footplate._logs.legs import Legs, legs_of
from footplate._logs.odometer import MAX_SCALE_ERROR
from footplate._logs.rate_fit import fit_rate
from footplate._logs.spool import Spool

_FEWEST_LEGS = 3
_FEWEST_AT_REST = 8
_FAILING_LEGS, _STEADY = 6, 0.3
_SLOWEST_MPS, _FASTEST_MPS = 0.16, 160.0  # a factor of 1000 apart, as the units of time are
_LIKE_SHARE = 0.08  # a speed that is this near to the fixes' is plainly right
_MOST_SHARE = 0.6  # of the legs
_DEAD_RATIO = 1e-3
_LONGEST_STEP_S = 4.0  # a wheel that is read more rarely is more likely timed in milliseconds
_GAP_S = 5.0
_LEAST_TURN_DEG, _LEAST_GAIN_MPS = 3.0, 1.0  # as a standard deviation; less shows nothing
# A gyro or an accelerometer is in a unit if it is within this factor of it
_GAIN_RATIO = 1.75
_ODD_SCALE_CORRELATION = 0.95  # noise may fit at some scale, so one that is no unit's needs more


class MistakeError(ValueError):
    """The log contradicts itself. The text names the likely mistake, and ends with the remedy."""


class Audit:
    """One log's legs, and the corrections to its spool and its account."""

    def __init__(self, spool: Spool, account: Account, placed: bool) -> None:
        """`placed` says that the fixes have been checked against a track."""
        self._spool, self._account = spool, account
        self.legs: Legs = legs_of(spool)
        self._may_be_swapped = not placed and bool((abs(self.legs.longitude) <= 90).all())
        self.unchecked_gyro: Source | None = None  # no turn of the fixes shows its unit or sign

    def run(self) -> None:
        self._check_time()
        if self._spool.span_s > LONGEST_S:
            raise MistakeError(
                "it lasts for years; name the time's unit with --column time=NAME:UNIT"
            )
        for quantity in (WHEEL_SPEED, RADAR_SPEED):
            if source := self._source(quantity):
                self._check_speed(source)
        if source := self._source(YAW_RATE):
            with np.errstate(invalid="ignore"):
                chords_m = self.legs.chords_m() if len(self.legs) else np.empty(0)
                turns_deg = np.degrees(np.angle(chords_m[1:] / chords_m[:-1]))
            self._check_rate(source, np.where(abs(turns_deg) < 100, turns_deg, np.nan))
        if source := self._source(ACCELERATION):
            self._check_rate(source, np.diff(self._best_speeds_mps()))

    def wheel_fails_s(self) -> float | None:
        """When the wheel first leaves the speed of the fixes for a good while, if it does."""
        ratios = self.legs.means(WHEEL_SPEED.field) / self._speeds_mps()
        if len(ratios) < _FAILING_LEGS:
            return None
        speeds_mps = sliding_window_view(self._speeds_mps(), _FAILING_LEGS)
        steady = (abs(np.diff(np.log(speeds_mps))) < _STEADY).all(axis=1)  # as wild fixes are not
        off = sliding_window_view(abs(ratios - 1) > 2 * MAX_SCALE_ERROR, _FAILING_LEGS).all(axis=1)
        return float(self.legs.time_s[(off & steady).argmax()]) if (off & steady).any() else None

    def _source(self, quantity: Quantity) -> Source | None:
        return self._account.sources.get(quantity.key) if self._spool.has(quantity.field) else None

    def _speeds_mps(self, swapped: bool = False) -> Column:
        if not len(self.legs):
            return np.empty(0)
        return np.asarray(abs(self.legs.chords_m(swapped)) / np.diff(self.legs.time_s).clip(1e-12))

    def _best_speeds_mps(self) -> Column:
        wheel = self._source(WHEEL_SPEED)
        if wheel is None:
            return self._speeds_mps()
        return self.legs.means(WHEEL_SPEED.field)

    def _check_time(self) -> None:
        source, speeds_mps = self._account.sources.get(TIME.key), _known(self._speeds_mps())
        if source is None:
            return
        guess_s = self._account.guessed_time_unit_s
        if len(speeds_mps) < _FEWEST_LEGS:
            self._check_steps(source, open_unit=guess_s == 1)
            return
        usual_mps = float(np.median(speeds_mps))
        wheel_mps = _known(self.legs.means(WHEEL_SPEED.field))
        crawling = len(wheel_mps) and np.median(wheel_mps) < 30 * usual_mps < 30 * _SLOWEST_MPS
        if crawling or _SLOWEST_MPS <= usual_mps <= _FASTEST_MPS:
            return
        read_s = guess_s or source.factor
        fits = (
            u for u in TIME.units if _SLOWEST_MPS <= usual_mps * read_s / u.factor <= _FASTEST_MPS
        )
        unit = next(fits, None)
        if unit is None or unit.factor > 1 or guess_s is None:
            name = unit.name if unit else "UNIT"
            raise MistakeError(
                f"the fixes move at {usual_mps:.3g} m/s, which no train does, so {source.heading} "
                f"is in another unit{' such as milliseconds' * (name == 'ms')}; "
                f"give {source.option(name)}"
            )
        self._settle(source, unit, read_s)

    def _check_steps(self, source: Source, open_unit: bool) -> None:
        """With no fixes to show the time's unit, only a log of a plausible rate is taken."""
        steps_s = np.diff(next(self._spool.parts()).time_s)
        step_s = float(np.median(steps_s[steps_s > 0])) if steps_s.any() else 0.0
        sensed = any(map(self._source, (WHEEL_SPEED, YAW_RATE)))
        if open_unit and sensed and step_s > _LONGEST_STEP_S:
            raise MistakeError(
                f"{source.heading} may be in seconds or in milliseconds, and no fixes show "
                f"which; give {source.option('ms')}, or the same with s"
            )

    def _check_speed(self, source: Source) -> None:
        if source.rank == BARE_SPEED_RANK and self._follows_the_fixes():
            self._leave_out(source, "it changes only with the fixes, so it is the receiver's")
            return
        means_mps = self.legs.means(source.quantity.field)
        ratios = _known(means_mps / self._speeds_mps())
        if len(ratios) < _FEWEST_LEGS:
            self._leave_unchecked(source)
            return
        ratio = float(np.median(ratios))
        if abs(ratio - 1) <= MAX_SCALE_ERROR:
            self._check_not_swapped(means_mps, ratios)
            if source.unit is None:
                self._settle(source, source.quantity.units[0])
        elif ratio < _DEAD_RATIO:
            if np.percentile(ratios, 90) < _DEAD_RATIO:
                self._leave_out(source, "it reads 0 while the fixes move")
        else:
            self._check_not_swapped(means_mps, ratios)
            if np.mean(abs(ratios / ratio - 1) < MAX_SCALE_ERROR) >= _MOST_SHARE:
                self._correct_speed(source, ratio)
            elif source.unit is None or np.mean(abs(ratios - 1) <= MAX_SCALE_ERROR) < 0.1:
                self._leave_out(source, "it does not follow the speed of the fixes")

    def _correct_speed(self, source: Source, ratio: float) -> None:
        factor = abs(source.factor) / ratio
        units, like = source.quantity.units, 1 + MAX_SCALE_ERROR
        unit = _nearest(units[:2], factor, like) or _nearest(units, factor, like)
        if unit and source.unit is None:
            self._settle(source, unit)
            return
        # A sensor that is right for a part of the log has failed, which the tracker deals with.
        ratios = _known(self.legs.means(source.quantity.field) / self._speeds_mps())
        if np.mean(abs(ratios - 1) <= _LIKE_SHARE) >= 0.1:
            return
        cause = f"it seems to be in {unit.name}" if unit else "its scale or the time's is wrong"
        self._refuse(
            source,
            f"it reads {ratio:.3g} times the speed of the fixes, so {cause}",
            unit.name if unit else f"{factor:.4g}",
        )

    def _check_not_swapped(self, means_mps: Column, ratios: Column) -> None:
        """Swapped, east and north have other scales, so the ratio changes with the heading."""
        if not self._may_be_swapped:
            return
        swapped = _known(means_mps / self._speeds_mps(swapped=True))
        miss, swapped_miss = (float(np.median(abs(one - 1))) for one in (ratios, swapped))
        spread, swapped_spread = (
            float(np.ptp(np.percentile(r, [20, 80]))) for r in (ratios, swapped)
        )
        telling = miss > MAX_SCALE_ERROR or spread > max(2 * swapped_spread, 0.1)
        if telling and swapped_miss < min(_LIKE_SHARE, miss):
            raise MistakeError(
                "the fixes keep to the wheel's speed only if latitude and longitude are swapped; "
                "exchange the names of the two columns"
            )

    def _follows_the_fixes(self) -> bool:
        """Whether the speed is new with each fix, and never during a long wait for one."""
        changes: list[Column] = []
        fresh: list[Column] = []
        for part in self._spool.parts():
            for values, times in ((part.wheel_speed_mps, changes), (part.latitude, fresh)):
                read = values == values
                times.append(part.time_s[read][1:][np.diff(values[read]) != 0])
        changes_s, fresh_s = np.concatenate(changes), np.concatenate(fresh)
        if len(changes_s) < 10 or len(fresh_s) < 10:
            return False
        ends_s = np.append(fresh_s[1:], max(fresh_s[-1], part.time_s[-1]))
        gaps = ends_s - fresh_s > max(_GAP_S, 3 * float(np.median(np.diff(fresh_s))))
        counts = np.searchsorted(changes_s, ends_s[gaps]) - np.searchsorted(
            changes_s, fresh_s[gaps]
        )
        return bool(gaps.any() and (counts <= 2).all())

    def _check_rate(self, source: Source, changes: Column) -> None:
        """`changes` are what the sensor should sum to, from the middle of a leg to the next's."""
        quantity, legs = source.quantity, self.legs
        least = _LEAST_TURN_DEG if quantity is YAW_RATE else _LEAST_GAIN_MPS
        middles_s = (legs.time_s[1:] + legs.time_s[:-1]) / 2
        sums = legs.mean_sums(quantity.field)
        fit = fit_rate(changes, sums, middles_s, least, None)
        if fit is None and quantity is YAW_RATE and (bias := self._resting_rate()) is not None:
            fit = fit_rate(changes, sums, middles_s, least, bias)  # one steady curve will then do
            fit = fit if fit and fit.gain else None
        if fit is None:
            self._leave_unchecked(source)
            return
        gain, what = fit.gain, "turns" if quantity is YAW_RATE else "changes of speed"
        if not gain:
            self._leave_out(source, f"it does not follow the train's {what}, so check its axis")
            return
        factor, ratio = source.factor / gain, _GAIN_RATIO
        unit = _nearest(quantity.units[:2], factor, ratio) or _nearest(
            quantity.units, factor, ratio
        )
        unit = -unit if unit and factor < 0 else unit
        if unit is None and abs(fit.correlation) < _ODD_SCALE_CORRELATION:
            self._leave_unchecked(source)
        elif unit and source.unit is None:
            self._settle(source, unit)
        elif not 1 / ratio < gain < ratio:
            problems = []
            if gain < 0:
                sense = "a left turn" if quantity is YAW_RATE else "forwards"
                problems.append(f"has the wrong sign, where {sense} is positive")
                if quantity is YAW_RATE and self._may_be_swapped:
                    problems[0] += " (or else latitude and longitude are swapped)"
            if not 1 / ratio < abs(gain) < ratio:
                cause = f"so it seems to be in {unit.name.lstrip('-')}" if unit else "a wrong scale"
                problems.append(f"reads {abs(gain):.3g} times the train's {what}, {cause}")
            self._refuse(
                source, f"it {', and '.join(problems)}", unit.name if unit else f"{factor:.3g}"
            )

    def _resting_rate(self) -> float | None:
        """The gyro's bias, if the train stands for a while."""
        for part in self._spool.parts():
            read = ~np.isnan(part.wheel_speed_mps)
            if read.any():
                resting = np.interp(part.time_s, part.time_s[read], part.wheel_speed_mps[read]) == 0
                if len(rates := _known(part.yaw_rate_dps[resting])) >= _FEWEST_AT_REST:
                    return float(rates.mean())
        return None

    def _settle(self, source: Source, unit: Unit, read_as: float = 1.0) -> None:
        quantity = source.quantity
        self._account.sources[quantity.key] = structs.replace(source, unit=unit)
        if unit.factor != read_as:
            self._spool.scale(quantity.field, unit.factor / read_as)
            self.legs = legs_of(self._spool)
            sign = ", with the other sign" * (unit.factor < 0)
            self._account.remarks.append(
                f"{source.heading} states no unit. The fixes show {unit.name.lstrip('-')}{sign}."
            )

    def _refuse(self, source: Source, problem: str, unit: str) -> None:
        """A log can do without a radar or an accelerometer, so those are only left out."""
        if source.quantity in (WHEEL_SPEED, YAW_RATE):
            raise MistakeError(f"{source.heading}: {problem}; give {source.option(unit)}")
        self._leave_out(source, f"{problem}; give {source.option(unit)}")

    def _leave_out(self, source: Source, reason: str) -> None:
        self._spool.leave_out(source.quantity.field)
        del self._account.sources[source.quantity.key]
        self._account.remarks.append(f"{source.heading} is left out: {reason}.")

    def _leave_unchecked(self, source: Source) -> None:
        if source.quantity is YAW_RATE:
            self.unchecked_gyro = source
        if source.unit is not None:
            return
        units = source.quantity.units
        problem = "it states no unit, and too few fixes move to show it"
        if source.quantity is YAW_RATE:  # in a wrong unit it fits no curve, and so misleads nobody
            self._account.remarks.append(
                f"{source.heading} states no unit, and no turn of the fixes shows it. It is taken "
                f"as {units[0].name}; for another, give {source.option(units[1].name)}."
            )
        elif source.quantity is WHEEL_SPEED and self._spool.has("latitude"):
            self._leave_out(source, f"{problem}; give {source.option(units[0].name)} or the like")
        else:
            self._refuse(source, problem, "UNIT")


def _nearest(units: Sequence[Unit], factor: float, ratio: float) -> Unit | None:
    """The unit that is nearest to the factor in size, if it is within that ratio."""
    off, unit = min(((abs(math.log(abs(factor) / u.factor)), u) for u in units), key=itemgetter(0))
    return unit if off < math.log(ratio) else None


def _known(values: Column) -> Column:
    return np.asarray(values[np.isfinite(values)])
