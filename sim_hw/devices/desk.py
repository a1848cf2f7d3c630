"""A virtual driver's desk: the simulated driver reads its display and works its controls."""

import random

from msgspec import structs

from hal.bench import DeskSettings
from hal.protocols import payloads, safe_link
from sim_hw.devices.link_device import LinkDevice
from sim_hw.scenario import Scenario
from sim_hw.vehicle.driver import Driver
from sim_hw.vehicle.train import SimulatedTrain


class VirtualDesk(LinkDevice):
    """It reports the driver's controls, and the train lines if it is wired to them."""

    kind = safe_link.DESK_STATE
    period_ns = 97_000_000

    def __init__(
        self,
        settings: DeskSettings,
        unit: int,
        chance: random.Random,
        driver: Driver,
        train: SimulatedTrain,
        scenario: Scenario,
    ) -> None:
        super().__init__(settings, unit, chance)
        self._driver = driver
        self._train = train
        self._effort_lines = scenario.effort_lines

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        super().set_faults(faults, now_ns)
        faulty = self._driver.faulty_desks
        (faulty.add if faults else faulty.discard)(self.unit)

    def _payload(self, now_ns: int) -> bytes:
        controls, train = self._driver.procedures.controls, self._train
        if train.facing < 0:
            controls = structs.replace(controls, far_cab=True)
        if self._effort_lines:
            controls = structs.replace(
                controls, traction=train.traction_line, braking=train.braking_line
            )
        if "stuck" in self.faults:
            controls = structs.replace(controls, acknowledge=True)
        if "wrong" in self.faults:
            controls = structs.replace(controls, direction=-controls.direction)
        return payloads.encode_desk(controls)

    def _take(self, delivery: safe_link.Delivery, now_ns: int) -> None:
        if delivery.kind == safe_link.CARD_ECHO:
            self._driver.procedures.echo = payloads.decode_card(delivery.payload)
        elif delivery.kind == safe_link.DISPLAY and (
            display := payloads.decode_display(delivery.payload)
        ):
            self._driver.show(display, now_ns)
            self._driver.far_cab_wanted = display.far_cab
