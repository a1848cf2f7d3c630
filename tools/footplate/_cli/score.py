"""`footplate score`."""

from pathlib import Path
from typing import Annotated

import typer

from footplate._cli import output
from footplate._cli.options import Json
from footplate._data import scoring
from footplate._errors import InputError
from footplate._files.text import STANDARD_INPUT


def score(
    positions: Annotated[
        Path,
        typer.Argument(
            metavar="POSITIONS", help="CSV with time_s and position_m; - is standard input."
        ),
    ],
    truth: Annotated[
        Path, typer.Option(metavar="FILE", help="Such a CSV on the same clock, or a recording.")
    ],
    as_json: Json = False,
) -> int:
    if positions == truth == STANDARD_INPUT:
        raise InputError("standard input is named twice; give a file for one of the two")
    result = scoring.score(scoring.read_positions(positions), scoring.read_truth(truth))
    if as_json:
        output.print_json(result)
        return 0
    print(
        f"Located in {int(1000 * result.located_share) / 10:g} % of {result.rows} rows; "
        f"{result.scored_rows} could be set against the truth."
    )
    if result.max_error_m is not None:
        print(
            f"The error is at most {result.max_error_m:.3f} m, at {result.max_error_at_s:.2f} s. "
            f"Its RMS is {result.rms_error_m:.3f} m, and its mean {result.mean_error_m:+.3f} m."
        )
    if result.rows_outside_interval is not None:
        print(f"Rows whose interval misses the truth: {result.rows_outside_interval}.")
    return 0
