"""The current in the rails, as the cab signal's coil picks it up. It shares no code with it."""

from sim_hw.rail_current.synthesiser import RailCurrent
from sim_hw.rail_current.transmission import (
    Transmission,
    aspects_of,
    section_transmission,
    sendable_aspect,
)
from sim_hw.trackside.disturbance import Disturbance

__all__ = [
    "Disturbance",
    "RailCurrent",
    "Transmission",
    "aspects_of",
    "section_transmission",
    "sendable_aspect",
]
