"""The inputs that the controller had in a recorded run, from its bytes through the same drivers."""

from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import ANYWHERE
from firmware_py.model.mission import Configuration
from firmware_py.odometry.wheel_odometry import Odometry
from firmware_py.protection.braking import acceleration_limits
from footplate._errors import InputError
from footplate._files.sensor_logs import Account, SensorLog
from footplate._files.sensor_logs.log import AT_THE_FRONT, PART_ROWS
from footplate._recording.format import TOPICS, Boot, Frame, Gap
from footplate._recording.reader import Recording
from footplate._recording.replay_ports import ReplayPorts
from hal.rig import Rig
from hal.samples import ALL_RELEASED, Commands, Inputs, SatelliteFix

_WHEEL_EVERY_NS = 50_000_000
_MOST_LAG_MPS = 0.3
_LATEST_NS = 5_000_000_000  # a reading has arrived this long after it was taken


class RecordedRun:
    """A recording as a log. It is read up to a cut, a gap, or a second boot."""

    def __init__(self, path: Path) -> None:
        self.whole = False  # known once the inputs have been read
        self._recording = Recording(path)
        self.header = self._recording.header

    def inputs(self, after_restarts: bool = False) -> Iterator[Inputs]:
        messages = self._recording.messages([TOPICS[kind] for kind in (Boot, Frame, Gap)])
        boot, frame = next(messages, None), next(messages, None)
        if self.header.other_controller and isinstance(boot, Frame):
            raise InputError(
                "the recording is of `sim`, and Footplate's drivers cannot read what devices said "
                "to another controller; `report --can` and `--truth` export what it holds"
            )
        while isinstance(boot, Boot) and isinstance(frame, Frame):
            replayed = ReplayPorts(frame)
            rig = Rig(self.header.bench, replayed.ports, replayed, boot.boot_id)
            while isinstance(frame, Frame):
                replayed.load(frame)
                yield rig.read()
                rig.write(Commands())  # the drivers time their answers by what they have asked
                frame = next(messages, None)
            self.whole = frame is None and not self._recording.problem
            boot, frame = frame, next(messages, None) if after_restarts else None


def with_odometry(
    frames: Iterable[Inputs], configuration: Configuration
) -> Iterator[tuple[Inputs, Odometry | None]]:
    """The controller's own odometry after each frame, once it has started. It keeps slip out."""
    limits = acceleration_limits(configuration.train, configuration.steepest_permille)
    odometry = Odometry(configuration, limits, EventLog())
    for inputs in frames:
        started = odometry.update(inputs, None, limits, ANYWHERE, ALL_RELEASED).started
        yield inputs, odometry if started else None


class RecordedLog:
    """A recording's readings as a log, with a row for each instant at which one was taken."""

    def __init__(self, path: Path, account: Account) -> None:
        self.mounting = AT_THE_FRONT  # known once the parts have been read
        self._path, self._account = path, account
        self._rows: dict[int, dict[str, float | None]] = {}  # by time, until none can come before
        self._wheel_ns = self._given_ns = -1
        self._runs: deque[tuple[int, float, float]] = deque(maxlen=5)  # time, distance and speed

    def parts(self) -> Iterator[SensorLog]:
        run = RecordedRun(self._path)
        configuration = run.header.configuration
        self.mounting = self.mounting._replace(direction=configuration.mission.direction)
        for inputs, odometry in with_odometry(run.inputs(), configuration):
            self._take(inputs, odometry)
            if len(self._rows) > PART_ROWS:
                yield from self._give(inputs.now_ns - _LATEST_NS)
        yield from self._give(max(self._rows, default=0))
        if self._given_ns < 0:
            raise InputError(f"{self._path}: holds no readings; give a longer recording")
        if not run.whole:
            self._account.remarks.append(
                "The recording has a cut, a gap or a restart. The part before that is used."
            )

    def _take(self, inputs: Inputs, odometry: Odometry | None) -> None:
        if odometry and not odometry.lost and inputs.now_ns - self._wheel_ns >= _WHEEL_EVERY_NS:
            self._wheel_ns = inputs.now_ns
            self._take_wheel(inputs.now_ns, odometry)
        for sample in inputs.yaw_rates:
            self._add(sample.time_ns, yaw_rate_dps=sample.rate_dps)
            self.mounting = self.mounting._replace(gyro_m=sample.antenna_offset_m)
        for fix in inputs.fixes:
            place = {"latitude": fix.latitude_deg, "longitude": fix.longitude_deg}
            self._add(fix.time.best_ns, **place, satellites=fix.satellites, hdop=fix.hdop)
            self._add(fix.time.best_ns, fix_speed_mps=fix.speed_mps)
            self._note_receiver(fix)
        for force in inputs.accelerations:
            self._add(force.time_ns, acceleration_mps2=force.force_mps2)
        for speed in inputs.radar_speeds:
            self._add(speed.time_ns, radar_speed_mps=speed.speed_mps)

    def _take_wheel(self, now_ns: int, odometry: Odometry) -> None:
        """The odometry's own speed lags, which would cost a metre at line speed. So this is the
        slope of its distance about a moment just past, unless that distance was corrected."""
        runs = self._runs
        runs.append((now_ns, odometry.mark.distance_m, odometry.speed_mps))
        if len(runs) == runs.maxlen:
            (first_ns, first_m, _), (middle_ns, _, speed_mps) = runs[0], runs[len(runs) // 2]
            slope_mps = (odometry.mark.distance_m - first_m) / (now_ns - first_ns) * 1e9
            if speed_mps and abs(slope_mps - speed_mps) < _MOST_LAG_MPS:
                speed_mps = slope_mps
            self._add(middle_ns, wheel_speed_mps=odometry.facing * speed_mps)

    def _note_receiver(self, fix: SatelliteFix) -> None:
        """The doubt that all its fixes share is the least that any of them has."""
        time = fix.time
        doubt_s = round(
            max(time.best_ns - time.earliest_ns, time.latest_ns - time.best_ns) / 1e9, 3
        )
        doubt_s = min(doubt_s, self.mounting.fix_doubt_s or doubt_s)
        self.mounting = self.mounting._replace(antenna_m=fix.antenna_offset_m, fix_doubt_s=doubt_s)

    def _add(self, time_ns: int, **readings: float | None) -> None:
        if time_ns > self._given_ns:
            self._rows.setdefault(time_ns, {"time_s": time_ns / 1e9}).update(readings)

    def _give(self, until_ns: int) -> Iterator[SensorLog]:
        if due_ns := sorted(time_ns for time_ns in self._rows if time_ns <= until_ns):
            rows, self._given_ns = [self._rows.pop(time_ns) for time_ns in due_ns], due_ns[-1]
            table = [[row.get(name) for row in rows] for name in SensorLog.__struct_fields__]
            yield SensorLog(*np.array(table, dtype=np.float64))
