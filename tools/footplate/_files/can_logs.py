"""CAN logs: candump's two forms, and ASC, BLF, TRC and CSV through python-can's readers."""

import io
import logging
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from footplate._errors import InputError
from footplate._files.sensor_logs.account import Account
from footplate._files.text import HEAD_BYTES, name_of, opened
from hal.protocols.canopen import EXTENDED, MAX_EXTENDED_ID, CanFrame

# As `candump -l` writes a frame, or as `candump -ta` shows it
_CANDUMP = re.compile(
    rb"\s*\(\s*(\d+)\.(\d{1,9})\)\s+(\S+)\s+(?:[RT]X\s+\S\s+\S\s+)?([0-9A-Fa-f]{8}|[0-9A-Fa-f]{3})"
    rb"(?:#(?:#[0-9A-Fa-f])?((?:[0-9A-Fa-f]{2})*)(?:_\w)?(?:\s+[RT])?\s*$"
    rb"|\s+\[\s*\d+\]\s+((?:[0-9A-Fa-f]{2}(?:\s+|$))+)(?:'.*)?$)"
)
_NO_DATA = re.compile(rb"#[Rr]|remote request|ERRORFRAME|\[0+\]|^\s*(#|$)")
_FORMS = {
    "BLF": rb"\ALOGG",
    "candump": rb"^\s*\(\s*\d+\.\d+\)\s+\S+\s+(\S+\s+){0,3}[0-9A-Fa-f]{3,8}(#|\s+\[)",
    "ASC": rb"^base (hex|dec)\b|^Begin Triggerblock",
    "TRC": rb"\A(\xef\xbb\xbf)?;(\$FILEVERSION|[\s\S]*(PEAK|Message\s+(Number|Time)))",
    "CSV": rb"\Atimestamp,arbitration_id,",
}
_MOST_DISORDER_NS = 1_000_000_000  # a logger may write one channel's frames after another's


class Logged(NamedTuple):
    time_ns: int
    channel: str
    frame: CanFrame


def form_of(head: bytes) -> str | None:
    return next((form for form, mark in _FORMS.items() if re.search(mark, head, re.M)), None)


def read(path: Path, account: Account) -> Iterator[Logged]:
    """The data frames, with times that never fall."""
    with opened(path) as file:
        stream = io.BufferedReader(file, HEAD_BYTES)
        form = form_of(stream.peek(HEAD_BYTES))
        if form is None:
            raise InputError(
                f"{name_of(path)}: is no CAN log with times; give one from candump -l, or ASC, "
                "BLF or TRC, or else leave out --bench"
            )
        frames = _of_candump(stream, account) if form == "candump" else _of(form, stream, account)
        latest_ns = -math.inf
        for logged in frames:
            if logged.time_ns >= latest_ns:
                latest_ns = logged.time_ns
            elif latest_ns - logged.time_ns > _MOST_DISORDER_NS:
                raise InputError(
                    f"{name_of(path)}: its time goes back after {latest_ns / 1e9:.3f} s; "
                    "split the log there"
                )
            yield logged


def _of_candump(lines: Iterable[bytes], account: Account) -> Iterator[Logged]:
    skips = account.skips("line{}")
    for number, line in enumerate(lines, 1):
        if match := _CANDUMP.match(line):
            seconds, fraction, channel, digits, packed, shown = match.groups()
            if (identifier := int(digits, 16)) <= MAX_EXTENDED_ID:  # or else it is an error frame
                data = bytes.fromhex((shown or packed).decode())
                frame = CanFrame(identifier | EXTENDED * (len(digits) > 3), data)
                time_ns = int(seconds + fraction.ljust(9, b"0"))
                yield Logged(time_ns, channel.decode(errors="replace"), frame)
        elif not _NO_DATA.search(line):
            skips.add(number, "it is no CAN frame; remove it")


def _of(form: str, stream: Any, account: Account) -> Iterator[Logged]:
    import can

    from hal.ports.stock_bus import to_frame

    logging.getLogger("can").setLevel(logging.ERROR)
    source = stream if form == "BLF" else io.TextIOWrapper(stream, "utf-8-sig", errors="replace")
    count = 0
    try:
        for count, message in enumerate(getattr(can, f"{form}Reader")(source), 1):  # noqa: B007
            if (frame := to_frame(message)) is not None:
                # A float holds today's date only to a quarter of a microsecond.
                yield Logged(round(message.timestamp * 1e6) * 1000, str(message.channel), frame)
    except Exception as error:  # the readers raise all sorts
        account.remarks.append(
            f"The {form} log cannot be read beyond frame {count} ({str(error)[:80]}). "
            "The part before that is used."
        )
