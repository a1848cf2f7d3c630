"""Telegrams as hex or bits, for `decode_balise` and `footplate decode balise`."""

import re
import unicodedata
from typing import Literal

from footplate._api.values import Record, plain, raw_bytes
from footplate._errors import InputError
from hal.protocols import eurobalise
from hal.protocols.eurobalise import Reception, TelegramError, formats
from hal.protocols.eurobalise.layouts import Fields

_HEX_PREFIX = re.compile(r"(?<![0-9a-f])0x", re.IGNORECASE)
_SHORT_BYTE = re.compile(r"(?<![0-9a-f])0x([0-9a-f])(?![0-9a-f])", re.IGNORECASE)
_SEPARATORS = re.compile(r"\\x|[][{}|\s_,;:\"'\ufeff\u200b-]")
_WIDE_WORD = re.compile(r"[0-9a-f]{3}", re.IGNORECASE)
_BINARY = re.compile(r"(?:0b)?([01]+)")
_NOT_HEX = re.compile(r"[^0-9a-fA-F]")
_LONG_AND_SHORT_BITS = {
    "telegram": (formats.LONG.telegram_bits, formats.SHORT.telegram_bits),
    "user": (formats.LONG.user_bits, formats.SHORT.user_bits),
}


def decode_balise(
    data: bytes | str, *, form: Literal["telegram", "bits", "user"] = "telegram", ctcs: bool = True
) -> Record:
    """One telegram, as left-aligned bytes or in hex."""
    if form not in ("telegram", "bits", "user"):
        raise InputError(f"form: {form!r} is not known; choose from telegram, bits, user")
    digits = digits_of(data) if isinstance(data, str) else raw_bytes("data", data).hex()
    record: Record = plain(decode_record(digits, form, ctcs))
    return record


def digits_of(line: str) -> str:
    line = unicodedata.normalize("NFKC", line).partition("#")[0]
    if not _WIDE_WORD.search(line):  # a list of bytes, where C prints 0x0A as 0xa
        line = _SHORT_BYTE.sub(r"0x0\1", line)
    return _SEPARATORS.sub("", _HEX_PREFIX.sub("", line))


def decode_record(digits: str, form: str, ctcs: bool) -> Fields:
    record: Fields = {}
    try:
        reception = _receive(digits, form)
        record["user_hex"] = reception.user.hex().upper()
        if reception.inverted:
            record["inverted"] = True
        record["header"], record["packets"] = eurobalise.parse_fields(reception.user, ctcs)
    except TelegramError as error:
        record["error"] = str(error)
    return record


def _receive(digits: str, form: str) -> Reception:
    if form == "bits":
        return eurobalise.decode_capture(*_capture(digits))
    if form == "user":
        return Reception(_whole(digits, form), inverted=False)
    return eurobalise.decode_stored(_whole(digits, form))


def _capture(digits: str) -> tuple[bytes, int]:
    """Hex that holds a telegram never has only the digits 0 and 1."""
    if binary := _BINARY.fullmatch(digits):
        return formats.pack(int(binary[1], 2), len(binary[1])), len(binary[1])
    return _from_hex(digits), 4 * len(digits)


def _whole(digits: str, form: str) -> bytes:
    """One telegram or its user data, with zeros for whatever padded it."""
    sizes = _LONG_AND_SHORT_BITS[form]
    if (binary := _BINARY.fullmatch(digits)) and len(binary[1]) in sizes:
        return _capture(digits)[0]
    bits = _from_hex(digits)
    for size in sizes:
        if len(digits) in _digit_counts(size):
            return formats.pack(formats.unpack(bits, size), size)
    long, short = (_digit_counts(size)[-1] for size in sizes)
    raise TelegramError(
        f"{len(digits)} hex digits, where --form {form} takes {long} (long) or {short} (short)"
        f"{_other_form(len(digits))}"
    )


def _digit_counts(size_bits: int) -> tuple[int, int]:
    """Padded to whole digits, and to whole bytes."""
    return (size_bits + 3) // 4, 2 * formats.byte_count(size_bits)


def _other_form(digit_count: int) -> str:
    for form, sizes in _LONG_AND_SHORT_BITS.items():
        if any(digit_count in _digit_counts(size) for size in sizes):
            return f"; try --form {form}"
    return ""


def _from_hex(digits: str) -> bytes:
    if stray := _NOT_HEX.search(digits):
        raise TelegramError(f"{stray[0]!r} is not a hex digit")
    return bytes.fromhex(digits + "0" * (len(digits) % 2))


def digit_counts(form: str) -> set[int]:
    """The lengths that one record of this form can have, in hex and in binary."""
    return {n for size in _LONG_AND_SHORT_BITS[form] for n in (size, *_digit_counts(size))}
