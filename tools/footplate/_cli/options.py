"""The options that commands share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from footplate._cli import plots
from footplate._errors import InputError

if TYPE_CHECKING:
    from footplate._files.scenarios import Overrides


class DriverChoice(StrEnum):
    careful = "careful"
    asleep = "asleep"
    reckless = "reckless"
    automatic = "automatic"


class DirectionChoice(StrEnum):
    up = "up"
    down = "down"


SIGNS = {DirectionChoice.up: 1, DirectionChoice.down: -1}
ScenarioName = Annotated[
    str | None,
    typer.Argument(metavar="[SCENARIO]", help="A built-in scenario or a file. Default: test-line."),
]
Seed = Annotated[
    int | None, typer.Option(metavar="N", min=-(2**63), max=2**64 - 1, help="The simulator's seed.")
]
Duration = Annotated[float | None, typer.Option(metavar="SECONDS", help="Run for just this long.")]
LineFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Run on this line, from beginning to end.")
]
TrainFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Run this train.")]
Driver = Annotated[DriverChoice | None, typer.Option(help="The simulated driver.")]
Slack = Annotated[
    float | None,
    typer.Option(
        metavar="PERCENT", help="A leg with no running time takes this much over its fastest."
    ),
]
Sensors = Annotated[
    str | None,
    typer.Option(
        metavar="LIST",
        help="What the train carries beyond its wheels: accelerometer,radar, one of them, or none.",
    ),
]
Twins = Annotated[
    Path | None,
    typer.Option(metavar="BENCH", help="Carry twins of this bench's DBC and plug-in sensors."),
]
Faults = Annotated[
    list[str] | None,
    typer.Option(
        metavar="DEVICE:KIND[=SIZE]@START[+SECONDS]",
        help="Inject a fault, such as tachometer.1:stuck@20+5. May be repeated.",
    ),
]
Plot = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Draw it: .png, .svg, .pdf or .html.", callback=plots.usable),
]
Estimator = Annotated[
    str | None,
    typer.Option(metavar="FILE.py:NAME", help="Your estimator, in place of Footplate's."),
]
Supervisor = Annotated[
    str | None,
    typer.Option(metavar="FILE.py:NAME", help="Your supervisor, in place of Footplate's."),
]
Shadow = Annotated[
    bool, typer.Option("--shadow", help="Only score yours, and leave Footplate's in charge.")
]
Budget = Annotated[
    float | None,
    typer.Option(metavar="MS", help="For each call of yours. Default: 10; inf for no limit."),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="QUANTITY=NAME[:UNIT]",
        help="Name a CSV log's column, as in wheel_speed=v1:km/h or yaw_rate=gz:-rad/s. "
        "With no NAME, the quantity is left out. May be repeated.",
    ),
]
LogBench = Annotated[
    Path | None,
    typer.Option(
        "--bench",
        metavar="FILE",
        help="Read a CAN log (candump, ASC, BLF or TRC) through this bench. No port is opened.",
    ),
]
RecordingFile = Annotated[
    Path, typer.Argument(metavar="RECORDING", help="A run.mcap, or the folder that holds it.")
]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]


def overrides_from(
    seed: int | None,
    duration_s: float | None,
    line: Path | None,
    train: Path | None,
    driver: DriverChoice | None,
    faults: list[str] | None,
    slack_pct: float | None = None,
    sensors: str | None = None,
    twins: Path | None = None,
) -> "Overrides":
    from firmware_py.model.station import MAX_SLACK_PCT
    from footplate._files.scenario_file import MAX_DURATION_S
    from footplate._files.scenarios import Overrides, sensors_named

    if duration_s is not None:
        require_between("--duration", duration_s, 0.01, MAX_DURATION_S)
    if slack_pct is not None:
        require_between("--slack", slack_pct, 0, MAX_SLACK_PCT)
    return Overrides(
        seed=seed,
        duration_s=duration_s,
        line=line,
        train=train,
        driver=driver.value if driver else None,
        faults=tuple(faults or ()),
        sensors=None if sensors is None else sensors_named("--sensors", sensors),
        slack_pct=slack_pct,
        twins=twins,
    )


def require_between(option: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:  # also catches NaN
        raise InputError(f"{option} {value:g}: give a number from {least:g} to {most:.10g}")
