"""The host fails: processes die or stop, the disk fills, a stream closes, a name is not UTF-8."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from footplate._campaign import workers
from footplate._errors import InputError
from footplate._files.scenarios import EXAMPLES
from footplate._running import controller_process
from running import cli, messages, needs_ptys, process, refused, wait_for_line, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it uses /proc and /dev/full")

ODD = os.fsdecode(b"caf\xe9")
METRO = EXAMPLES / "trains/metro.toml"
KERNEL = """
from hal.jit import kernel

@kernel("int64(int64)")
def double(value):
    return 2 * value
"""


def children(pid):
    listed = Path(f"/proc/{pid}/task/{pid}/children").read_text()
    return [int(one) for one in listed.split()]


def alive(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


def shell(command, **keys):
    """`fp` stands for the command line."""
    script = f'fp() {{ "{sys.executable}" -m footplate "$@"; }}; set -o pipefail; {command}'
    ended = subprocess.run(["bash", "-c", script], capture_output=True, text=True, **keys)
    assert "Traceback" not in ended.stderr
    return ended


@pytest.mark.parametrize("command", ["--help", f"check {METRO}", f"check {METRO} --json"])
@pytest.mark.parametrize(
    ("redirection", "status", "said"),
    [
        (">&- <&-", 0, "standard output is closed"),
        (">/dev/full", 2, "standard output cannot be written (No space left on device)"),
        ("| true", 0, ""),
        (">/dev/full 2>&-", 2, ""),
    ],
)
def test_a_lost_standard_output_is_no_failed_run(command, redirection, status, said):
    ended = shell(f"fp {command} {redirection}")
    assert (ended.returncode, ended.stderr.count("\n")) == (status, bool(said))
    assert said in ended.stderr


@pytest.mark.long
def test_a_run_that_nobody_reads_keeps_its_status_and_its_files():
    assert shell("fp run --duration 1 --out out 2>&1 | true").returncode == 0
    assert (len(messages("out/run.mcap", "/end")), Path("out/report.html").exists()) == (1, True)


def test_a_decoder_of_endless_input_ends_with_its_reader():
    gga = "$GPGGA,1235{},4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*{}\r"
    stream = f"{gga.format(19, 47)}\n{gga.format(28, 45)}"
    ended = shell(f"yes '{stream}' | fp decode gnss - | head -1; exit ${{PIPESTATUS[1]}}")
    assert (ended.returncode, ended.stderr, ended.stdout.count("\n")) == (0, "", 1)


@contextlib.contextmanager
def full_disk(room_bytes):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.long
def test_a_full_disk_is_no_unsafe_run_of_a_campaign():
    with full_disk(20_000):
        said = refused("campaign", "--runs", 1, "--seed", 60, "--jobs", 1, "--out", "out")
    assert "File too large; make room" in said
    assert len(Path("out/runs.jsonl").read_text().splitlines()) == 1


def test_a_full_disk_leaves_no_half_file_and_spares_the_old_one():
    assert cli("curve", METRO, "--plot", "curve.svg").status == 0
    before = Path("curve.svg").read_bytes()
    with full_disk(500):
        assert "File too large" in refused("curve", METRO, "--plot", "curve.svg")
        assert "File too large" in refused("examples", "copies")
    assert Path("curve.svg").read_bytes() == before
    assert cli("examples", "copies").status == 0
    assert not list(Path().rglob("*.part"))


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (OSError(28, "No space left on device"), "make room, or set TMPDIR"),
        (OSError(5, "Input/output error", "some.file"), "some.file: Input/output error"),
        (MemoryError(), "out of memory"),
    ],
)
def test_what_the_system_refuses_anywhere_is_one_message(monkeypatch, error, said):
    def fail(*arguments):
        raise error

    monkeypatch.setattr("footplate._files.scenarios.built_in", fail)
    assert said in refused("examples")


def test_paths_that_are_not_utf8_work_and_can_be_opened_from_the_json():
    line = Path(f"{ODD}.toml")
    line.write_bytes((EXAMPLES / "lines/test-line.toml").read_bytes())
    assert cli("check", line, "--json").records[0]["file"] == str(line)
    (result,) = cli("run", "--line", line, "--duration", 1, "--out", ODD, "--json").records
    assert (result["verdict"], result["scenario"]) == ("pass", "caf\\xe9")
    assert Path(result["report"]).is_file()
    assert cli("replay", result["recording"]).status == 0
    assert "caf\\xe9.csv: there is no such file" in refused("decode", "gray", f"{ODD}.csv")


def test_a_bench_in_a_folder_that_is_not_utf8_is_recorded():
    Path(ODD).mkdir()
    Path(ODD, "bench.toml").write_text(
        'memory = "position.bin"\n[bus.main]\ninterface = "virtual"\nchannel = "empty"\n'
        '[[tachometer]]\nbus = "main"\nnode = 1\n'
    )
    cli("run", "--bench", f"{ODD}/bench.toml", "--duration", 0.1, "--out", "out")
    assert messages("out/run.mcap", "/header")[0]["bench"]["memory"] == "caf?/position.bin"


def zero_the_code(data):
    start = data.index(b"\x7fELF") + 64
    return data[:start] + bytes(200) + data[start + 200 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda data: b""),
        ("nbi", lambda data: data[:-20] + bytes(20)),
        ("nbc", lambda data: data[: len(data) // 2]),
        ("nbc", zero_the_code),
    ],
)
def test_a_damaged_numba_cache_is_compiled_again_and_mended(monkeypatch, tmp_path, suffix, damage):
    def imported():
        monkeypatch.delitem(sys.modules, "cached_kernel", raising=False)
        double = __import__("cached_kernel").double
        assert double(21) == 42
        return "cached" if double.stats.cache_hits else "compiled"

    Path("cached_kernel.py").write_text(KERNEL)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    with full_disk(100):
        monkeypatch.setattr(sys, "dont_write_bytecode", True)
        assert imported() == "compiled"
    assert (imported(), imported()) == ("compiled", "cached")
    (file,) = Path().rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert (imported(), imported()) == ("compiled", "cached")


def die_once_on_seed_2(seed):
    if seed == 2 and not Path("died").exists():
        Path("died").touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return seed, {}


@pytest.fixture
def forked(monkeypatch):
    """Workers that inherit the test's patches."""
    context = workers.multiprocessing.get_context("fork")
    monkeypatch.setattr(workers.multiprocessing, "Process", context.Process)


