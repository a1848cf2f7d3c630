"""Sensor logs: CSV, GPX, KML, or the bytes of a GNSS receiver."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from msgspec.structs import astuple

from footplate._errors import InputError
from footplate._files.sensor_logs import markup, table
from footplate._files.sensor_logs.account import Account
from footplate._files.sensor_logs.header import Choices, find_header
from footplate._files.sensor_logs.log import SensorLog
from footplate._files.text import HEAD_BYTES, head_of, joined, name_of, read_blocks, read_bytes

__all__ = ["Account", "SensorLog", "load_log", "read_parts", "whole"]

_RECEIVER = re.compile(rb"\$[A-Z]{2}(GGA|RMC|GLL|GNS|GSA|GSV),|\xb5\x62\x01")
_DAY_S = 86_400


def load_log(path: Path) -> SensorLog:
    """As the file has it. Its sensors are not checked against one another."""
    return whole(read_parts(path, {}, Account()))


def whole(parts: Iterator[SensorLog]) -> SensorLog:
    return SensorLog(*np.hstack([astuple(part) for part in parts]))


def read_parts(path: Path, choices: Choices, account: Account) -> Iterator[SensorLog]:
    try:
        if _is_capture(head_of(path), choices):
            yield _of_capture(read_bytes(path))
            return
        further = read_blocks(path)
        head = next(further)
        blocks = itertools.chain([head], further)
        if _is_capture(head[:HEAD_BYTES].encode(), choices):
            pieces = (block.replace("\n", "\r\n").encode() for block in blocks)
            yield _of_capture(joined(pieces, path))
        elif re.match(r"\s*<(\?xml|!--|gpx|kml)", head):
            yield from markup.parse(joined(map(str.encode, blocks), path).decode(), account)
        else:
            yield from table.parse(head, further, choices, account)
    except ValueError as error:
        raise InputError(f"{name_of(path)}: {error}") from None


def _is_capture(head: bytes, choices: Choices) -> bool:
    """A table may have sentences in a column of its own, and a capture a header in a comment."""
    if not _RECEIVER.search(head):
        return False
    header = find_header(head.decode("latin-1"), choices)
    if header is None or not header.has_time or len(header.sources) == 1:
        return True
    return header.headings[0].startswith("#") and b"\nNMEA,$" in head


def _of_capture(data: bytes) -> SensorLog:
    """Time runs from the first stamp. It stands still where the stamp is missing or falls."""
    from footplate._files.gnss_captures import read_epochs

    rows: list[tuple[float | None, ...]] = []
    last_s, time_s = None, 0.0
    for epoch in read_epochs(data):
        fix: tuple[float | None, ...] = (None,) * 4
        if epoch.utc_s is not None:
            stamp_s = epoch.utc_s + _DAY_S * epoch.day
            time_s += 0.0 if last_s is None else max(stamp_s - last_s, 0.0)
            last_s = stamp_s
            fix = epoch.latitude_deg, epoch.longitude_deg, epoch.satellites, epoch.hdop
        rows.append((time_s, None, None, *fix))
    if not rows:
        raise ValueError("the capture holds no whole epoch; record for longer")
    return SensorLog(*np.array(rows, dtype=np.float64).T)
