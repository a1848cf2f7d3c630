"""The types for writing a driver in a package of your own. docs/bench.md has an example.

Name a subclass of `Driver` in the entry-point group `footplate.drivers`. The entry point's name is
then a `protocol` for bench files.
"""

from footplate import _errors

_errors.require_own_hal()

from hal.plugin_api import Driver, Fix, Link, Position, Turns, YawRate  # noqa: E402

__all__ = ["Driver", "Fix", "Link", "Position", "Turns", "YawRate"]
