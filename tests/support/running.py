"""Ways for a test to run the product."""

import contextlib
import io
import json
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pytest
from mcap.reader import make_reader
from msgspec import structs

from footplate import _cli
from footplate._files import scenarios
from footplate._running.backends import lockstep
from footplate._running.run import Run
from hal.ports import pty_port

needs_ptys = (
    pytest.mark.wall_clock
    if pty_port.available()
    else pytest.mark.skip(reason="there are no pseudo-terminals")
)


def scenario(name="test-line", *, faults=(), seed=None, duration_s=None, driver=None, **changes):
    overrides = scenarios.Overrides(
        seed=seed, duration_s=duration_s, driver=driver, faults=tuple(faults)
    )
    return structs.replace(scenarios.load(scenarios.find(name), overrides), **changes)


def simulate(name="test-line", **options):
    return run_scenario(scenario(name, **options))


def run_scenario(chosen):
    with lockstep(chosen) as backend:
        return Run(chosen, backend, None).complete()


def times(result, name, containing=""):
    return [e.time_s for e in result.events if e.name == name and containing in e.detail]


def interventions(result):
    return result.protection.service_brakes + result.protection.emergency_brakes


def messages(path, topic):
    with Path(path).open("rb") as file:
        found = make_reader(file, validate_crcs=True).iter_messages([topic], log_time_order=False)
        return [json.loads(message.data) for _, _, message in found]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


def cli(*arguments, stdin=b""):
    """The command line, in this process."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    argv = ["footplate", *map(str, arguments)]
    streams = {"stdin": io.TextIOWrapper(io.BytesIO(stdin)), "stdout": out, "stderr": err}
    with mock.patch.multiple(sys, argv=argv, **streams), pytest.raises(SystemExit) as ended:
        _cli.main()
    return Outcome(ended.value.code, *(stream.buffer.getvalue().decode() for stream in (out, err)))


def refused(*arguments):
    """The one message with which the command line turns down bad input."""
    outcome = cli(*arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert len(outcome.err.splitlines()) == 1
    return outcome.err


@contextlib.contextmanager
def process(*arguments, stdin=subprocess.DEVNULL):
    """The command line, in a process of its own."""
    command = [sys.executable, "-m", "footplate", *map(str, arguments)]
    # A shell's background job ignores Ctrl-C, and its children would inherit that.
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(
        command, stdin=stdin, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        try:
            yield child
        finally:
            if child.poll() is None:
                child.kill()


def wait_for_line(child, text):
    """The first line of standard error that holds `text`."""
    for line in child.stderr:
        if text in line:
            return line
    raise AssertionError(f"the process ended without saying {text!r}")


def wait_until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)
