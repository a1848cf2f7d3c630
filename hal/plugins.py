"""Finds the drivers that outside packages have installed."""

import dataclasses
from typing import Any

import msgspec

from hal.plugin_api import CanDriver, Driver, Twin

GROUP = "footplate.drivers"


class PluginError(Exception):
    """The message says what is wrong and the remedy."""


def installed() -> dict[str, Any]:
    """The entry points by name. None of them is imported."""
    from importlib import metadata

    return {entry.name: entry for entry in metadata.entry_points(group=GROUP)}


def load(name: str, role: str) -> type[Driver | CanDriver]:
    entry = installed().get(name)
    if entry is None:
        raise PluginError(f"the driver {name} is not installed; install its package")
    try:
        kind = entry.load()
    except Exception as error:
        raise PluginError(
            f"the driver {name} cannot be loaded ({error!r}); repair or reinstall its package"
        ) from error
    if not (isinstance(kind, type) and issubclass(kind, Driver | CanDriver)):
        raise PluginError(f"{entry.value} is no footplate.drivers.Driver; derive it from that")
    if not dataclasses.is_dataclass(kind.Keys):
        raise PluginError(f"{entry.value}.Keys is no dataclass; make it one")
    if (own_role := getattr(kind, "role", None)) != role:
        raise PluginError(f"the driver {name} has the role {own_role}; list it under that role")
    return kind


def build(kind: type[Driver | CanDriver], keys: dict[str, Any]) -> Driver | CanDriver:
    known = [field.name for field in dataclasses.fields(kind.Keys)]
    if unknown := [key for key in keys if key not in known]:
        own = ", ".join(known) or "none"
        raise PluginError(f"unknown key {unknown[0]}; the driver's own keys are {own}")
    try:
        return kind(msgspec.convert(keys, kind.Keys))
    except Exception as error:
        problem = str(error).replace("`$.", "`")
        raise PluginError(f"the driver refuses its keys ({problem}); correct them") from error


def build_twin(name: str, role: str, keys: dict[str, Any]) -> Twin:
    driver = load(name, role)
    kind: Any = driver.twin
    if not (isinstance(kind, type) and issubclass(kind, Twin)):
        raise PluginError(
            f"the driver {name} brings no twin; give it one, or leave the entry out of this file"
        )
    try:
        twin = kind(msgspec.convert(keys, driver.Keys))
        usable = 1 <= twin.cycle_ms <= 60_000
    except Exception as error:
        raise PluginError(f"the twin of {name} cannot be built ({error!r}); repair it") from error
    if not usable:
        raise PluginError(f"the twin of {name} needs a cycle_ms from 1 to 60000; correct it")
    return twin
