"""A recording's readings, truth and CAN traffic as files for other programs.

A user's own log can look just like one of these, so none replaces a file that differs from it.
"""

import contextlib
import errno
import filecmp
import math
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from footplate._data import tables
from footplate._errors import InputError
from footplate._files.sensor_logs import Account
from footplate._recording.reader import Recording

_CAN_SUFFIXES = (".asc", ".blf", ".csv", ".db", ".log", ".mf4", ".trc")
_COMPRESSIBLE = (".asc", ".csv", ".log", ".trc")
_STALLED_S = 30
_DECIMALS = 9  # of a second, and of a degree

# Writes the file, and gives whatever the user should know of it
Writer = Callable[[Recording, Path], list[str]]


def write_sensors(recording: Recording, out: Path) -> list[str]:
    account = Account()
    _write_csv(tables.sensor_parts(recording, account), out)
    return account.remarks


def write_truth(recording: Recording, out: Path) -> list[str]:
    truth = true_positions(recording)
    _write_csv([{"time_s": truth["time_s"], "position_m": truth["first_cab_m"]}], out)
    return []


def true_positions(recording: Recording) -> tables.Columns:
    truth = tables.truth(recording)
    if not len(truth["time_s"]):
        raise InputError(
            f"{recording.path}: holds no truth, which only a simulated run has; "
            "give the recording of one"
        )
    return truth


def write_can(recording: Recording, out: Path) -> list[str]:
    import can

    # Some formats keep only a channel's number.
    channels = {name: f"can{number}" for number, name in enumerate(recording.header.bench.bus)}
    try:
        writer = can.Logger(out)
    except NotImplementedError:
        raise InputError("--can: MF4 needs asammdf; install python-can[mf4]") from None
    count = 0
    with writer:
        for one in tables.can_messages(recording):
            message = can.Message(
                timestamp=one.time_ns / 1e9,
                arbitration_id=one.id,
                is_extended_id=one.extended,
                channel=channels.setdefault(one.bus, f"can{len(channels)}"),
                data=one.data,
                is_rx=not one.sent,
            )
            writer.on_message_received(message)
            count += 1
        if isinstance(writer, can.SqliteWriter):
            _await_rows(lambda: writer.num_frames, count)
    if not count:
        raise InputError(f"{recording.path}: holds no CAN traffic; leave out --can")
    buses = ", ".join(f"{channel} is {name}" for name, channel in channels.items())
    return [f"In the CAN log, {buses}."] * (len(channels) > 1)


def _await_rows(written: Callable[[], int], count: int) -> None:
    """python-can fills a database from a thread, which drops its backlog when it is stopped."""
    before, since_s = 0, time.monotonic()
    while (now := written()) < count:
        if now > before:
            before, since_s = now, time.monotonic()
        elif time.monotonic() - since_s > _STALLED_S:
            raise OSError(errno.EIO, "the database takes no more rows")
        time.sleep(0.01)


def require_can_suffix(out: Path) -> None:
    name = out.name.lower()
    if not name.endswith((*_CAN_SUFFIXES, *(f"{suffix}.gz" for suffix in _COMPRESSIBLE))):
        raise InputError(
            f"{out}: its suffix names no format that python-can reads; "
            f"end it in one of {', '.join(_CAN_SUFFIXES)}"
        )


@contextlib.contextmanager
def exporting(recording: Recording, writers: dict[Path, Writer]) -> Iterator[list[str]]:
    """Gives the remarks. The files appear when the block ends, and only if all can be written."""
    with contextlib.ExitStack() as stack:
        drafts: dict[Path, Path] = {}
        remarks = []
        for out, write in writers.items():
            with _writing(out):
                out.parent.mkdir(parents=True, exist_ok=True)
                folder = tempfile.TemporaryDirectory(prefix=".footplate-", dir=out.parent)
                # python-can goes by the suffix, and takes every dot for the start of one
                suffixes = out.suffixes[-2:] if out.suffix.lower() == ".gz" else [out.suffix]
                draft = Path(stack.enter_context(folder), "export" + "".join(suffixes).lower())
                remarks += write(recording, draft)
                same = out.is_file() and filecmp.cmp(out, draft, shallow=False)
                if not same and (out.exists() or out.is_symlink()):
                    raise InputError(f"{out}: exists already; remove it, or give another name")
            drafts |= {} if same else {out: draft}
        yield remarks
        for out, draft in drafts.items():
            with _writing(out):
                draft.replace(out)


@contextlib.contextmanager
def _writing(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{out}: cannot be written ({error.strerror}); give another place"
        ) from None


def _write_csv(parts: Iterable[tables.Columns], out: Path) -> None:
    with out.open("x", encoding="utf-8", newline="") as file:
        for number, part in enumerate(parts):
            if not number:
                file.write(",".join(part) + "\n")
            rows = zip(*(column.tolist() for column in part.values()), strict=True)
            file.writelines(",".join(map(_cell, row)) + "\n" for row in rows)


def _cell(value: float) -> str:
    return "" if math.isnan(value) else f"{value:z.{_DECIMALS}f}".rstrip("0").rstrip(".")
