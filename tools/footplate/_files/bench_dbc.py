"""The `dbc` entries of a bench file: each signal is looked up in its database, with `cantools`."""

import difflib
import logging
import math
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msgspec import structs

from footplate._errors import InputError
from footplate._files.text import read_text
from hal.bench import ROLES, Bench
from hal.protocols import dbc
from hal.protocols.canopen import EXTENDED
from hal.settings.dbc import DbcSettings, DbcTachometer

if TYPE_CHECKING:
    from cantools.database.can import Database, Message, Signal

_OTHER_FORMATS = ("arxml", "kcd", "sym")
_VOID = re.compile(
    r"\b(sna|n/?a|(not|un)[ -]?(available|avail|valid|known)|invalid|error|fault(y)?|fail(ed|ure)?"
    r"|init|no (signal|value|data)|fehler|ungueltig|ungültig)\b",
    re.IGNORECASE,
)
_LARGEST_FLOATS = {32: 3.4e38, 64: sys.float_info.max}
_STANDARD_FORMATS = range(0xF0, 0xFF)  # of the broadcasts that J1939 itself defines
_SPEEDOMETER_SHARE = 0.05  # how far a sensor that gives metres may be off, unless the entry says


def with_signals_found(bench: Bench, path: Path) -> Bench:
    databases: dict[Path, Database] = {}
    roles: dict[str, Any] = {role: list(getattr(bench, role)) for role in ROLES}
    entries = [(unit, one) for unit, one in bench.devices if isinstance(one, DbcSettings)]
    for unit, entry in entries:
        place, file = (
            f"{path}: {entry.role}[{unit + 1}]",
            path.parent / entry.file.replace("\\", "/"),
        )
        if entry.signals:
            raise InputError(f"{place}: unknown key signals; did you mean signal?")
        if file not in databases:
            databases[file] = _load(file, f"{place}.file")
        roles[entry.role][unit] = _resolved(entry, databases[file], file, place)
    if not entries:
        return bench
    bench = structs.replace(bench, **{role: tuple(each) for role, each in roles.items()})
    _check_twins_differ(bench, path)
    return bench


def _load(file: Path, place: str) -> "Database":
    if not file.is_file():
        raise InputError(f"{place}: there is no file {file}; give its path from the bench file")
    import cantools

    suffix = file.suffix.lower()[1:]
    kind, text = suffix if suffix in _OTHER_FORMATS else "dbc", read_text(file)
    logging.getLogger("cantools").setLevel(logging.ERROR)  # it warns of messages that go unused
    database = cantools.database.can.Database(strict=False)  # those may have faults, too
    try:
        getattr(database, f"add_{kind}_string")(text)
    except Exception as error:  # its parsers raise all sorts
        raise InputError(
            f"{place}: {file} cannot be read as {kind.upper()} ({str(error)[:160]}); correct it"
        ) from None
    return database


def _resolved(entry: DbcSettings, database: "Database", file: Path, place: str) -> DbcSettings:
    signals: dict[str, dbc.Signal] = {}
    for key in entry.signal_keys:
        if name := getattr(entry, key):
            try:
                message, signal = _find(database, name, file)
                apart = key == "direction" and not signals["signal"].name.startswith(
                    f"{message.name}."
                )
                j1939 = _is_j1939(database, message, None if apart else entry.source)
                signals[key] = _described(message, signal, j1939)
            except ValueError as error:
                raise InputError(f"{place}.{key}: {error}") from None
    measured = signals[entry.signal_keys[0]]
    if "counter" in signals and signals["counter"].id != measured.id:
        raise InputError(f"{place}.counter: it must be in the message of {measured.name}")
    try:
        entry = structs.replace(entry, file=str(file), signals=signals)
        entry.__post_init__()
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    if isinstance(entry, DbcTachometer):
        unit = entry.unit_of(measured)
        if not unit.is_rate:
            entry = _with_whole_range(entry, "signal", database, file)
        if unit.base == "m" and entry.wheel_range_mm is None:
            off_mm = _SPEEDOMETER_SHARE * entry.wheel_diameter_mm
            range_mm = entry.wheel_diameter_mm - off_mm, entry.wheel_diameter_mm + off_mm
            entry = structs.replace(
                entry, wheel_range_mm=(max(range_mm[0], 20), min(range_mm[1], 2500))
            )
    return _with_whole_range(entry, "counter", database, file) if entry.counter else entry


def _with_whole_range(entry: Any, key: str, database: "Database", file: Path) -> Any:
    """A count that the file lets use J1939's reserved values wraps where the file says."""
    message, signal = _find(database, getattr(entry, key), file)
    described = entry.signals[key]
    if signal.maximum is not None or key == "counter":
        described = structs.replace(described, most=_described(message, signal, False).most)
    if key == "signal" and not signal.is_float and described.unit in ("deg", "°", "rad"):
        described = _within_a_turn(described)
    return structs.replace(entry, signals=entry.signals | {key: described})


def _within_a_turn(signal: dbc.Signal) -> dbc.Signal:
    """An angle with the range [0|360] wraps after 360 degrees, not a step later."""
    turn = (math.tau if signal.unit == "rad" else 360) / abs(signal.scale)
    closed = abs(signal.most - signal.least - turn) < 0.5
    return structs.replace(signal, most=signal.most - 1) if closed else signal


