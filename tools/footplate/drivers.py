"""The types for writing a driver in a package of your own. docs/bench.md has an example.

Name a subclass of `Driver` or `CanDriver` in the entry-point group `footplate.drivers`. The entry
point's name is then a `protocol` for bench files.
"""

from footplate import _errors

_errors.require_own_hal()

from hal.plugin_api import (  # noqa: E402
    Acceleration,
    CanDriver,
    CanLink,
    Driver,
    Fix,
    Frame,
    GroundSpeed,
    Link,
    Position,
    Turns,
    Twin,
    YawRate,
)

__all__ = [
    "Acceleration",
    "CanDriver",
    "CanLink",
    "Driver",
    "Fix",
    "Frame",
    "GroundSpeed",
    "Link",
    "Position",
    "Turns",
    "Twin",
    "YawRate",
]
