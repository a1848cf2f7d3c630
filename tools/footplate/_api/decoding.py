"""The controller's decoders and curves. Each gives what its command prints with `--json`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from msgspec import structs

from footplate._api.values import File, Record, number, plain, raw_bytes, whole_number
from footplate._errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray


def decode_gray(
    bits: bytes | str, *, table: Sequence[str] | None = None, cell_m: float = 0.1
) -> Record:
    """One address, highest wire first. `table` lists the addresses of cells 0, 1, ..."""
    from firmware_py.positioning.sources import gray
    from footplate._commands.decode_gray import bits_of, decode_address, table_of

    cell_m = number("cell_m", cell_m, 1e-6, 1000)
    bits = bits_of(bits if isinstance(bits, str) else raw_bytes("bits", bits).decode("latin-1"))
    if table is None:
        return decode_address(bits, len(bits), gray.BY_CALCULATION, cell_m)
    if isinstance(table, str) or not all(isinstance(entry, str) for entry in table):
        raise InputError('table: list the addresses as text, like ["00", "01", "11"]')
    entries = [bits_of(entry) for entry in table]
    cells = table_of(entries, "table")
    return decode_address(bits, len(entries[0]), cells, cell_m)


def decode_balise(
    data: bytes | str, *, form: Literal["telegram", "bits", "user"] = "telegram", ctcs: bool = True
) -> Record:
    """One telegram, as left-aligned bytes or in hex."""
    from footplate._commands.decode_balise import decode_record, digits_of

    if form not in ("telegram", "bits", "user"):
        raise InputError(f"form: {form!r} is not known; choose from telegram, bits, user")
    digits = digits_of(data) if isinstance(data, str) else raw_bytes("data", data).hex()
    record: Record = plain(decode_record(digits, form, ctcs))
    return record


def decode_gnss(data: bytes) -> list[Record]:
    """A receiver's bytes, NMEA and UBX mixed. Gives each epoch."""
    from footplate._commands.decode_gnss import record_of
    from footplate._files.gnss_captures import read_epochs

    return [plain(record_of(epoch)) for epoch in read_epochs(raw_bytes("data", data))]


def decode_cab(amps: "ArrayLike", rate_hz: int, *, codes: File | None = None) -> list[Record]:
    """Samples of rail current, in any sequence or array. Gives each change of code."""
    from firmware_py.cab_signal import CodeChange, CoilReceiver
    from firmware_py.cab_signal.receiver import MAX_RATE_HZ, MIN_RATE_HZ
    from firmware_py.model.track_codes import CodeTables
    from footplate._commands.decode_cab import record_of
    from footplate._files.code_tables import load_code_tables

    rate_hz = whole_number("rate_hz", rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
    receiver = CoilReceiver(rate_hz, load_code_tables(Path(codes)) if codes else CodeTables())
    reports = receiver.feed(_one_channel(amps))
    return [plain(record_of(one, rate_hz)) for one in reports if isinstance(one, CodeChange)]


def _one_channel(amps: "ArrayLike") -> "NDArray[np.float64]":
    import numpy as np

    try:
        samples = np.array(amps, np.float64)  # a copy, since the kernels take no read-only array
    except (TypeError, ValueError) as error:
        raise InputError(f"amps: {error}; give a sequence of numbers") from None
    if samples.ndim != 1:
        raise InputError(f"amps: has the shape {samples.shape}; give one channel, as a sequence")
    return samples


def curve(train: File, speed_kmh: float, *, gradient_permille: float = 0.0) -> Record:
    """Braking distances and supervision limits, from a train file."""
    from firmware_py.model.train import Train
    from footplate._commands.curve import distances_for, uniform
    from footplate._files import typed

    speed_kmh = number("speed_kmh", speed_kmh, 0, 600)
    site = uniform(number("gradient_permille", gradient_permille, -100, 100), None)
    (row,) = distances_for(typed.load(Path(train), Train), Path(train), site, [speed_kmh])
    return {key: round(value, 3) + 0.0 for key, value in structs.asdict(row).items()}
