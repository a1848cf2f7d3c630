"""What a `dbc` sensor cannot do for the controller, as far as its database shows."""

import math
from collections.abc import Iterator

from footplate._files.layout_warnings import LayoutWarning
from hal.bench import Bench
from hal.settings.dbc import SLOWEST_WHEEL_CYCLE_MS, DbcMotion, DbcSettings, DbcTachometer

# A slower one is mostly too old to be used.
_SLOWEST_CYCLES_MS = {"accelerometer": 100, "gyro": 100, "radar": 200, "gnss": 2000}
_COARSE_MPS = 0.03  # the speed below which a train counts as standing
_COARSE_M = 0.2


def too_slow(entry: DbcSettings) -> str:
    cycle_ms = entry.stated_cycle_ms or 0
    slowest_ms = _SLOWEST_CYCLES_MS.get(entry.role, SLOWEST_WHEEL_CYCLE_MS)
    if cycle_ms <= slowest_ms:
        return ""
    return (
        f"{entry.measured.name} comes every {cycle_ms:g} ms, and a run needs it every "
        f"{slowest_ms} ms; make the sensor faster, and say so in cycle_ms"
    )


def of_bench(bench: Bench, top_speed_kmh: float) -> list[LayoutWarning]:
    warnings = [
        LayoutWarning(f"{entry.role}[{unit + 1}]", text)
        for unit, entry in bench.devices
        if isinstance(entry, DbcSettings)
        for text in (too_slow(entry), *_of_motion(entry, top_speed_kmh))
        if text
    ]
    wheels = [one for one in bench.tachometer if isinstance(one, DbcTachometer)]
    if len(wheels) == 2 and len({(one.bus, one.measured.id, one.source) for one in wheels}) == 1:
        text = "it shares its message with tachometer[1], so one fault can stop or freeze both"
        warnings.append(LayoutWarning("tachometer[2]", text))
    return warnings


def _of_motion(entry: DbcSettings, top_speed_kmh: float) -> Iterator[str]:
    if not isinstance(entry, DbcMotion):
        return
    signal, unit = entry.measured, entry.unit_of(entry.measured)
    metres = unit.size  # in a unit of the signal
    if isinstance(entry, DbcTachometer):
        metres = entry.turns_per_unit * math.pi * entry.wheel_diameter_mm / 1000
    step_m = signal.step() * metres
    if unit.is_rate:
        if not signal.has_a_sign and not entry.direction:
            yield (
                f"{signal.name} has no sign, so a train that rolls back seems to go forwards and "
                "may leave its interval; name a direction signal, if there is one"
            )
        most_kmh = 3.6 * metres * max(abs(signal.value(raw)) for raw in (signal.least, signal.most))
        if most_kmh < top_speed_kmh:
            yield f"{signal.name} ends at {most_kmh:.0f} km/h, below the train's top speed"
        if step_m > _COARSE_MPS and entry.role == "tachometer":
            yield (
                f"{signal.name} has steps of {3.6 * step_m:.2g} km/h, so a train that creeps more "
                "slowly seems to stand"
            )
    elif isinstance(entry, DbcTachometer):
        if step_m > _COARSE_M:
            yield f"{signal.name} has steps of {step_m:.3g} m, too coarse to give a useful speed"
        if entry.modulus and entry.stated_cycle_ms:
            most_kmh = 3.6 * step_m * entry.modulus / 2 / (entry.stated_cycle_ms / 1000)
            if most_kmh < top_speed_kmh:
                yield (
                    f"above {most_kmh:.0f} km/h, {signal.name} runs through half of its range in "
                    "one cycle, and the train seems to go backwards"
                )
