"""The cab signal's coil: sample blocks over the safe link, or from a sound card or a file."""

import numpy as np

from hal.channels import ByteChannel
from hal.drivers.base import PORT_DOWN
from hal.drivers.link_device import LinkDriver
from hal.protocols import hdlc, payloads, safe_link
from hal.samples import CoilBlock, Commands, DeviceStatus, Inputs, Instant
from hal.settings import CoilLinkSettings, SoundSettings

_FULL_SCALE_COUNTS = 32768
_U32 = 0xFFFF_FFFF
_LONGEST_GAP_S = 60  # ages out whatever was shown
_SOUND_LATENCY_NS = (30_000_000, 250_000_000)  # usual and longest


class _Stream:
    """Numbers the blocks, so that a lost one is a gap of known length and not a splice."""

    def __init__(self, settings: CoilLinkSettings | SoundSettings) -> None:
        self._amps_a_count = settings.full_scale_amps / _FULL_SCALE_COUNTS
        self._offset_m = settings.antenna_offset_m
        self._next_sample: int | None = None

    def take(self, payload: bytes, end: Instant, inputs: Inputs) -> bool:
        block = payloads.decode_coil(payload)
        if block is None:
            return False
        amps = np.frombuffer(block.samples, "<i2") * self._amps_a_count
        lost = 0 if self._next_sample is None else (block.first_sample - self._next_sample) & _U32
        self._next_sample = block.first_sample + len(amps)
        lost = min(lost, _LONGEST_GAP_S * block.rate_hz)
        inputs.coil_blocks.append(CoilBlock(end, block.rate_hz, lost, amps, self._offset_m))
        return True


class CoilLinkDriver(LinkDriver):
    """Gives the coil's sample blocks as they arrive over the safe link."""

    kinds = (safe_link.COIL_BLOCK,)

    def __init__(
        self, settings: CoilLinkSettings, unit: int, channel: ByteChannel, boot_id: int
    ) -> None:
        super().__init__(settings, unit, channel, boot_id)
        self._stream = _Stream(settings)

    def _take(self, delivery: safe_link.Delivery, inputs: Inputs) -> bool:
        return self._stream.take(delivery.payload, delivery.sent, inputs)


class CoilSoundDriver:
    """Gives the coil's samples from a sound port. They carry no time, so arrival dates them."""

    def __init__(self, settings: SoundSettings, unit: int, channel: ByteChannel) -> None:
        self.status = DeviceStatus(settings.role, unit)
        self._channel = channel
        self._deframer = hdlc.Deframer()
        self._stream = _Stream(settings)

    def read(self, inputs: Inputs) -> None:
        traffic, now_ns = self._channel.traffic, inputs.now_ns
        usual_ns, longest_ns = _SOUND_LATENCY_NS
        end = Instant(now_ns - usual_ns, now_ns - longest_ns, now_ns)
        for payload in self._deframer.feed(traffic.received):
            if self._stream.take(payload, end, inputs):
                self.status.heard_ns = now_ns
        self.status.problem = "no sound comes from it" if traffic.up else PORT_DOWN

    def write(self, now_ns: int, commands: Commands) -> None:
        """A coil is told nothing."""
