"""The CAN side of a bench file: a back end's own keys, and what its nodes are asked."""

import difflib
from pathlib import Path
from typing import Any

import msgspec

from footplate._errors import InputError
from footplate._files.layout_warnings import LayoutWarning
from hal.bench import BusSettings
from hal.ports import back_ends

_INSPECTED = {"tachometer": "cia406", "brake": "cia401"}


def with_can_resolved(table: dict[str, Any], path: Path) -> dict[str, Any]:
    """Anything of the wrong shape is left for the typed reader to refuse."""
    resolved = dict(table)
    if isinstance(buses := table.get("bus"), dict):
        resolved["bus"] = {
            name: _with_options(bus, f"{path}: bus.{name}") if isinstance(bus, dict) else bus
            for name, bus in buses.items()
        }
    for role, protocol in _INSPECTED.items():
        if isinstance(entries := table.get(role), list):
            resolved[role] = [
                {"inspect": True} | entry
                if isinstance(entry, dict) and entry.get("protocol") == protocol
                else entry
                for entry in entries
            ]
    return resolved


def bus_warnings(table: dict[str, Any], buses: dict[str, BusSettings]) -> list[LayoutWarning]:
    """`table` is the file as written, from which `buses` were read."""
    warnings = []
    for name, bus in buses.items():
        if bus.interface != "slcan" and (missing := back_ends.missing_keys(bus)):
            warnings.append(LayoutWarning(f"bus.{name}", missing))
        if bus.interface.startswith("socketcan") and "bitrate" in table["bus"][name]:
            text = f"its bitrate key has no effect ({back_ends.bitrate_advice(bus)})"
            warnings.append(LayoutWarning(f"bus.{name}", text))
    return warnings


def _with_options(bus: dict[str, Any], place: str) -> dict[str, Any]:
    """Gather the back end's keys under `options`. Those that are there already go unchecked."""
    common, interface = BusSettings.__struct_fields__, bus.get("interface")
    own = {key: value for key, value in bus.items() if key not in common}
    options = bus.get("options", {})
    if interface == "slcan" or not isinstance(interface, str) or not isinstance(options, dict):
        return bus
    known = back_ends.own_keys(interface) if own else {}
    for key in own.keys() - (known or {}).keys():
        choices = [*common, *(known or ())]
        if close := difflib.get_close_matches(key.lower(), choices, n=1, cutoff=0.7):
            raise InputError(f"{place}: unknown key {key}; did you mean {close[0]}?")
        if known is not None:
            raise InputError(
                f"{place}: unknown key {key}; the keys for {interface} are {', '.join(choices)}"
            )
    options = msgspec.json.decode(msgspec.json.encode(options | own))  # as a recording has them
    return {key: bus[key] for key in bus if key in common} | {"options": options}
