"""The `protocol` of each entry in a bench file: one of Footplate's, or an outside package's."""

from pathlib import Path
from typing import Any

import msgspec

from footplate._errors import InputError
from hal import plugins
from hal.bench import ROLES, DeviceSettings, PluginSettings, kinds_of
from hal.plugin_api import CanDriver
from hal.settings.dbc import DbcSettings
from hal.settings.plugins import CAN_TAG, TAG, CanPluginSettings


def with_protocols_resolved(table: dict[str, Any], path: Path) -> dict[str, Any]:
    """Anything that is not a list of tables is left for the typed reader to refuse."""
    resolved = dict(table)
    for role in ROLES:
        if isinstance(entries := table.get(role), list):
            resolved[role] = [
                _resolve(entry, role, f"{path}: {role}[{number}]")
                if isinstance(entry, dict)
                else entry
                for number, entry in enumerate(entries, 1)
            ]
    return resolved


def _resolve(entry: dict[str, Any], role: str, place: str) -> dict[str, Any]:
    kinds = kinds_of(role)
    outside, _ = kinds.pop(TAG, None), kinds.pop(CAN_TAG, None)
    name = entry.get("protocol", next(iter(kinds)))
    if isinstance(name, str) and name in kinds:
        return entry | {"protocol": name}
    installed = list(plugins.installed()) if outside else []
    if outside is None or name not in installed:
        choices = ", ".join([*kinds, *installed])
        otherwise = ", or install the package that has its driver" if outside else ""
        raise InputError(
            f"{place}.protocol: {name!r} is not known; choose from {choices}{otherwise}"
        )
    try:
        return _as_plugin(entry, role)
    except plugins.PluginError as error:
        raise InputError(f"{place}: {error}") from None


def _as_plugin(entry: dict[str, Any], role: str) -> dict[str, Any]:
    name = entry["protocol"]
    driver = plugins.load(name, role)
    tag = CAN_TAG if issubclass(driver, CanDriver) else TAG
    kind = kinds_of(role)[tag]
    common_keys = set(kind.__struct_fields__) - {"driver", "keys"}
    common = {key: value for key, value in entry.items() if key in common_keys}
    own = {key: value for key, value in entry.items() if key not in {"protocol", *common}}
    own = msgspec.json.decode(msgspec.json.encode(own))  # as a recording will give them back
    plugins.build(driver, own)
    return common | {"protocol": tag, "driver": name, "keys": own}


def protocol_of(device: DeviceSettings) -> str:
    """As the bench file has it."""
    if isinstance(device, PluginSettings | CanPluginSettings):
        return device.driver
    return str(device.__struct_config__.tag)


def as_written(device: DeviceSettings) -> dict[str, Any]:
    """Its entry for a bench file in any folder."""
    entry = msgspec.to_builtins(device) | {"protocol": protocol_of(device)}
    if isinstance(device, PluginSettings | CanPluginSettings):
        entry = {key: entry[key] for key in entry if key not in ("driver", "keys")} | device.keys
    elif isinstance(device, DbcSettings):
        del entry["signals"]
        entry["file"] = str(Path(device.file).absolute())
    return {key: value for key, value in entry.items() if value is not None}
