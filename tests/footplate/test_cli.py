import os
import subprocess
import sys
from pathlib import Path

import pytest

import footplate
from footplate._files import scenarios
from running import cli, refused


def test_the_version():
    assert cli("--version").out == f"footplate {footplate.__version__}\n"


def test_the_json_has_the_promised_keys():
    (result,) = cli("run", "--duration", 2, "--json").records
    assert result.keys() >= {
        *("verdict", "simulated_s", "wall_s", "cycles", "distance_m", "final_speed_kmh"),
        *("position", "protection", "timing", "events", "recording", "report"),
    }
    assert result["position"].keys() >= {"max_error_m", "rms_error_m", "cycles_outside_interval"}
    assert result["protection"].keys() >= {"overrun_m", "service_brakes", "emergency_brakes"}
    assert (
        result["timing"]["compute_us"].keys()
        == result["timing"]["lateness_us"].keys()
        == {"p50", "p99", "max"}
    )
    assert (result["verdict"], result["simulated_s"], result["cycles"]) == ("pass", 2, 200)
    assert Path(result["recording"]).parent.parent == Path("runs")


def test_a_failed_run_says_why_and_exits_with_1():
    cli("examples", ".")
    path = Path("test-line.toml")
    path.write_text("duration_s = 3\n" + path.read_text().replace("A metro", "[red]A\\u001b metro"))
    outcome = cli("run", path)
    assert (outcome.status, "FAIL" in outcome.out, "should run at least 1100 m" in outcome.out) == (
        1,
        True,
        True,
    )
    assert "[red]A? metro" in outcome.out


def test_a_line_from_the_command_line_is_run_from_beginning_to_end():
    Path("short.toml").write_text(
        "length_m = 204.8\nspeed_limit = [{from_m = 0, speed_kmh = 40}]\n"
        "cable = [{station = 7, count = 2, start_m = 0}]\n"
    )
    (result,) = cli("run", "--line", "short.toml", "--json").records
    assert (result["verdict"], result["judged"], result["distance_m"] > 170) == (
        "pass",
        "safety",
        True,
    )


def test_the_examples_are_listed_copied_and_valid():
    assert [record["name"] for record in cli("examples", "--json").records] == list(
        scenarios.built_in()
    )
    cli("examples", "mine")
    outcome = cli("check", "--json", *Path("mine").rglob("*.toml"))
    assert (outcome.status, {record["kind"] for record in outcome.records}) == (
        0,
        {"scenario", "line", "train", "bench", "code tables"},
    )


def test_copying_the_examples_spares_an_edited_one():
    cli("examples", "mine")
    Path("mine/test-line.toml").write_text("# mine")
    assert "nothing was copied" in refused("examples", "mine")
    assert Path("mine/test-line.toml").read_text() == "# mine"


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["run", "test-lin"], "did you mean test-line?"),
        (["run", "none.toml"], "no such file"),
        (["run", "--train", "."], "folder"),
        (["run", "--duration", "nan"], "--duration"),
        (["run", "--duration", "0"], "--duration"),
        (["run", "--fault", "balise:slip@1"], "--fault balise:slip@1: balise cannot be slip"),
        (
            [
                "run",
                "--bench",
                scenarios.EXAMPLES / "benches/usb-bench.toml",
                "--fault",
                "brake:off@1",
            ],
            "footplate sim",
        ),
        (
            ["run", "--bench", scenarios.EXAMPLES / "benches/usb-bench.toml"],
            "bus.main: cannot open",
        ),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_run(arguments, complaint):
    assert complaint in refused(*arguments)
    assert not Path("runs").exists()


def test_sim_spares_a_bench_file_that_it_did_not_write():
    Path("bench.toml").write_text("# mine")
    refused("sim", "--bench-out", "bench.toml")
    assert Path("bench.toml").read_text() == "# mine"


def test_without_pseudo_terminals_real_time_is_refused(monkeypatch):
    monkeypatch.delattr(os, "openpty", raising=False)
    assert "run in lockstep" in refused("run", "--realtime")


def test_lockstep_needs_nothing_that_windows_lacks():
    program = (
        "import os, sys, serial, can\n"
        "sys.modules.update(dict.fromkeys(['pty', 'tty', 'termios', 'fcntl', 'resource']))\n"
        "[vars(os).pop(name, None) for name in ('openpty', 'fork', 'sched_setscheduler')]\n"
        "from footplate._cli import main; main()"
    )
    command = [sys.executable, "-c", program, "run", "--duration", "1"]
    assert "PASS" in subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_help_imports_no_command_and_a_commands_help_no_numba():
    program = """
import contextlib, sys
from footplate import _cli
def ask(*words):
    sys.argv = ["footplate", *words, "--help"]
    with contextlib.suppress(SystemExit):
        _cli.main()
ask()
assert not {"hal", "msgspec", "numpy", "footplate._cli.run"} & set(sys.modules)
for words in [[name] for name in _cli._COMMANDS] + [["decode", name] for name in _cli._DECODERS]:
    ask(*words)
    assert "numba" not in sys.modules, words
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "Usage: footplate decode cab" in done.stdout


@pytest.mark.parametrize("other", ["hal/__init__.py", "hal.py"])
@pytest.mark.parametrize(
    ("use", "status"),
    [
        ("from footplate._cli import main; main()", 2),
        ("import footplate; footplate.run", 1),
        ("import hal; from footplate import decode_gray", 1),
        ("import footplate.drivers", 1),
        ("import footplate.strategies", 1),
    ],
)
def test_another_package_named_hal_is_named(tmp_path, other, use, status):
    (tmp_path / other).parent.mkdir(exist_ok=True)
    (tmp_path / other).touch()
    program = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); {use}"
    done = subprocess.run([sys.executable, "-c", program, "run"], capture_output=True, text=True)
    *traceback, line = done.stderr.splitlines()
    assert (done.returncode, bool(traceback)) == (status, status == 1)
    assert f"another package named hal, at {tmp_path / 'hal'}" in line
