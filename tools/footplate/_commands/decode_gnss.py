"""`footplate decode gnss`: the controller's GNSS decoder on a capture or a live stream."""

import sys
from collections.abc import Iterator
from pathlib import Path

from msgspec import Struct, structs

from firmware_py.positioning.sources.reliability import reliability
from footplate._commands import output
from footplate._files.gnss_captures import Capture, read_chunks
from footplate._files.text import name_of
from hal.protocols.gnss import Epoch

_ROW = "{:<12}  {:<3}  {:>12}  {:>13}  {:>10}  {:>5}  {:>11}"
_LAST_MINUTE = 24 * 60 - 1


class _Record(Struct):
    utc: str | None
    fix: bool
    latitude: float | None
    longitude: float | None
    satellites: int | None
    hdop: float | None
    reliability: float


def decode(path: Path, as_json: bool) -> int:
    capture = Capture(_flushing_between(read_chunks(path)))
    count = 0
    for count, epoch in enumerate(capture, 1):
        record = record_of(epoch)
        if as_json:
            output.print_json(record)
            continue
        if count == 1:
            print(_ROW.format(*(field.name for field in structs.fields(record))))
        print(_describe(record))
    if damaged := capture.damaged_messages:
        output.note(f"{name_of(path)}: skipped {damaged} damaged message{'s' * (damaged > 1)}")
    if not count:
        output.note(
            f"{name_of(path)}: holds no whole GGA, GNS, RMC, GLL or NAV-PVT message; "
            "save the receiver's bytes as they come, at its baud rate"
        )
    return 0 if count else 1


def _flushing_between(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """So that a pipe shows each epoch before the wait for more bytes."""
    for chunk in chunks:
        yield chunk
        sys.stdout.flush()


def record_of(epoch: Epoch) -> _Record:
    return _Record(
        None if epoch.utc_s is None else _clock(epoch.utc_s),
        epoch.fix,
        epoch.latitude_deg,
        epoch.longitude_deg,
        epoch.satellites,
        epoch.hdop,
        round(reliability(epoch.satellites, epoch.hdop), 3) if epoch.fix else 0.0,
    )


def _clock(utc_s: float) -> str:
    minutes = min(int(utc_s // 60), _LAST_MINUTE)  # a leap second is the 61st of that minute
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{utc_s - 60 * minutes:06.3f}"


def _describe(record: _Record) -> str:
    figures = (
        (record.latitude, ".7f"),
        (record.longitude, ".7f"),
        (record.satellites, "d"),
        (record.hdop, ".2f"),
        (record.reliability, ".2f"),
    )
    cells = ("-" if value is None else format(value, form) for value, form in figures)
    return _ROW.format(record.utc or "-", "yes" if record.fix else "no", *cells)
