"""Brake interface: a CiA 401 I/O module whose heartbeat consumer is the watchdog.

The brake has the first eight outputs and inputs. Any other output in their PDO is held off.
"""

from hal.channels import CanChannel
from hal.drivers import canopen_pdos as pdos
from hal.drivers.base import SetupError
from hal.drivers.canopen_node import CanopenDriver, Setup, optional
from hal.drivers.canopen_pdos import Steps, attempt
from hal.protocols import canopen
from hal.protocols.canopen import CanFrame, Mapping
from hal.protocols.relay_boards import SECOND_SHIFT, with_second_contacts
from hal.samples import ALL_RELEASED, JOG, BrakeFeedback, Commands, Inputs
from hal.settings import BrakeSettings

_FEEDBACK_PERIOD_MS = 20
_GO_PRE_OPERATIONAL = 0
_RPDO, _TPDO = 0x1400, 0x1800
_INPUTS, _OUTPUTS = 0x6000, 0x6200
# The profile offers the same channels in groups of 1, 2 or 4 bytes, and singly, at these offsets.
_GROUPS = {1: 0x000, 2: 0x100, 4: 0x120}
_SINGLY = 0x020
# Offsets from a group's index
_POLARITY, _ERROR_MODE, _ERROR_VALUE, _FILTER = 2, 6, 7, 8
_HAS_INPUTS = 0x01  # in the device's kind
_MOST_PDO_BYTES = 8


