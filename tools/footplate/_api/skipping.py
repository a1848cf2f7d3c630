"""What the pytest fixture skips. A misspelt name is an error, or its test would never run."""

import pytest

from footplate._api.running import Session
from footplate._errors import InputError
from hal.bench import ROLES
from sim_hw import faults

_EVERY_PART = dict.fromkeys(faults.KINDS, 2)


class SkippingSession(Session):
    """A session that skips its test when a fault is meant for a real device."""

    def inject(self, fault: str) -> None:
        try:
            device = faults.parse_from(fault, _EVERY_PART, 0).device
        except faults.FaultError as error:
            raise InputError(f"{fault}: {error}") from None
        if self._on_bench and not self.can_inject(device):
            pytest.skip(f"the bench has no simulated {device} to give a fault to")
        super().inject(fault)


def needed_roles(names: list[str]) -> set[str]:
    if unknown := set(names) - set(ROLES):
        raise InputError(f"needs: {min(unknown)} is not a role; choose from {', '.join(ROLES)}")
    return set(names)
