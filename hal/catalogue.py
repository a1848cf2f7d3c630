"""Every kind of device, in one table. Bench files, the rig and the simulator all follow it."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from hal import settings
from hal.drivers import (
    address_receiver,
    balise_reader,
    card_reader,
    cia401,
    cia406,
    coil,
    dbc,
    dbc_wheel,
    desk,
    gnss,
    modbus_sensors,
    plugin,
    quadrature,
    radar,
    radio,
    relay_board,
    relay_watchdogs,
    traction,
    wcs,
    witmotion,
)
from hal.drivers.base import Driver
from hal.settings import DeviceSettings, plugins
from hal.settings import dbc as dbc_settings


class Kind(NamedTuple):
    """One protocol in one role. The settings class names both."""

    settings: type[DeviceSettings]
    driver: Callable[..., Driver]
    # Module and class among the simulator's devices. It is a name, since `hal` may not import them.
    virtual: str | None = None
    virtual_keys: Mapping[str, Any] = {}  # its settings on a simulated train, where not the default
    twin: str | None = None  # in place of `virtual`, where only a user's entry says what to play


_DBC_TWIN = "dbc_twin.DbcTwin"
_SERIAL_TWIN, _CAN_TWIN = "plugin_twin.SerialTwin", "plugin_twin.CanTwin"
_BOARD = {"feedback": "inputs", "relays": 8}

# A role's first kind is its usual one.
KINDS = (
    Kind(settings.EncoderSettings, cia406.Cia406Driver, "encoder.VirtualEncoder"),
    Kind(
        settings.ModbusEncoderSettings,
        modbus_sensors.ModbusEncoderDriver,
        "polled_sensors.VirtualModbusEncoder",
        {"steps_per_turn": 8192, "range_turns": 4096},
    ),
    Kind(
        quadrature.QuadratureSettings,
        quadrature.QuadratureDriver,
        "quadrature.VirtualCounter",
        {"pulses_per_turn": 100},
    ),
    Kind(
        settings.BrakeSettings, cia401.Cia401Driver, "brake_module.VirtualBrakeModule", {"node": 10}
    ),
    Kind(
        settings.WatchdogRelaySettings,
        relay_watchdogs.WatchdogRelayDriver,
        "relay_boards.VirtualWatchdogBoard",
        _BOARD,
    ),
    Kind(
        settings.TimedRelaySettings,
        relay_watchdogs.TimedRelayDriver,
        "relay_boards.VirtualTimedBoard",
        _BOARD,
    ),
    Kind(
        settings.PlainRelaySettings,
        relay_board.RelayDriver,
        "relay_boards.VirtualRelayBoard",
        _BOARD | {"accept_no_watchdog": True},
    ),
    Kind(
        settings.AddressSettings,
        address_receiver.AddressReceiverDriver,
        "address_receiver.VirtualAddressReceiver",
    ),
    Kind(
        settings.ModbusReaderSettings,
        modbus_sensors.ModbusReaderDriver,
        "polled_sensors.VirtualModbusReader",
        {"count_mm": 5, "bits": 28, "coding": "gray", "valid_bit": 31},
    ),
    Kind(settings.WcsSettings, wcs.WcsDriver, "polled_sensors.VirtualWcsHead"),
    Kind(
        settings.BaliseSettings,
        balise_reader.BaliseReaderDriver,
        "balise_reader.VirtualBaliseReader",
    ),
    Kind(settings.DeskSettings, desk.DeskDriver, "desk.VirtualDesk"),
    Kind(settings.CardSettings, card_reader.CardReaderDriver, "card_reader.VirtualCardReader"),
    Kind(settings.CoilLinkSettings, coil.CoilLinkDriver, "coil.VirtualCoil"),
    Kind(settings.SoundCardSettings, coil.CoilSoundDriver),
    Kind(settings.WavSettings, coil.CoilSoundDriver),
    Kind(settings.GnssSettings, gnss.GnssDriver, "gnss_receiver.VirtualGnssReceiver"),
    Kind(witmotion.GyroSettings, witmotion.WitMotionDriver, "gyro.VirtualGyro"),
    Kind(settings.RadioSettings, radio.RadioDriver, "radio.VirtualRadio"),
    Kind(
        witmotion.AccelerometerSettings,
        witmotion.AccelerometerDriver,
        "accelerometer.VirtualAccelerometer",
    ),
    Kind(radar.RadarSettings, radar.RadarDriver, "radar.VirtualRadar"),
    Kind(
        traction.TractionSettings,
        traction.Cia401TractionDriver,
        "traction.VirtualTractionModule",
        {"node": 11},
    ),
    Kind(
        traction.ModbusTractionSettings,
        traction.ModbusTractionDriver,
        "traction.VirtualModbusTraction",
    ),
    Kind(dbc_settings.DbcTachometer, dbc_wheel.driver_for, twin=_DBC_TWIN),
    Kind(dbc_settings.DbcGnss, dbc.GnssDriver, twin=_DBC_TWIN),
    Kind(dbc_settings.DbcGyro, dbc.GyroDriver, twin=_DBC_TWIN),
    Kind(dbc_settings.DbcAccelerometer, dbc.AccelerometerDriver, twin=_DBC_TWIN),
    Kind(dbc_settings.DbcRadar, dbc.RadarDriver, twin=_DBC_TWIN),
    Kind(plugins.PluginTachometer, plugin.PluginDriver, twin=_SERIAL_TWIN),
    Kind(plugins.PluginAddress, plugin.PluginDriver, twin=_SERIAL_TWIN),
    Kind(plugins.PluginGnss, plugin.PluginDriver, twin=_SERIAL_TWIN),
    Kind(plugins.PluginGyro, plugin.PluginDriver, twin=_SERIAL_TWIN),
    Kind(plugins.PluginAccelerometer, plugin.PluginDriver, twin=_SERIAL_TWIN),
    Kind(plugins.PluginRadar, plugin.PluginDriver, twin=_SERIAL_TWIN),
    Kind(plugins.CanPluginTachometer, plugin.CanPluginDriver, twin=_CAN_TWIN),
    Kind(plugins.CanPluginAddress, plugin.CanPluginDriver, twin=_CAN_TWIN),
    Kind(plugins.CanPluginGnss, plugin.CanPluginDriver, twin=_CAN_TWIN),
    Kind(plugins.CanPluginGyro, plugin.CanPluginDriver, twin=_CAN_TWIN),
    Kind(plugins.CanPluginAccelerometer, plugin.CanPluginDriver, twin=_CAN_TWIN),
    Kind(plugins.CanPluginRadar, plugin.CanPluginDriver, twin=_CAN_TWIN),
)
BY_SETTINGS = {kind.settings: kind for kind in KINDS}


def kinds_for(role: str) -> dict[str, Kind]:
    """By the protocol's name in a bench file, the usual one first."""
    own = (kind for kind in KINDS if kind.settings.role == role)
    return {str(kind.settings.__struct_config__.tag): kind for kind in own}