def test_a_killed_workers_seed_is_run_again(monkeypatch, forked):
    monkeypatch.setattr(workers, "judge", die_once_on_seed_2)
    assert sorted(seed for seed, _ in workers.locally(range(6), 2)) == list(range(6))
    assert Path("died").exists()


def test_a_seed_that_kills_every_worker_is_named(monkeypatch, forked):
    monkeypatch.setattr(workers, "judge", lambda seed: os._exit(9) if seed == 3 else (seed, {}))
    with pytest.raises(InputError, match="seed 3: its worker has died 3 times"):
        list(workers.locally(range(6), 2))
    assert workers.multiprocessing.active_children() == []


def test_a_workers_own_error_reaches_the_user(monkeypatch, forked):
    def no_room(seed):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(workers, "judge", no_room)
    assert "make room" in refused("campaign", "--jobs", 2, "--out", "out")


@pytest.mark.long
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_no_worker_outlives_its_campaign_even_if_it_is_stopped(stop):
    with process("campaign", "--jobs", 2, "--out", "out") as campaign:
        wait_until(lambda: len(children(campaign.pid)) == 2, 120)
        started = children(campaign.pid)
        wait_until(
            lambda: all(len(list(Path(f"/proc/{one}/task").iterdir())) > 1 for one in started)
        )
        os.kill(started[-1], signal.SIGSTOP)
        campaign.send_signal(stop)
        wait_until(lambda: not any(map(alive, started)))
        assert "Traceback" not in campaign.stderr.read()


@pytest.mark.long
def test_a_cluster_that_goes_away_is_one_message():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
        with process("campaign", "--runs", 3, "--out", "out", "--scheduler", address) as campaign:
            wait_until(lambda: cluster.scheduler.tasks, 120)
            cluster.close()
            err = campaign.communicate(timeout=120)[1]
    assert (campaign.returncode, "Traceback" in err, "has lost a run" in err) == (2, False, True)


@needs_ptys
@pytest.mark.parametrize(
    ("to_simulator", "to_run", "reason"),
    [
        (signal.SIGSTOP, signal.SIGINT, "stopped answering"),
        (signal.SIGSTOP, signal.SIGTERM, "stopped answering"),
        (signal.SIGSTOP, 0, "stopped answering"),
        (signal.SIGKILL, 0, "has ended"),
    ],
)
def test_a_run_ends_and_fails_when_its_simulator_stops(to_simulator, to_run, reason):
    with process("run", "--realtime", "--json", "--out", "out") as run:
        wait_for_line(run, "brake_released")
        (simulator,) = children(run.pid)
        os.kill(simulator, to_simulator)
        run.send_signal(to_run)
        out, err = run.communicate(timeout=60)
    assert (run.returncode, "Traceback" in err, alive(simulator)) == (1, False, False)
    assert sum(reason in one for one in json.loads(out)["reasons"]) == 1
    port = Path(messages("out/run.mcap", "/header")[0]["bench"]["bus"]["main"]["channel"])
    wait_until(lambda: not port.parent.exists())


@needs_ptys
def test_a_woken_controller_that_will_not_stop_is_killed(monkeypatch):
    monkeypatch.setattr(controller_process, "_STARTING_S", 0.05)
    handle = controller_process.ControllerProcess(bytes(200_000))  # more than a pipe holds
    with contextlib.closing(handle):
        handle._process.send_signal(signal.SIGSTOP)
        wait_until(lambda: handle.order("stop") or list(handle.take()) or handle.ended)
    assert handle._process.returncode == -signal.SIGKILL


@needs_ptys
@pytest.mark.parametrize("with_its_janitor", [False, True])
def test_a_killed_sims_bench_file_leads_to_no_terminal(monkeypatch, tmp_path, with_its_janitor):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with process("sim", "--bench-out", "bench.toml") as sim:
        wait_for_line(sim, "run --bench")
        for janitor in children(sim.pid) * with_its_janitor:
            os.kill(janitor, signal.SIGKILL)
    port = Path(tomllib.loads(Path("bench.toml").read_text())["bus"]["main"]["channel"])
    with contextlib.ExitStack() as stack:
        for terminal in [one for _ in range(8) for one in os.openpty()]:
            stack.callback(os.close, terminal)
        assert not port.exists()
        assert "`footplate sim` that wrote it has ended" in refused("run", "--bench", "bench.toml")
    wait_until(lambda: with_its_janitor or not port.parent.exists())