class Cia401Driver(CanopenDriver):
    """Sends the brake outputs and the controller's heartbeat, and reads the contacts back."""

    profile = 401

    def __init__(self, settings: BrakeSettings, unit: int, channel: CanChannel) -> None:
        super().__init__(settings, unit, channel)
        self._watchdog = settings.host_node << 16 | settings.watchdog_ms
        self._series = settings.series_contacts
        self._inspect = settings.inspect
        self._known_off = False
        self._heartbeat = canopen.heartbeat(settings.host_node, canopen.OPERATIONAL)
        self._group_bytes = 1
        self._guessed_bytes = 1  # of the outputs' PDO, for a module that does not tell
        self._output_frames = self._frames(canopen.RPDO1 + settings.node, 0, 1)
        self._input_shift = self._inverted_inputs = 0
        self._needs_sync = False

    def write(self, now_ns: int, commands: Commands) -> None:
        # The heartbeat goes first: a module starts to watch only once it has seen one.
        # One that ignores outputs must go unfed until they are known to be off.
        if commands.feed_watchdog and (self.running or self._known_off):
            self._channel.send(self._heartbeat)
        outputs = commands.outputs if self.running and commands.feed_watchdog else 0
        self._known_off = self._known_off and not outputs
        self._channel.send(self._output_frames[outputs])
        if self._needs_sync and self.running:
            self._channel.sync()

    def apply_brakes(self) -> None:
        """Goes straight to the port, since the frame's traffic may be half built."""
        self._channel.port.write([self._output_frames[0]])

    def _with_second_contacts(self, outputs: int) -> int:
        return with_second_contacts(outputs) if self._series else outputs

    def _frames(self, can_id: int, shift: int, size: int) -> list[CanFrame]:
        """The PDO for each value of the outputs."""
        values = map(self._with_second_contacts, range((ALL_RELEASED | JOG) + 1))
        fitted = (value << shift & (1 << 8 * size) - 1 for value in values)
        return [CanFrame(can_id, value.to_bytes(size, "little")) for value in fitted]

    def _begin(self, now_ns: int) -> None:
        # While the module may still listen: the set-up begins by making it deaf to outputs.
        self._channel.send(self._output_frames[0])
        super()._begin(now_ns)

    def _configure(self) -> Setup:
        used = self._with_second_contacts(ALL_RELEASED | JOG)
        if self._inspect:
            yield from self._find_outputs(used)
        size = self._group_bytes
        outputs, every = _OUTPUTS + _GROUPS[size], (1 << 8 * size) - 1
        yield canopen.write(outputs, 1, 0, size)
        self._known_off = True
        # A module without these objects has the safe values built in.
        mode, value = outputs + _ERROR_MODE, outputs + _ERROR_VALUE
        yield from optional(canopen.write(mode, 1, every, size))
        yield from optional(canopen.write(value, 1, 0, size))
        if (yield from optional(canopen.read(value, 1))) & used:
            raise SetupError(f"its outputs would stay on after an error (object {value:04X})")
        if self._inspect:
            yield from _require(mode, used, "its outputs would stay on after an error")
            yield from optional(canopen.write(outputs + _FILTER, 1, every, size))
            yield from _require(outputs + _FILTER, used, "it ignores some of its outputs")
        # Pre-operational after a trip, so that a late "release" frame does nothing.
        yield from optional(canopen.write(0x1029, 1, _GO_PRE_OPERATIONAL, 1))
        yield canopen.write(0x1016, 1, self._watchdog, 4)
        watchdog = yield canopen.read(0x1016, 1)
        if watchdog != self._watchdog:
            raise SetupError(f"its watchdog reads back {watchdog:08X}, not {self._watchdog:08X}")
        if self._inspect:
            yield from self._fit_outputs()
            yield from self._fit_inputs()
        else:
            yield from self._pace_feedback()

    def _find_outputs(self, used: int) -> Setup:
        """Only reads: with inverted outputs, writing 0 would release the brake."""
        for size, offset in _GROUPS.items():
            polarity = _OUTPUTS + offset + _POLARITY
            if (yield from optional(canopen.read(polarity, 1))) & used:
                raise SetupError(
                    f"its outputs are inverted (object {polarity:04X}), so a restart would "
                    "release the brake; store 0 there"
                )
            if (yield from attempt(canopen.read(_OUTPUTS + offset, 1))) is not None:
                self._group_bytes = size
                return

    def _fit_outputs(self) -> Setup:
        usual_id = canopen.RPDO1 + self._node
        yield from pdos.disable(_RPDO, usual_id)
        shift, size = yield from self._map_channels(_RPDO, _OUTPUTS)
        if not size:  # the profile's default maps every group of outputs, as far as they fit
            groups = yield from optional(canopen.read(_OUTPUTS + _GROUPS[self._group_bytes], 0))
            size = max((groups & 0xFF) * self._group_bytes, self._guessed_bytes)
        at_once = yield from pdos.set_type(_RPDO, canopen.ON_PROFILE_EVENT, canopen.ON_VENDOR_EVENT)
        if not at_once and (yield from attempt(canopen.read(_RPDO, 2))) is not None:
            raise SetupError("it obeys its outputs' PDO only at a SYNC (object 1400:02)")
        can_id = yield from pdos.enable(_RPDO, usual_id)
        self._output_frames = self._frames(can_id, shift, min(size, _MOST_PDO_BYTES))

    def _fit_inputs(self) -> Setup:
        usual_id = canopen.TPDO1 + self._node
        yield from pdos.disable(_TPDO, usual_id)
        self._input_shift, _ = yield from self._map_channels(_TPDO, _INPUTS)
        yield from optional(canopen.write(_TPDO, 3, 0, 2))  # the inhibit time
        yield from self._pace_feedback()
        self._pdo_id = yield from pdos.enable(_TPDO, usual_id)
        polarity = _INPUTS + _GROUPS[self._group_bytes] + _POLARITY
        self._inverted_inputs = yield from optional(canopen.read(polarity, 1))

    def _map_channels(self, pdo: int, index: int) -> Steps[tuple[int, int]]:
        """The bit at which the channels begin, and the PDO's bytes, or 0 if it does not tell."""
        mapping = yield from pdos.read_mapping(pdo)
        if mapping is None:
            return 0, 0
        wired = ALL_RELEASED if index == _INPUTS else ALL_RELEASED | JOG
        channels = self._with_second_contacts(wired).bit_length()
        if (shift := _first_channel(mapping, index, channels)) is None:
            entry = index + _GROUPS[self._group_bytes] << 16 | 1 << 8 | 8 * self._group_bytes
            mapping = yield from pdos.remap(pdo, mapping, entry)
            shift = _first_channel(mapping, index, channels)
        if shift is None:
            name = "inputs" if index == _INPUTS else "outputs"
            raise SetupError(f"its PDO lacks {name} 1 to {channels}, and cannot be remapped")
        return shift, mapping.size

    def _pace_feedback(self) -> Setup:
        """By the module's own timer, or else by SYNC."""
        on_event = yield from pdos.set_type(
            _TPDO, canopen.ON_PROFILE_EVENT, canopen.ON_VENDOR_EVENT
        )
        timer = yield from attempt(canopen.write(_TPDO, 5, _FEEDBACK_PERIOD_MS, 2))
        self._needs_sync = (timer is None or not on_event) and (
            yield from pdos.set_type(_TPDO, canopen.ON_EVERY_SYNC)
        )
        if self._needs_sync:
            yield from pdos.listen_to_sync()
        elif timer is None and not self._device_kind & _HAS_INPUTS:
            raise SetupError("it has no inputs to read the contacts back; use a module with some")
        elif timer is None:
            raise SetupError("it sends its inputs neither on a timer nor at SYNC (object 1800)")

    def _take_emergency(self, code: int | None, now_ns: int) -> None:
        if code == canopen.PDO_TOO_SHORT:
            self._guessed_bytes = len(self._output_frames[0].data) + 1
            self._give_up(f"it ignores its outputs: {canopen.emergency_text(code)}", now_ns)
        else:
            super()._take_emergency(code, now_ns)

    def _take_pdo(self, data: bytes, inputs: Inputs) -> bool:
        if 8 * len(data) <= self._input_shift:
            return False
        closed = int.from_bytes(data, "little") >> self._input_shift ^ self._inverted_inputs
        second = closed >> SECOND_SHIFT & ALL_RELEASED if self._series else None
        inputs.brakes.append(
            BrakeFeedback(self.status.unit, self._channel.since_ns, closed & ALL_RELEASED, second)
        )
        return True


def _require(index: int, bits: int, otherwise: str) -> Setup:
    """A module that has this object must have these bits set in it."""
    value = yield from attempt(canopen.read(index, 1))
    if value is not None and ~value & bits:
        raise SetupError(f"{otherwise} (object {index:04X})")


def _first_channel(mapping: Mapping, index: int, channels: int) -> int | None:
    """The bit of a PDO at which so many channels follow one another, from the first."""
    for offset in _GROUPS.values():
        if len(bits := mapping.find(index + offset, 1)) >= channels:
            return bits.start
    singles = [mapping.find(index + _SINGLY, 1 + channel) for channel in range(channels)]
    first = singles[0].start
    in_a_row = singles == [range(bit, bit + 1) for bit in range(first, first + channels)]
    return first if in_a_row else None