def _find(database: "Database", name: str, file: Path) -> tuple["Message", "Signal"]:
    """The message's name may be left out, if only one has such a signal."""
    known = {
        f"{message.name}.{signal.name}": (message, signal)
        for message in database.messages
        for signal in message.signals
    }
    matches = [full for full in known if name in (full, full.partition(".")[2])]
    if len(matches) == 1:
        return known[matches[0]]
    if matches:
        raise ValueError(f"several messages have {name}; choose from {_some(matches)}")
    by_lower = {full.lower(): full for full in known}
    if close := difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=0.75):
        raise ValueError(f"{file} has no signal {name}; did you mean {by_lower[close[0]]}?")
    own = [full for full in known if full.startswith(f"{name.partition('.')[0]}.")]
    remedy = f"choose from {_some(own or known)}" if known else "it describes none at all"
    raise ValueError(f"{file} has no signal {name}; {remedy}")


def _some(names: Iterable[str]) -> str:
    listed = list(names)
    return ", ".join(listed[:12]) + f" and {len(listed) - 12} more" * (len(listed) > 12)


def _is_j1939(database: "Database", message: "Message", source: int | None) -> bool:
    if not message.is_extended_frame:
        if source is not None:
            raise ValueError(f"{message.name} has an 11-bit id, and so no source; remove that key")
        return False
    number = message.frame_id
    attribute = database.dbc.attributes.get("ProtocolType") if database.dbc else None
    declared = message.protocol == "j1939" or (attribute is not None and attribute.value == "J1939")
    evident = (
        number & dbc.SOURCE_MASK == dbc.NULL_SOURCE or number >> 16 & 0x3FF in _STANDARD_FORMATS
    )
    return declared or evident or source is not None


def _described(message: "Message", signal: "Signal", j1939: bool) -> dbc.Signal:
    name, bits = f"{message.name}.{signal.name}", _bits(signal)
    fits = signal.length > 0 and dbc.Field(bits).end <= message.length <= 64
    if not fits or (signal.is_float and signal.length not in _LARGEST_FLOATS):
        raise ValueError(f"{name} does not fit into one frame of {message.length} bytes")
    if not signal.scale or not math.isfinite(signal.scale + signal.offset):
        raise ValueError(f"{name} has the factor {signal.scale}; correct the file")
    least, most = _raw_range(signal, j1939)
    void = tuple(
        raw
        for raw, text in (signal.choices or {}).items()
        if _VOID.search(str(text).replace("_", " "))
    )
    while most in void and most > least:
        most -= 1
    return dbc.Signal(
        name=name,
        id=message.frame_id | EXTENDED * message.is_extended_frame,
        size=message.length,
        cycle_ms=float(message.cycle_time) if message.cycle_time else None,
        j1939=j1939,
        pages=_pages(message, signal),
        bits=bits,
        signed=signal.is_signed and not signal.is_float,
        floating=signal.is_float,
        scale=float(signal.scale),
        offset=float(signal.offset),
        unit=(signal.unit or "").strip(),
        least=least,
        most=most,
        void=void,
    )


def _bits(signal: "Signal") -> dbc.Bits:
    return dbc.Bits(signal.start, signal.length, signal.byte_order == "big_endian")


def _raw_range(signal: "Signal", j1939: bool) -> tuple[int | float, int | float]:
    least: int | float
    most: int | float
    if signal.is_float:
        least, most = -_LARGEST_FLOATS[signal.length], _LARGEST_FLOATS[signal.length]
    elif signal.is_signed:
        least, most = -(1 << signal.length - 1), (1 << signal.length - 1) - 1
    else:
        least, most = 0, dbc.j1939_most(signal.length) if j1939 else (1 << signal.length) - 1
    if signal.minimum is None or signal.maximum is None or signal.minimum >= signal.maximum:
        return least, most
    low, high = sorted(
        (one - signal.offset) / signal.scale for one in (signal.minimum, signal.maximum)
    )
    low, high = max(low, least), min(high, most)
    if low >= high:  # the file's range is nonsense
        return least, most
    return (low, high) if signal.is_float else (round(low), round(high))


def _pages(message: "Message", signal: "Signal") -> tuple[dbc.Page, ...]:
    pages: list[dbc.Page] = []
    while signal.multiplexer_signal and signal.multiplexer_ids and len(pages) < 8:
        values = tuple(sorted(signal.multiplexer_ids))
        signal = message.get_signal_by_name(signal.multiplexer_signal)
        pages.append(dbc.Page(_bits(signal), values))
    return tuple(pages)


def _check_twins_differ(bench: Bench, path: Path) -> None:
    """The two of a role are taken for two witnesses, so they must not follow one sender."""
    for role in ROLES:
        pair = [one for one in getattr(bench, role) if isinstance(one, DbcSettings)]
        if len(pair) == 2 and pair[0].bus == pair[1].bus:
            one, other = (entry.measured for entry in pair)
            alike = [(each.id & each.id_mask, each.bits, each.pages) for each in (one, other)]
            sources = {entry.source for entry in pair}
            if alike[0] == alike[1] and (None in sources or len(sources) == 1):
                remedy = (
                    "give each its own source" if one.j1939 else "name another, or list it once"
                )
                raise InputError(
                    f"{path}: {role}[2]: it would read the same signal as {role}[1]; {remedy}"
                )
