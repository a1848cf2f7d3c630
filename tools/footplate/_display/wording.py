"""The controller's events and faults in the driver's words.

Recordings must replay exactly, so the events keep their internal names and are reworded here.
"""

import re

from firmware_py.faults import Fault
from footplate._running.ending import Ending

FAULTS = {fault.label: fault for fault in Fault}

# The events that the driver is told of, besides faults and any other refusal.
_HEADINGS = {
    "warning": "Warning",
    "service_brake": "Service brake",
    "emergency_brake": "Emergency brake",
    "brake_released": "Brake released",
    "trip": "Trip",
    "unwanted_movement": "Unwanted movement",
    "located": "Located",
    "not_located": "Not located",
    "not_narrowed": "Position stays uncertain",
    "position_lost": "Position lost",
    "override": "Override",
    "start_zone": "Start zone",
    "aspect": "Cab signal",
    "restricted": "Restricted",
    "adhesion_kept": "Adhesion stays reduced",
    "adhesion_normal": "Adhesion normal",
    "adhesion_waived": "Slippery stretch waived",
    "parameters_accepted": "Train data accepted",
    "parameters_refused": "Train data refused",
    "wake_refused": "Wake-up refused",
    "cab_changed": "Cab changed",
    "doors_withheld": "Doors not released",
    "overshot": "Overshot",
    "dormant": "Asleep",
    "awake": "Awake",
}
_DEVICES = {
    "address": "address receiver",
    "balise": "balise reader",
    "brake": "brake module",
    "cab": "cab-signal coil",
    "card": "card reader",
    "gnss": "satellite receiver",
    "traction": "traction and brake device",
}
_SOURCES = {
    "user": "the user's estimator",
    "gnss": "satellite",
    "curvature": "the track's curves",
    "joint": "a rail joint",
}
_ADHESION_CAUSES = {
    "slip": "slip or slide was seen",
    "driver": "set by the driver",
    "line": "set by the line",
    "balise": "set by a balise",
}
ENDINGS: dict[str, str] = {
    Ending.AT_REST: "The train had come to rest, and nothing more was due.",
    Ending.ASLEEP: "The train had made its last call, and gone to sleep.",
    Ending.TIME_LIMIT: "The run reached its time limit, which --duration sets.",
    Ending.STOPPED: "It was ended by hand.",
    Ending.INTERRUPTED: "It was interrupted by Ctrl-C or another signal.",
    Ending.BROKE_DOWN: "It broke down.",
}

_UNIT = re.compile(r"\b([a-z][a-z_]*)\.(\d+)\b")
_LABEL = re.compile(r"\b[a-z]+(?:_[a-z]+)+\b")
_SOURCE = re.compile(r"(?<=\bby )\w+$")


def plain(text: str) -> str:
    """With each internal name of a fault or a device replaced."""
    text = _UNIT.sub(lambda found: f"{device(found[1])} {found[2]}", text)
    return _LABEL.sub(lambda found: _label(found[0]), text).replace("gnss", _DEVICES["gnss"])


def device(role: str) -> str:
    return _DEVICES.get(role, role.replace("_", " "))


def event(name: str, detail: str) -> str:
    """Nothing, for an event that is only for the engineer."""
    heading = _HEADINGS.get(name, "")
    if not heading and name.endswith("_refused") and name != "command_refused":
        heading = name.replace("_", " ").capitalize()
    if name == "located":
        detail = _SOURCE.sub(lambda found: _SOURCES.get(found[0], found[0]), detail)
    return f"{heading}: {plain(detail)}" if heading and detail else heading


def adhesion(cause: str, by_switch: bool) -> str:
    why = _ADHESION_CAUSES.get(cause, cause)
    return f"Reduced adhesion: {why}{', with the switch on the desk' if by_switch else ''}"


def _label(name: str) -> str:
    fault = FAULTS.get(name)
    return fault.text[0].lower() + fault.text[1:] if fault else name.replace("_", " ")
