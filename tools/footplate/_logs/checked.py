"""Opens a log of any kind for `locate` or `survey`, and checks it whole."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from firmware_py.model.track_map import TrackMap
from firmware_py.positioning.network.atlas import Atlas
from footplate._errors import InputError
from footplate._files import can_logs, kinds
from footplate._files.sensor_logs import Account, read_parts
from footplate._files.sensor_logs.header import Choices
from footplate._files.sensor_logs.log import Mounting
from footplate._files.text import head_of, name_of
from footplate._logs import placement
from footplate._logs.audit import Audit, MistakeError
from footplate._logs.placement import Start
from footplate._logs.spool import Spool

_USUAL_PERIOD_S = 1.0


class CheckedLog(NamedTuple):
    spool: Spool
    account: Account
    mounting: Mounting
    fix_period_s: float
    audit: Audit


def recording_at(path: Path) -> Path | None:
    """The path itself, or the run.mcap in a run's folder."""
    with contextlib.suppress(OSError, ValueError):
        path = path / "run.mcap" if path.is_dir() else path
    return path if kinds.kind_of(path) is kinds.Kind.RECORDING else None


@contextlib.contextmanager
def checked(
    path: Path,
    choices: Choices,
    track: TrackMap | Atlas | None = None,
    start: Start | None = None,
    bench: Path | None = None,
) -> Iterator[CheckedLog]:
    """A MistakeError from within is given the log's name too."""
    account = Account()
    with tempfile.TemporaryFile() as file:
        if bench is not None:
            from footplate._logs.can_log import CanLog

            can_log = CanLog(path, bench, account)
            spool, mounting = Spool(can_log.parts(), file), can_log.mounting
        elif form := can_logs.form_of(head_of(path)):
            raise InputError(
                f"{path}: is a CAN log ({form}); name the bench file of its sensors with --bench"
            )
        elif recording := recording_at(path):
            from footplate._logs.recorded import RecordedLog

            recorded = RecordedLog(recording, account)
            spool, mounting = Spool(recorded.parts(), file), recorded.mounting
        else:
            with kinds.expecting(path, kinds.LOG):
                spool = Spool(read_parts(path, choices, account), file)
            mounting = account.mounting
        try:
            if choices and account.header is None:
                raise MistakeError("only a CSV log has columns to name; leave out --column")
            if isinstance(track, Atlas) and not spool.has("latitude"):
                raise MistakeError(
                    "it has no fixes, which a network needs; give the one track that the train took"
                )
            placed = isinstance(track, Atlas) or bool(track and track.positions_m)
            if track and placed and spool.has("latitude"):
                placement.check_fixes(spool, track, account)
            audit = Audit(spool, account, placed)
            audit.run()
            if (
                isinstance(track, TrackMap)
                and audit.unchecked_gyro
                and (start := placement.start_of(audit.legs, track) or start)
            ):
                placement.check_turns(spool, track, start, account)
            waits_s = audit.legs.longest_wait_s[1:]
            period_s = max(float(np.median(waits_s)) if len(waits_s) > 2 else 0, _USUAL_PERIOD_S)
            yield CheckedLog(spool, account, mounting, period_s, audit)
        except MistakeError as error:
            raise InputError(f"{name_of(path)}: {error}") from None
