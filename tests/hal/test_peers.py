"""Against canopen, pymodbus and python-can's slcan, in both directions, over pseudo-terminals."""

import contextlib
import select
import time

import can
import canopen
import pytest
from msgspec import structs
from pymodbus.client import ModbusSerialClient

import peers
from benching import MS, bench_of, in_background, samples_in, settings_for
from hal.bench import BusSettings
from hal.ports.clocks import MonotonicClock, SimulatedClock
from hal.protocols import relay_boards as boards
from hal.rig import Rig, open_ports
from hal.samples import ALL_RELEASED, Commands
from running import needs_ptys, scenario, wait_until
from sim_hw.server import serve

pytestmark = needs_ptys


@contextlib.contextmanager
def driving(bench):
    """Gives a way to run frames until one has what is wanted."""
    with open_ports(bench) as ports:
        clock = SimulatedClock()
        rig = Rig(bench, ports, clock, boot_id=1)
        links = [bus._port._raw for bus in ports.can.values()]

        def wait_for_reply():
            deadline_s = time.monotonic() + 0.2
            while time.monotonic() < deadline_s and not select.select(links, [], [], 0.001)[0]:
                if any(port._received for port in ports.serial.values()):
                    time.sleep(0.002)  # Modbus's silence
                    break
            time.sleep(0.002)

        def until(wanted, outputs=0):
            for _ in range(2000):
                inputs = rig.read()
                rig.write(Commands(outputs))
                # The rig's time waits for a reply, so that a busy machine is no fault.
                if any(one.sent for traffic in rig.traffic() for one in traffic.values()):
                    wait_for_reply()
                clock.wait_until(clock.now_ns() + 10 * MS)
                if found := [one for one in samples_in([inputs]) if wanted(one)]:
                    return found[0]
            raise AssertionError(rig.devices)

        yield until


@contextlib.contextmanager
def simulator(**protocols):
    chosen = scenario(driver="asleep")
    with serve(
        structs.replace(chosen, fitting=structs.replace(chosen.fitting, protocols=protocols))
    ) as server:
        clock = MonotonicClock()
        with in_background(lambda: server.serve_until(clock, clock.now_ns() + 10 * MS)):
            yield server


def field_is(name, value):
    return lambda sample: getattr(sample, name, None) == value


def test_the_can_drivers_work_with_canopen_nodes(tmp_path):
    with peers.joined_ports(tmp_path) as (ours, theirs), peers.canopen_network(theirs) as network:
        encoder = peers.canopen_encoder(network, 1)
        module, _ = peers.canopen_io_module(network, 10)
        bench = bench_of(settings_for("tachometer"), settings_for("brake"))
        bus = BusSettings(interface="slcan", channel=ours)
        with driving(structs.replace(bench, bus={"main": bus})) as until:
            until(field_is("continuous", True))
            encoder.sdo[0x6004].raw = 0x1_2345 + 6144
            assert until(lambda one: getattr(one, "turns", 0)).turns == 1.5
            until(field_is("contacts", ALL_RELEASED), ALL_RELEASED)
            assert module.sdo[0x1016][1].raw == 0x7F_0096
        for node in (encoder, module):
            node.nmt.stop_heartbeat()


def test_the_modbus_drivers_work_with_pymodbus_units_on_one_port(tmp_path):
    units = peers.modbus_unit(1, {}), peers.modbus_unit(2, {4: 0x2345, 5: 0x8001})
    with (
        peers.joined_ports(tmp_path) as (ours, theirs),
        peers.modbus_server(theirs, *units) as heard,
    ):
        layout = {"register": 4, "word_order": "low-first", "coding": "binary", "count_mm": 1}
        reader = settings_for("address", "modbus", port=ours, node=2, **layout)
        with driving(
            bench_of(settings_for("brake", "modbus", port=ours, feedback="coils"), reader)
        ) as until:
            reading = until(field_is("cell_m", 0.001))
            until(field_is("contacts", ALL_RELEASED), ALL_RELEASED)
            until(field_is("contacts", 0))
    assert reading.position_m == pytest.approx(74.5655)
    assert (boards.WATCHDOG_TICKS, [2]) in [(pdu.address, pdu.registers) for pdu in heard]


def test_the_modbus_encoder_works_with_a_pymodbus_unit(tmp_path):
    with (
        peers.joined_ports(tmp_path) as (ours, theirs),
        peers.modbus_server(theirs, peers.modbus_unit(1, {0: 1, 1: 0x2345})),
        driving(bench_of(settings_for("tachometer", "modbus", port=ours))) as until,
    ):
        assert until(field_is("continuous", True)).turns == 0


def test_canopen_can_use_the_virtual_nodes():
    with simulator() as server, peers.canopen_network(server.bench.bus["main"].channel) as network:
        encoder = network.add_node(1, peers.dictionary(peers.ENCODER))
        module = network.add_node(10, peers.dictionary(peers.IO_MODULE))
        encoder.sdo.RESPONSE_TIMEOUT = module.sdo.RESPONSE_TIMEOUT = 10
        assert (encoder.sdo[0x1000].raw & 0xFFFF, encoder.sdo[0x6001].raw) == (406, 8192)
        with pytest.raises(canopen.SdoAbortedError, match="0x06020000"):
            encoder.sdo.upload(0x6030, 1)
        module.sdo[0x1017].raw = 20
        module.nmt.send_command(1)
        network.send_message(0x20A, b"\7")
        wait_until(lambda: server.world.train.relays.closed == ALL_RELEASED)
        assert module.nmt.wait_for_heartbeat(10) == "OPERATIONAL"


def test_python_cans_slcan_back_end_can_use_the_virtual_adapter():
    options = {"bitrate": 500_000, "sleep_after_open": 0, "ignore_config": True}
    with (
        simulator() as server,
        can.Bus(server.bench.bus["main"].channel, "slcan", **options) as bus,
    ):
        request = bytes.fromhex("40 01 60 00 00 00 00 00")
        bus.send(can.Message(arbitration_id=0x602, data=request, is_extended_id=False))
        while (reply := bus.recv(10)).arbitration_id != 0x582:
            pass
        assert reply.data.hex(" ") == "43 01 60 00 00 20 00 00"


def test_pymodbus_can_use_the_virtual_units():
    with simulator(tachometer="modbus", brake="modbus") as server:
        relays, bench = server.world.train.relays, server.bench
        with ModbusSerialClient(bench.tachometer[0].port, baudrate=115_200, timeout=10) as client:
            for node in (1, 2):
                assert client.read_holding_registers(0, count=2, device_id=node).registers[0] < 512
            assert client.read_holding_registers(9, count=2).exception_code == 2
        with ModbusSerialClient(bench.brake[0].port, baudrate=115_200, timeout=10) as client:
            client.write_coils(0, [True] * 3)
            wait_until(lambda: relays.closed == ALL_RELEASED)
            assert client.read_discrete_inputs(0, count=4).bits[:4] == [True, True, True, False]
            client.write_register(boards.WATCHDOG_TICKS, 1)
            client.write_coil(boards.WATCHDOG_ON, True)
            wait_until(lambda: relays.closed == 0)
            assert client.read_coils(boards.TRIPPED).bits[0]
            assert client.write_coil(0, True).isError()
