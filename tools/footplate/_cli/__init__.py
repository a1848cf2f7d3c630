"""The command line: a module for each command, whose function returns the exit status.

Only the module of the command that is typed gets imported, so `footplate --help` is quick. Inside
those modules, whatever loads Numba is imported late, so that no `--help` waits for a compiler.
"""

import gc
import importlib
import keyword
import os
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from footplate import __version__
from footplate._cli.streams import OutputEndedError, guard_streams
from footplate._errors import HiddenPackageError, InputError, host_problem, require_own_hal

_COLLECT_AFTER_OBJECTS = 200_000
_INTERRUPTED = 130  # as Typer gives it
_SETTINGS = {"help_option_names": ["-h", "--help"]}

# Each command's module and help. The function in that module has the command's name.
_COMMANDS = {
    "run": ("run", "Run the controller, against the simulator or on a bench."),
    "sim": (
        "sim",
        "Serve the virtual devices to `run --bench` or another controller, and judge it.",
    ),
    "probe": (
        "probe",
        "Say which of a bench's devices answer, how fast and with what. It releases no brake.",
    ),
    "examples": ("examples", "List the built-in scenarios, or copy them with their files."),
    "import": ("importing", "Make a line file from a route through a network, or from tables."),
    "check": ("check", "Validate line, train, scenario and bench files, and judge a layout."),
    "layout": ("layout", "Lay the balise groups that a line needs for a stated interval."),
    "curve": ("curve", "Show a train's braking distances and supervision limits."),
    "survey": ("survey", "Build a curvature map from preliminary runs."),
    "locate": ("locate", "Run the controller's positioning on a sensor log, and print CSV."),
    "score": ("score", "Measure the positions in a CSV file against the truth."),
    "replay": ("recordings", "Feed a recording to the controller again, and compare its outputs."),
    "report": ("recordings", "Write the HTML report of a recording, and export its data."),
    "display": ("display", "Play a recording back on the driver's display."),
    "campaign": ("campaign", "Many seeded runs with random faults, judged by the referee."),
}
# The help of each `decode NAME`. Its module and its function are both `decode_NAME`.
_DECODERS = {
    "gray": "Turn coded-cable addresses into cells and positions.",
    "balise": "Check Eurobalise telegrams, and list their header and packets.",
    "gnss": "List the epochs in a GNSS receiver's stream of NMEA and UBX.",
    "cab": "Read cab-signal codes, track-circuit joints and DDX from a recording of the coil.",
}


def _build_app(words: Sequence[str]) -> typer.Typer:
    """A command that is not among the typed `words` cannot run, and is only listed."""
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback(no_args_is_help=True, context_settings=_SETTINGS, result_callback=_exit)(_root)
    for name, (module, text) in _COMMANDS.items():
        app.command(name, help=text)(_load(module, name) if name in words else lambda: None)
    decode = typer.Typer(rich_markup_mode=None, no_args_is_help=True)
    for name, text in _DECODERS.items():
        module = f"decode_{name}"
        decode.command(name, help=text)(_load(module, module) if name in words else lambda: None)
    app.add_typer(decode, name="decode", help="Run one of the controller's decoders on a capture.")
    encode = typer.Typer(rich_markup_mode=None, no_args_is_help=True)
    encode.command("balise", help="Shape Eurobalise telegrams from their fields or user data.")(
        _load("encode_balise", "encode_balise") if "encode" in words else lambda: None
    )
    app.add_typer(encode, name="encode", help="Make what a decoder reads.")
    return app


def _load(module: str, function: str) -> Callable[..., int | None]:
    require_own_hal()
    function += "_" * keyword.iskeyword(function)
    command: Callable[..., int | None] = getattr(
        importlib.import_module(f"{__name__}.{module}"), function
    )
    return command


def _exit(status: int | None, **_root_options: object) -> None:
    raise typer.Exit(status or 0)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"footplate {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """An onboard train controller for the test bench. It is not certified for service."""


def main() -> None:
    # Nothing here needs a BLAS thread pool, and its idle threads would compete with the frame.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing Numba makes many objects that last, and the collector would scan them all.
    gc.set_threshold(_COLLECT_AFTER_OBJECTS)
    out = guard_streams()
    out.ends_command = sys.argv[1:2] == ["decode"]  # its input may be endless
    status = _status(sys.argv[1:])
    out.ends_command = False
    sys.stdout.flush()
    if out.problem:
        _complain(f"standard output cannot be written ({out.problem}); send it somewhere else")
    gc.freeze()  # or it would scan them again at the exit
    sys.exit(status or (2 if out.problem else 0))


def _status(words: Sequence[str]) -> int | str | None:
    try:
        _build_app(words)(prog_name="footplate")
    except SystemExit as ended:
        return ended.code
    except OutputEndedError:
        return 0
    except KeyboardInterrupt:
        return _INTERRUPTED
    except (InputError, HiddenPackageError, OSError, MemoryError, UnicodeEncodeError) as error:
        _complain(host_problem(error))
        return 2
    return 0


def _complain(problem: str) -> None:
    from footplate._cli.output import note

    note(f"footplate: {problem}")
