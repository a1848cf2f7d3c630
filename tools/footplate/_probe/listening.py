"""Listens to a bench's devices with every brake applied, and says what is wrong with each."""

import contextlib
import secrets

from footplate._probe.hints import NodeSearch
from footplate._probe.watch import Finding, Watch
from hal.bench import Bench, CanSettings
from hal.interfaces import Clock
from hal.opening import Ports, open_port_of, port_name
from hal.ports.base import AbsentPort, PortError
from hal.rig import Rig
from hal.samples import Commands

_FRAME_NS = 10_000_000


def listen(
    bench: Bench, ports: Ports, clock: Clock, span_ns: int, failures: dict[int, str]
) -> list[Finding]:
    """`failures` says why a device's port did not open, by the device's place in the bench."""
    rig = Rig(bench, ports, clock, boot_id=1 + secrets.randbelow(0xFFFF_FFFF))
    search = NodeSearch(bench, ports)
    watches = [
        Watch(device, status, failures.get(index, ""))
        for index, ((_, device), status) in enumerate(zip(bench.devices, rig.devices, strict=True))
    ]
    began_ns = due_ns = clock.now_ns()
    while due_ns < began_ns + span_ns:
        clock.wait_until(due_ns)
        inputs = rig.read()
        rig.keep_links_alive()
        rig.write(Commands())  # every brake applied
        serial, can = rig.traffic()
        for watch in watches:
            watch.take(inputs, serial, can)
        search.step(can, [one.device for one in watches if not one.heard], due_ns - began_ns)
        due_ns = max(due_ns, clock.now_ns() - _FRAME_NS // 2) + _FRAME_NS
    return [watch.finding(rig.now_ns, search) for watch in watches]


def open_available(bench: Bench, stack: contextlib.ExitStack) -> tuple[Ports, dict[int, str]]:
    ports, absent, failures = Ports(), Ports(), {}
    for index, (unit, device) in enumerate(bench.devices):
        try:
            open_port_of(device, unit, bench, ports, stack)
        except PortError as error:
            failures[index] = str(error)
            if isinstance(device, CanSettings):
                absent.can[device.bus] = AbsentPort([])
            else:
                absent.serial[port_name(device, unit)] = AbsentPort(b"")
    return Ports(absent.serial | ports.serial, absent.can | ports.can), failures
