"""What a probe hears on the bus of a sensor that only broadcasts."""

from collections import Counter

from hal.bench import BusSettings, CanSettings
from hal.drivers.dbc import SignalReader
from hal.ports.back_ends import bitrate_advice
from hal.protocols.canopen import EXTENDED, MAX_EXTENDED_ID, CanFrame
from hal.protocols.dbc import SOURCE_MASK
from hal.samples import DeviceStatus
from hal.settings.dbc import DbcSensor, DbcSettings

_MOST_IDS = 8


class CanListener:
    """Counts the bus's frames by their id."""

    def __init__(self, device: CanSettings) -> None:
        self._device = device
        self._ids: Counter[int] = Counter()
        self._reader: SignalReader | None = None
        if isinstance(device, DbcSensor):
            self._reader = SignalReader(device, "signal", DeviceStatus(device.role, 0))

    def take(self, frames: list[CanFrame]) -> None:
        self._ids.update(frame.id for frame in frames)
        if self._reader:
            self._reader.read(frames, 0)

    def reading(self) -> dict[str, object]:
        """A DBC signal's last value as the file gives it, to compare with the sensor's own tool."""
        device, reader = self._device, self._reader
        if not isinstance(device, DbcSensor) or reader is None or reader.latest is None:
            return {}
        value = float(f"{reader.signal.value(reader.latest):.10g}")
        return {"value": value, "unit": device.unit or reader.signal.unit}

    def explain(self, problem: str, bus: BusSettings) -> str:
        device = self._device
        if not self._ids:
            return problem or (
                f"the bus is silent; check the bitrate ({bitrate_advice(bus)}), the power, the "
                "wiring and the 120 ohm terminators"
            )
        heard = ", ".join(_id_text(number) for number, _ in self._ids.most_common(_MOST_IDS))
        if problem or not isinstance(device, DbcSettings):
            return problem or f"its driver makes nothing of the bus's frames ({heard})"
        signal, sources = device.measured, self._sources(device)
        if not sources:
            return (
                f"the message of {signal.name} ({_id_text(signal.id)}) does not come, though "
                f"others do ({heard}); check the sensor's power, and that the file is its own"
            )
        if device.source is not None and device.source not in sources:
            return f"source {device.source} is silent, but {_listed(sources)} sent it; check source"
        if signal.pages:
            return f"its message comes, but the multiplexer never selects {signal.name}"
        return f"{signal.name} comes, but not the entry's other signals; check their names"

    def remark(self) -> str:
        device = self._device
        if not isinstance(device, DbcSettings) or device.source is not None:
            return ""
        sources = self._sources(device)
        several = f"the sources {_listed(sources)} all send its message; choose one with source"
        return several if len(sources) > 1 else ""

    def _sources(self, device: DbcSettings) -> set[int]:
        mask, wanted = device.measured.id_mask, device.measured.id
        return {number & SOURCE_MASK for number in self._ids if not (number ^ wanted) & mask}


def _id_text(number: int) -> str:
    return f"0x{number & MAX_EXTENDED_ID:0{8 if number & EXTENDED else 3}X}"


def _listed(numbers: set[int]) -> str:
    return ", ".join(map(str, sorted(numbers)))
