"""What the entries of a bench file have in common."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from msgspec import Meta, Struct

NodeId = Annotated[int, Meta(ge=1, le=127)]
Baud = Annotated[int, Meta(ge=300, le=12_000_000)]
LinkId = Annotated[int, Meta(ge=2, le=255)]
Name = Annotated[str, Meta(min_length=1)]
DiameterMm = Annotated[float, Meta(ge=20, le=2500)]
AntennaOffsetM = Annotated[float, Meta(ge=0, le=2000)]
FullScaleAmps = Annotated[float, Meta(ge=0.1, le=10_000)]
LatencyMs = Annotated[int, Meta(ge=0, le=2000)]

ROLES = (
    "tachometer",
    "brake",
    "address",
    "balise",
    "desk",
    "card",
    "cab",
    "gnss",
    "gyro",
    "radio",
    "accelerometer",
    "radar",
    "traction",
)
NEW_WHEEL_MM = 840.0
WORN_WHEEL_MM = 770.0


class Settings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class BusSettings(Settings, frozen=True, kw_only=True):
    interface: Name
    channel: Name | int
    bitrate: Annotated[int, Meta(ge=10_000, le=1_000_000)] = 500_000
    baud: Baud = 115_200  # of an slcan adapter's serial side
    options: dict[str, Any] = {}  # the python-can back end's own keys

    def __post_init__(self) -> None:
        if self.options and self.interface == "slcan":
            raise ValueError("slcan has no options; the keys here are channel, bitrate and baud")
        for key in self.options.keys() & {"interface", "channel", "bitrate", "ignore_config"}:
            raise ValueError(f"{key} cannot be among the options; remove it there")
        if self.interface == "socketcan" and self.options.get("receive_own_messages"):
            raise ValueError(
                "receive_own_messages would make a dead bus look alive on socketcan; remove it"
            )


class DeviceSettings(Settings, frozen=True, kw_only=True, tag_field="protocol"):
    role: ClassVar[str]


class CanSettings(DeviceSettings, frozen=True, kw_only=True):
    bus: Name


class NodeSettings(CanSettings, frozen=True, kw_only=True):
    node: NodeId


class SerialSettings(DeviceSettings, frozen=True, kw_only=True):
    port: Name
    baud: Baud


class OnWheel:
    """The wheel's size, for a tachometer's settings.

    A struct takes fields from one base only, so each subclass declares the two fields itself.
    """

    __slots__ = ()

    if TYPE_CHECKING:

        @property
        def wheel_diameter_mm(self) -> float: ...

        @property
        def wheel_range_mm(self) -> tuple[float, float] | None: ...

    def _check_wheel(self) -> None:
        smallest_mm, largest_mm = self.diameter_bounds_mm
        if not smallest_mm <= self.wheel_diameter_mm <= largest_mm:
            raise ValueError("wheel_range_mm must be [smallest, largest] round wheel_diameter_mm")

    @property
    def diameter_bounds_mm(self) -> tuple[float, float]:
        if self.wheel_range_mm is not None:
            return self.wheel_range_mm
        if WORN_WHEEL_MM <= self.wheel_diameter_mm <= NEW_WHEEL_MM:
            return WORN_WHEEL_MM, NEW_WHEEL_MM
        return self.wheel_diameter_mm * WORN_WHEEL_MM / NEW_WHEEL_MM, self.wheel_diameter_mm
