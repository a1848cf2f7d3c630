"""`footplate probe`."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from footplate._cli import output
from footplate._cli.options import Json, require_between
from footplate._errors import InputError
from hal.ports.clocks import MonotonicClock

if TYPE_CHECKING:
    from footplate._probe.watch import Finding

_STABLE_NAMES = Path("/dev/serial/by-id")


def probe(
    bench: Annotated[Path | None, typer.Argument(metavar="[BENCH]", help="A bench file.")] = None,
    ports: Annotated[
        bool, typer.Option("--ports", help="List this machine's serial ports, and open none.")
    ] = False,
    duration: Annotated[float, typer.Option(metavar="SECONDS", help="How long to listen.")] = 3.0,
    as_json: Json = False,
) -> int:
    if ports == (bench is not None):
        raise InputError("probe: give either a bench file, or --ports to list the serial ports")
    require_between("--duration", duration, 0.1, 3600)
    return _list_ports(as_json) if bench is None else _probe_bench(bench, duration, as_json)


def _probe_bench(path: Path, duration_s: float, as_json: bool) -> int:
    from footplate._files import benches
    from footplate._probe.listening import listen, open_available

    bench = benches.load(path)
    if not bench.devices:
        raise InputError(f"{path}: lists no real device; add one, such as [[gnss]] with its port")
    if bench.virtual:
        output.note(f"Left out, as they are virtual: {', '.join(bench.virtual)}")
    if ended := benches.ended_simulator(bench):
        output.note(f"footplate: warning: {path}: {ended}")
    with contextlib.ExitStack() as stack:
        ports, failures = open_available(bench, stack)
        findings = listen(bench, ports, MonotonicClock(), round(duration_s * 1e9), failures)
    if as_json:
        output.print_json({"devices": findings})
    else:
        for finding in findings:
            print(output.plain(_describe(finding)))
    return 0 if all(finding.ok for finding in findings) else 1


def _describe(finding: Finding) -> str:
    reading = ", ".join(f"{key} {value}" for key, value in finding.reading.items())
    line = (
        f"{finding.name:<15} {finding.protocol:<13} {'ok' if finding.ok else 'NOT OK':<6} "
        f"{finding.rate_hz:6.1f} Hz {finding.errors:4} errors  {reading}"
    ).rstrip()
    return f"{line}\n    {finding.hint}" if finding.hint else line


def _list_ports(as_json: bool) -> int:
    from serial.tools.list_ports import comports

    stable = {str(link.resolve()): str(link) for link in sorted(_STABLE_NAMES.glob("*"))}
    ports = [
        {
            "port": stable.get(port.device, port.device),
            "device": port.device,
            "description": "" if port.description == "n/a" else port.description,
            "permitted": os.name != "posix" or os.access(port.device, os.R_OK | os.W_OK),
        }
        for port in sorted(comports())
    ]
    if as_json:
        output.print_json({"ports": ports})
        return 0
    for port in ports:
        remark = "" if port["permitted"] else " (no permission; join the group that owns it)"
        print(output.plain(f"{port['port']}  {port['description']}".rstrip() + remark))
    if not ports:
        print("This machine shows no serial port. Plug an adapter in, or try `footplate sim`.")
    return 0
