"""The devices that speak by themselves: CANopen nodes, the safe link, GNSS and sound."""

from typing import Annotated

from msgspec import Meta

from hal.settings.base import (
    NEW_WHEEL_MM,
    AntennaOffsetM,
    Baud,
    DeviceSettings,
    DiameterMm,
    FullScaleAmps,
    LatencyMs,
    LinkId,
    Name,
    NodeId,
    NodeSettings,
    OnWheel,
    SerialSettings,
)


class EncoderSettings(NodeSettings, OnWheel, frozen=True, kw_only=True, tag="cia406"):
    role = "tachometer"
    wheel_diameter_mm: DiameterMm = NEW_WHEEL_MM
    wheel_range_mm: tuple[DiameterMm, DiameterMm] | None = None
    reversed: bool = False
    inspect: bool = False  # as for a brake

    def __post_init__(self) -> None:
        self._check_wheel()


class BrakeSettings(NodeSettings, frozen=True, kw_only=True, tag="cia401"):
    role = "brake"
    watchdog_ms: Annotated[int, Meta(ge=30, le=200)] = 150
    host_node: NodeId = 127
    series_contacts: bool = False  # outputs 5 to 7 repeat 1 to 3
    # Whether the set-up asks how the node is configured. A bench file's default is true. This one
    # is for the simulator's nodes, and for recordings that hold no answers to those questions.
    inspect: bool = False


class GnssSettings(SerialSettings, frozen=True, kw_only=True, tag="nmea"):
    role = "gnss"
    baud: Baud = 38_400
    # From a fix's instant to its first byte: least, usual and most
    latency_ms: tuple[LatencyMs, LatencyMs, LatencyMs] = (0, 60, 250)
    antenna_offset_m: AntennaOffsetM = 0.0

    def __post_init__(self) -> None:
        if sorted(self.latency_ms) != list(self.latency_ms):
            raise ValueError("latency_ms must be [least, usual, most]")


class LinkSettings(SerialSettings, frozen=True, kw_only=True, tag="safe-link"):
    baud: Baud = 460_800
    source: LinkId


class AddressSettings(LinkSettings, frozen=True, kw_only=True):
    role = "address"
    source: LinkId = 16
    antenna_offset_m: AntennaOffsetM = 0.0


class BaliseSettings(LinkSettings, frozen=True, kw_only=True):
    role = "balise"
    source: LinkId = 32
    ctcs: bool = True  # read packet 44 of a version 1 telegram as CTCS
    antenna_offset_m: AntennaOffsetM = 0.0


class DeskSettings(LinkSettings, frozen=True, kw_only=True):
    role = "desk"
    source: LinkId = 48


class CardSettings(LinkSettings, frozen=True, kw_only=True):
    role = "card"
    source: LinkId = 64


class RadioSettings(LinkSettings, frozen=True, kw_only=True):
    role = "radio"
    source: LinkId = 96


class CoilLinkSettings(LinkSettings, frozen=True, kw_only=True):
    role = "cab"
    source: LinkId = 80
    full_scale_amps: FullScaleAmps = 20.0
    antenna_offset_m: AntennaOffsetM = 0.0


class SoundSettings(DeviceSettings, frozen=True, kw_only=True):
    role = "cab"
    channel: Annotated[int, Meta(ge=1, le=64)] = 1
    full_scale_amps: FullScaleAmps = 20.0
    antenna_offset_m: AntennaOffsetM = 0.0


class SoundCardSettings(SoundSettings, frozen=True, kw_only=True, tag="sound-card"):
    device: Name | int | None = None  # the system's default
    rate_hz: Annotated[int, Meta(ge=8000, le=96_000)] = 48_000


class WavSettings(SoundSettings, frozen=True, kw_only=True, tag="wav"):
    file: Name
