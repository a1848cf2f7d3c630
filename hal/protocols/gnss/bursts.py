"""Sorts messages into bursts: all that a receiver sends about one instant."""

from msgspec import Struct

from hal.protocols.gnss import older_ubx
from hal.protocols.gnss.epoch import DAY_MS, Stamp, stamp_of
from hal.protocols.gnss.framing import OLDER_KINDS, Deframer, Message

_MAX_GSA = 8  # one for each constellation, and to spare
_OLDER = frozenset(OLDER_KINDS.values())


class Burst(Struct):
    """The messages collected so far about one instant."""

    stamp: Stamp | None
    day: int  # midnights since the stream's first time stamp
    offset: int  # in the stream, of the first message that bears its time
    messages: dict[str, bytes] = {}  # the first of each kind
    gsa: list[bytes] = []

    def contents(self) -> set[str | int]:
        return {*self.messages, *range(len(self.gsa))}


class Assembler:
    """Collects a stream's messages into bursts.

    Each burst is given once: at its GGA or GNS, which hold a whole fix, or when the next begins.
    """

    def __init__(self) -> None:
        self.deframer = Deframer()
        self._open: Burst | None = None
        self._given = True
        self._recent: list[Burst] = []  # the two before the open one
        self._early_gsa: list[bytes] = []
        self._early_dop = b""
        self._in_gsa_run = False
        self._last_ms: int | None = None
        self._day = 0
        self._newer_seen = False  # a message with UTC, beside which the older UBX add nothing
        self._leap_s = older_ubx.LATEST_LEAP_S

    def feed(self, chunk: bytes) -> list[Burst]:
        bursts = []
        for message in self.deframer.feed(chunk):
            if message.kind == "GSA":
                self._add_gsa(message.raw)
            elif message.kind == "DOP":
                self._add_dop(message.raw)
            elif message.kind not in _OLDER:
                bursts += self._add_position(message)
            elif not self._newer_seen:
                bursts += self._add_older(message)
        return bursts

    def flush(self) -> list[Burst]:
        """Stop waiting for the rest of the open burst."""
        if self._given or self._open is None:
            return []
        self._given = True
        return [self._open]

    def end(self) -> list[Burst]:
        """The stream is over, so its last sentence needs no line end."""
        return self.feed(b"\n") + self.flush()

    def looks_complete(self) -> bool:
        """Whether a burst is waiting that has all that this receiver usually sends."""
        if self._given or self._open is None or not self._recent:
            return False
        contents = self._open.contents()
        return all(burst.contents() <= contents for burst in self._recent)

    def _add_position(self, message: Message) -> list[Burst]:
        kind, stamp = message.kind, stamp_of(message)
        if kind == "GLL" and stamp is None:  # the oldest form has neither time nor status
            return []
        if not self._newer_seen:
            self._newer_seen, self._given, self._open, self._last_ms = True, True, None, None
            self._recent = []
        self._in_gsa_run = False
        bursts = []
        burst = self._open
        if burst is None or not _belongs(burst, kind, stamp):
            if self._is_straggler(kind, stamp):
                return []
            bursts = self.flush()
            burst = self._begin(stamp, message.offset)
        elif stamp and burst.stamp and stamp.step_ms < burst.stamp.step_ms:
            burst.stamp = stamp
        burst.messages.setdefault(kind, message.raw)
        if kind == "PVT" and _same_time_of_week(message.raw, self._early_dop):
            burst.messages["DOP"] = self._early_dop
        return bursts + self.flush() if _says_all(message) else bursts

    def _add_older(self, message: Message) -> list[Burst]:
        """These have GPS time only, and belong together by it."""
        bursts, burst, raw = [], self._open, message.raw
        if message.kind == "SOL":
            self._leap_s = older_ubx.leap_s(raw)
        stamp = older_ubx.stamp_of(raw, self._leap_s)
        if burst is None or not _same_time_of_week(raw, next(iter(burst.messages.values()))):
            bursts = self.flush()
            burst = self._begin(stamp, message.offset)
        burst.stamp = stamp
        burst.messages.setdefault(message.kind, raw)
        if _same_time_of_week(raw, self._early_dop):
            burst.messages["DOP"] = self._early_dop
        return bursts

    def _is_straggler(self, kind: str, stamp: Stamp | None) -> bool:
        """Some receivers send one kind of sentence a whole epoch behind the others."""
        if stamp is None or not self._recent:
            return False
        before = self._recent[-1]
        return kind not in before.messages and _belongs(before, kind, stamp)

    def _begin(self, stamp: Stamp | None, offset: int) -> Burst:
        if stamp is not None:
            # The nearest day, and never a date: that comes in other sentences, early or late.
            if self._last_ms is not None:
                self._day += round((self._last_ms - stamp.utc_ms) / DAY_MS)
            self._last_ms = stamp.utc_ms
        if self._open is not None:
            self._recent = [*self._recent[-1:], self._open]
        self._open = Burst(stamp, self._day, offset, {}, self._early_gsa)
        self._early_gsa, self._given = [], False
        return self._open

    def _add_gsa(self, raw: bytes) -> None:
        """GSA has no time. A burst takes one run of them, and a second run is for the next."""
        burst = self._open
        if burst and (not burst.gsa or (self._in_gsa_run and not self._early_gsa)):
            run = burst.gsa
        else:
            run = self._early_gsa
        if not self._in_gsa_run:
            run.clear()
        self._in_gsa_run = True
        if len(run) < _MAX_GSA:
            run.append(raw)

    def _add_dop(self, raw: bytes) -> None:
        self._early_dop = raw
        messages = self._open.messages if self._open else {}
        if any(_same_time_of_week(raw, messages.get(kind, b"")) for kind in ("PVT", *_OLDER)):
            messages["DOP"] = raw


def _belongs(burst: Burst, kind: str, stamp: Stamp | None) -> bool:
    if stamp is None or burst.stamp is None:
        return stamp is burst.stamp and kind not in burst.messages
    return stamp.matches(burst.stamp)


def _says_all(message: Message) -> bool:
    """Whether it denies a fix, or has the satellite count and the HDOP beside the position."""
    fields = message.raw.split(b",", 9)
    if message.kind not in ("GGA", "GNS") or len(fields) < 9:
        return False
    quality, satellites, hdop = fields[6:9]
    return quality == b"0" or bool(satellites.strip(b"0") and hdop)


def _same_time_of_week(one: bytes, other: bytes) -> bool:
    return one[6:10] == other[6:10]
