"""The sensors of a user's bench, as twins for a simulated train to carry."""

from pathlib import Path
from typing import Any

from footplate._errors import InputError
from footplate._files import benches
from hal import plugins
from hal.bench import ROLES, Bench
from hal.catalogue import BY_SETTINGS
from hal.settings.plugins import CanPluginSettings, PluginSettings


def load(path: Path) -> Bench:
    """The bench's roles that have a `dbc` or plug-in entry."""
    bench = benches.load(path)
    benches.require_fit_to_run(bench, path)
    for unit, device in bench.devices:
        if isinstance(device, PluginSettings | CanPluginSettings):
            try:
                plugins.build_twin(device.driver, device.role, device.keys)
            except plugins.PluginError as error:
                raise InputError(f"{path}: {device.role}[{unit + 1}]: {error}") from None
    roles: dict[str, Any] = {
        role: getattr(bench, role)
        for role in ROLES
        if any(BY_SETTINGS[type(device)].twin for device in getattr(bench, role))
    }
    if not roles:
        raise InputError(
            f"{path}: lists no dbc or plug-in sensor, so it has no twins; "
            "for Footplate's own protocols, use [protocols] in a scenario"
        )
    return benches.with_storable_paths(Bench(bus=bench.bus, **roles))
