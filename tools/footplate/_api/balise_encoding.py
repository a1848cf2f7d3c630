"""From a telegram's fields or user data to its shaped bits, for `encode_balise` and its command."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

from footplate._api.balise import decode_record, digits_of
from footplate._errors import InputError
from hal.protocols import eurobalise
from hal.protocols.eurobalise import TelegramError, formats, layouts
from hal.protocols.eurobalise.layouts import Fields

_WORKED_OUT = ("L_PACKET", "N_ITER", "skipped")
_FORM = "give header and packets, or user_hex, as decode balise --json prints them"


def encode_balise(record: Mapping[str, Any], *, long: bool | None = None) -> bytes:
    """The shaped telegram of a record such as `decode_balise` gives, as left-aligned bytes."""
    if long is not None and not isinstance(long, bool):
        raise InputError(f"long: {long!r} is neither True, False nor None")
    try:
        return eurobalise.shape(_user_data(record, long))
    except TelegramError as error:
        raise InputError(str(error)) from None


def _user_data(record: object, long: bool | None) -> bytes:
    """Fields go before `user_hex`, which an edit has outdated. It still tells the format."""
    if not isinstance(record, Mapping):
        raise TelegramError(f"the record is {type(record).__name__}; {_FORM}")
    given = _from_hex(record["user_hex"]) if "user_hex" in record else None
    was_long = given is None or formats.format_of_user(given) is formats.LONG
    if "header" not in record and "packets" not in record:
        if given is None:
            raise TelegramError(f"the record holds no telegram; {_FORM}")
        if long not in (None, was_long):
            raise TelegramError("user_hex has the other format's length; give header and packets")
        return given
    if "header" not in record or "packets" not in record:
        raise TelegramError(f"the record has only one of header and packets; {_FORM}")
    user = _written(record["header"], record["packets"], was_long if long is None else long)
    # After packet 255 any bits may follow, and a telegram that was not edited keeps its own.
    return given if given and len(given) == len(user) and _say_the_same(given, user) else user


def _from_hex(text: object) -> bytes:
    decoded = decode_record(digits_of(text), "user", False) if isinstance(text, str) else {}
    if "user_hex" not in decoded:
        raise TelegramError("user_hex: give 208 hex digits (long) or 54 (short), as text")
    return bytes.fromhex(decoded["user_hex"])


def _say_the_same(one: bytes, other: bytes) -> bool:
    try:
        return eurobalise.parse_fields(one, False) == eurobalise.parse_fields(other, False)
    except TelegramError:
        return False


def _written(header: object, packets: object, long: bool) -> bytes:
    if isinstance(packets, str) or not isinstance(packets, Sequence):
        raise TelegramError("packets: give a list")
    opening = _Group("header", header)
    groups = [_Group(f"packets[{index}]", one) for index, one in enumerate(packets)]
    if groups and groups[-1]["NID_PACKET"] == layouts.END:
        groups.pop().require_all_used()
    if any(one["NID_PACKET"] == layouts.END for one in groups):
        raise TelegramError("packet 255 ends a telegram; put every other packet before it")
    user = eurobalise.write_fields(opening, list(groups), long)
    for group in (opening, *groups):
        group.require_all_used()
    eurobalise.parse_fields(user, ctcs=False)  # a packet given as bits may make no sense
    return user


class _Group(Fields):
    """A caller's fields, checked as the writer reads them, and knowing which it never read."""

    def __init__(self, place: str, given: object) -> None:
        if not isinstance(given, Mapping):
            raise TelegramError(f"{place}: give its fields by name")
        super().__init__(given)
        self._place = place
        self._used: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._used:
            if name not in self:
                raise TelegramError(f"{self._place}: {name} is missing; add it")
            self._used[name] = self._checked(name, super().__getitem__(name))
        return self._used[name]

    def get(self, name: str, default: Any = None) -> Any:
        return default if super().get(name) is None else self[name]

    def require_all_used(self) -> None:
        """A field that is misspelt, or that its flag leaves out, must not be dropped in silence."""
        also_as_bits = super().get("NID_PACKET") in list(layouts.ALSO_AS_BITS)
        for name in self:
            if name not in (*self._used, *_WORKED_OUT) and not (also_as_bits and name == "data"):
                raise TelegramError(
                    f"{self._place}: {name} has no place here; "
                    "check its spelling, and the flag that it depends on"
                )
        for value in self._used.values():
            for inner in value if isinstance(value, list) else [value]:
                if isinstance(inner, _Group):
                    inner.require_all_used()

    def _checked(self, name: str, value: object) -> object:
        place = f"{self._place}.{name}"
        if name == "skipped":
            return bool(value)
        if name == "ctcs":
            if self["NID_XUSER"] not in layouts.CTCS_PACKETS:
                raise TelegramError(f"{place}: NID_XUSER {self['NID_XUSER']} is no CTCS packet")
            if self["NID_PACKET"] != layouts.FOREIGN_DATA:
                raise TelegramError(f"{place}: only packet 44 can hold it")
            return _Group(place, value)
        if name == "data":
            if not isinstance(value, str) or value.strip("01"):
                raise TelegramError(f"{place}: give its bits as text of 0 and 1")
            return value
        if name.islower():
            if isinstance(value, str) or not isinstance(value, Sequence):
                raise TelegramError(f"{place}: give a list")
            return [_Group(f"{place}[{index}]", one) for index, one in enumerate(value)]
        if not isinstance(value, numbers.Integral):
            raise TelegramError(f"{place}: {value!r} will not do; give a whole number")
        return int(value)
