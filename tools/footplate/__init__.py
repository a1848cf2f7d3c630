"""Footplate: an onboard train controller for hardware-in-the-loop benches.

Public are the names in `__all__` here, in `footplate.drivers` and in `footplate.strategies`, the
command line, and the documented file formats. docs/api.md describes them.
"""

import importlib
from typing import TYPE_CHECKING

from footplate._errors import InputError

if TYPE_CHECKING:
    from footplate._api.algorithms import Situation
    from footplate._api.balise import decode_balise
    from footplate._api.balise_encoding import encode_balise
    from footplate._api.braking import curve
    from footplate._api.cab import decode_cab
    from footplate._api.campaigns import campaign
    from footplate._api.data import locate, read_recording, score, survey
    from footplate._api.gnss import decode_gnss
    from footplate._api.gray import decode_gray
    from footplate._api.readings import Readings, Truth
    from footplate._api.running import Scenario, Session, load_scenario, run
    from footplate._api.world import World

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Readings",
    "Scenario",
    "Session",
    "Situation",
    "Truth",
    "World",
    "__version__",
    "campaign",
    "curve",
    "decode_balise",
    "decode_cab",
    "decode_gnss",
    "decode_gray",
    "encode_balise",
    "load_scenario",
    "locate",
    "read_recording",
    "run",
    "score",
    "survey",
]

# The module in `_api` of each public name
_MODULES = dict.fromkeys(("Scenario", "Session", "load_scenario", "run"), "running") | {
    "Readings": "readings",
    "Truth": "readings",
    "World": "world",
    "Situation": "algorithms",
    "campaign": "campaigns",
    "curve": "braking",
    "decode_balise": "balise",
    "decode_cab": "cab",
    "decode_gnss": "gnss",
    "decode_gray": "gray",
    "encode_balise": "balise_encoding",
    **dict.fromkeys(("locate", "read_recording", "score", "survey"), "data"),
}


def _load(name: str) -> object:
    """Import a public name at its first use, so that the command line starts quickly."""
    if name not in _MODULES:
        raise AttributeError(f"module 'footplate' has no attribute {name!r}")
    return getattr(importlib.import_module(f"footplate._api.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name
    __getattr__ = _load
