"""Opens python-can's back ends, and knows the keys and habits in which they differ."""

import contextlib
import inspect
import json
import logging
import re
import subprocess
from importlib import import_module
from pathlib import Path
from typing import Any

import can
from can.interfaces import BACKENDS

from hal.ports.base import PortError
from hal.ports.unblocked_bus import SEND_TIMEOUT_S, UnblockedBus
from hal.settings import BusSettings

# With any other timeout these wait until the frame has left the wire, or raise while it is pending.
_SEND_TIMEOUTS_S = {"canalystii": None, "kvaser": 0, "neovi": 0, "systec": 0, "usb2can": 0}
_BAUD_KEYS = {"robotell": "ttyBaudrate", "seeedstudio": "baudrate", "serial": "baudrate"}
_USUAL_BAUD = BusSettings(interface="slcan", channel=0).baud
_DOCUMENTED_KEY = re.compile(r":param (?:\S+ )?(\w+):")
_NETWORK_INTERFACES = Path("/sys/class/net")
_UP = 0x1  # among a network interface's flags

# A back end that fails logs its own complaints as well; one message is enough.
for _name in ("can", "seeedbus"):
    logging.getLogger(_name).addHandler(logging.NullHandler())


def own_keys(interface: str) -> dict[str, bool] | None:
    """A back end's keys, and whether each is required. None if it cannot be loaded here."""
    try:
        module, name = BACKENDS[interface]
        kind = getattr(import_module(module), name)
    except Exception:  # a vendor's library may raise anything
        return None
    keys = dict.fromkeys(_DOCUMENTED_KEY.findall(f"{kind.__doc__}{kind.__init__.__doc__}"), False)
    for key, parameter in list(inspect.signature(kind).parameters.items())[1:]:
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            keys[key] = parameter.default is parameter.empty
    return {key: keys[key] for key in keys if key not in ("channel", "bitrate", "kwargs")}


def missing_keys(settings: BusSettings) -> str:
    """What to add to the bus's table, if anything."""
    keys = own_keys(settings.interface) or {}
    missing = [key for key in keys if keys[key] and key not in settings.options]
    needs = f"{settings.interface} needs {' and '.join(missing)}"
    return f"{needs}; add that to the bus's table, beside channel" if missing else ""


def connect(settings: BusSettings) -> UnblockedBus:
    interface, channel = settings.interface, settings.channel
    socketcan = interface == "socketcan"
    if problem := missing_keys(settings) or (socketcan and _why_down(settings)):
        raise PortError(f"cannot open {interface} channel {channel}: {problem}")
    try:
        bus = can.Bus(channel, interface, ignore_config=True, **_arguments(settings))
    except Exception as error:
        raise PortError(
            f"cannot open {interface} channel {channel}: {error}; "
            "check the interface, the channel and the adapter's driver"
        ) from error
    # SocketCAN marks the frames of every program on this machine as sent, and echoes none of ours.
    return UnblockedBus(bus, _SEND_TIMEOUTS_S.get(interface, SEND_TIMEOUT_S), not socketcan)


def bitrate_advice(settings: BusSettings) -> str:
    """Which bitrate is in force, and where it is set."""
    if settings.interface == "socketcand":
        return "set on the socketcand server, and not by the bench file"
    if settings.interface != "socketcan":
        return str(settings.bitrate)
    actual = link_bitrate(settings)
    now = f"it is {actual}; " if actual else ""
    return f"{now}the bench file cannot set it, only `{_ip_link(settings)}`"


def link_bitrate(settings: BusSettings) -> int | None:
    """That of a SocketCAN interface, if `ip` tells it."""
    command = ["ip", "-details", "-json", "link", "show", "dev", str(settings.channel)]
    with contextlib.suppress(OSError, subprocess.SubprocessError, ValueError, LookupError):
        (link,) = json.loads(subprocess.run(command, capture_output=True, timeout=2).stdout)
        return int(link["linkinfo"]["info_data"]["bittiming"]["bitrate"])
    return None


def _ip_link(settings: BusSettings) -> str:
    return f"ip link set {settings.channel} up type can bitrate {settings.bitrate}"


def _why_down(settings: BusSettings) -> str:
    with contextlib.suppress(OSError, ValueError):
        if not int((_NETWORK_INTERFACES / f"{settings.channel}/flags").read_text(), 16) & _UP:
            return f"it is down; as root, run `{_ip_link(settings)}`"
    return ""


def _arguments(settings: BusSettings) -> dict[str, Any]:
    arguments: dict[str, Any] = {"bitrate": settings.bitrate}
    if settings.baud != _USUAL_BAUD and settings.interface in _BAUD_KEYS:
        arguments[_BAUD_KEYS[settings.interface]] = settings.baud
    arguments |= settings.options
    # TOML has only plain values, and these two are objects.
    if isinstance(timing := arguments.get("timing"), dict):
        arguments["timing"] = (can.BitTimingFd if "nom_brp" in timing else can.BitTiming)(**timing)
    if isinstance(state := arguments.get("state"), str):
        arguments["state"] = can.BusState[state.upper()]
    return arguments
