"""What the controller reports."""

from msgspec import Struct


class Event(Struct, frozen=True, gc=False):
    time_ns: int
    name: str
    detail: str = ""
