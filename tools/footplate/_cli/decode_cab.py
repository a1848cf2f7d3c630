"""`footplate decode cab`: the controller's cab-signal receiver on a recording of the coil."""

from __future__ import annotations

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from firmware_py.model.ddx import DdxMessage
from firmware_py.model.track_codes import CodeTables, System
from footplate._cli import output
from footplate._cli.options import Json, require_between
from footplate._errors import InputError
from footplate._files import typed
from footplate._files.wav import Wav, open_wav

if TYPE_CHECKING:
    from firmware_py.cab_signal import CoilReceiver, Report

_SIDES = {"left": "1", "right": "2"}


class ShiftSystem(StrEnum):
    shift_4 = "shift-4"
    shift_18 = "shift-18"


def decode_cab(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The coil's WAV file; - is standard input.")
    ],
    full_scale: Annotated[
        float, typer.Option(metavar="AMPS", help="The rail current at the largest sample value.")
    ] = 20.0,
    channel: Annotated[
        str, typer.Option(metavar="N", help="The coil's channel: from 1 up, or left or right.")
    ] = "1",
    codes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Code tables, in place of the built-in.")
    ] = None,
    system: Annotated[
        ShiftSystem | None,
        typer.Option(help="What 550 to 850 Hz carry. Default: the more restrictive meaning."),
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="With --json, print joints and DDX messages too.")
    ] = False,
    as_json: Json = False,
) -> int:
    require_between("--full-scale", full_scale, 0.01, 10_000)
    from firmware_py.cab_signal import CodeChange

    tables = typed.load(codes, CodeTables) if codes else CodeTables()
    with open_wav(file) as wav:
        index, receiver = _channel_index(channel, wav), _receiver(wav, tables)
        receiver.settle_system(System(system) if system else None)
        found_code, unusable = False, 0
        for samples in wav.blocks(index):
            unusable += int(np.count_nonzero(~np.isfinite(samples)))
            with np.errstate(over="ignore", invalid="ignore"):
                amps = samples * full_scale
            for report in receiver.feed(amps):
                found_code |= isinstance(report, CodeChange)
                _print(report, wav.rate_hz, everything, as_json)
    if not receiver.samples:
        raise InputError(f"{wav.name}: holds no samples; record it again")
    _remark(wav, receiver.samples / wav.rate_hz, found_code, unusable)
    return 0


def _channel_index(channel: str, wav: Wav) -> int:
    numbers = [str(number + 1) for number in range(wav.channels)]
    wanted = _SIDES.get(channel.lower(), channel)
    if wanted not in numbers:
        choice = "it is mono, so give 1" if wav.channels == 1 else f"give 1 to {wav.channels}"
        raise InputError(f"{wav.name}: has no --channel {channel}; {choice}")
    return numbers.index(wanted)


def _receiver(wav: Wav, tables: CodeTables) -> CoilReceiver:
    from firmware_py.cab_signal import CoilReceiver
    from firmware_py.cab_signal.receiver import MAX_RATE_HZ, MIN_RATE_HZ

    if not MIN_RATE_HZ <= wav.rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{wav.name}: is sampled at {wav.rate_hz} Hz; "
            f"record at {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
        )
    return CoilReceiver(wav.rate_hz, tables)


def _remark(wav: Wav, seconds: float, found_code: bool, unusable: int) -> None:
    if wav.is_cut_short:
        output.note(f"{wav.name}: ends after {seconds:.2f} s, sooner than its header says")
    if unusable:
        output.note(f"{wav.name}: {unusable} samples are not numbers, and were read as 0")
    if not found_code:
        hint = "--full-scale" + (" and --channel" if wav.channels > 1 else "")
        output.note(f"{wav.name}: no code in {seconds:.2f} s; if there is one, check {hint}")


def _print(report: Report, rate_hz: int, everything: bool, as_json: bool) -> None:
    from firmware_py.cab_signal import CodeChange
    from footplate._api.cab import record_of

    time_s = round(report.sample / rate_hz, 3)
    if not as_json:
        print(output.event_line(time_s, *_describe(report, rate_hz)))
    elif everything or isinstance(report, CodeChange):
        output.print_json(record_of(report, rate_hz))
    sys.stdout.flush()  # the input may be a live recorder


def _describe(report: Report, rate_hz: int) -> tuple[str, str]:
    from firmware_py.cab_signal import DdxChange, Joint
    from footplate._api.cab import joint_times_s

    if isinstance(report, Joint):
        return "joint", "from {earliest_s} to {latest_s} s".format(**joint_times_s(report, rate_hz))
    if isinstance(report, DdxChange):
        return ("DDX", _describe_message(report.message)) if report.message else ("no DDX", "")
    if report.code is None:
        return "no code", ""
    system, carrier_hz, low_hz, aspect = report.code
    frequencies = [f"{hz:g} Hz" for hz in (carrier_hz, low_hz) if hz]
    return f"code {aspect}", ", ".join([system, *frequencies])


def _describe_message(message: DdxMessage) -> str:
    from footplate._api.cab import ddx_items

    items = [f"{name}={value}" for name, value in ddx_items(message).items() if name != "blocks"]
    blocks = [
        f"{block.length_m} m at {block.speed_kmh} km/h and {block.gradient_permille} per mille"
        for block in message.blocks
    ]
    return f"{' '.join(items)}; blocks of {', '.join(blocks)}"
