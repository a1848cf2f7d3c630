"""The display's server, its guards and its link to the run, without a browser."""

import json
import math
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import msgspec
import pytest
from msgspec import structs

from displaying import live
from footplate._display.attention import Attention
from footplate._display.commands import CommandGate, RefusedError
from footplate._display.link import Link, Pace, Pipes
from footplate._display.messages import PageOpen
from footplate._display.playback import Playback
from footplate._display.snapshot_cache import SnapshotCache
from footplate._recording.format import HandCommand
from footplate._running.backends import lockstep
from footplate._running.run import Run
from running import cli, messages, needs_ptys, refused, scenario, simulate, wait_until


@pytest.fixture(scope="module")
def display(tmp_path_factory):
    with live("--out", tmp_path_factory.mktemp("run"), "--duration", 600, "--speed", 0.1) as shown:
        yield shown


@pytest.fixture
def bench_setup():
    setup = Playback(Path(simulate(duration_s=0.1).recording), 1.0).setup
    setup.way = "bench"
    return setup


def test_it_listens_on_loopback_under_a_strict_policy(display):
    status, headers, page = display.ask("/", Authorization=None)
    assert (display.host, status) == ("127.0.0.1", 200)
    assert "default-src 'none'" in headers["content-security-policy"]
    assert "unsafe" not in headers["content-security-policy"]
    assert display.token.encode() not in page
    assert display.ask("/..%2fserver.py")[0] == display.ask("/server.py")[0] == 404


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Authorization": None}, 401),
        ({"Authorization": "Bearer wr\xf6ng"}, 401),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec_Fetch_Site": "cross-site"}, 403),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, 403),
        ({"Host": "127.0.0.1.rebound.example"}, 403),
    ],
)
def test_strangers_can_neither_command_nor_read(display, headers, status):
    assert display.command("stop", **headers) == status
    assert display.ask("/api/view", **headers)[0] == status
    assert not display.view()["over"]


@pytest.mark.parametrize(
    "text",
    [
        "",
        "acknowledge\nstop",
        "sim tow 5 5",
        "sim drive 1.5",
        "sim drive nan",
        "sim fault gnss:off",
        "speed 0",
        "override 0",
        "start_zone 20 10",
        "card 0 0 100 100 0",
        "card 1 0 99999 100 0",
        "confirm \u0663",
    ],
)
def test_a_bad_command_is_refused(display, text):
    assert display.command(text) == 400


def test_requests_are_bounded(display):
    assert display.command("sim fault " + "x" * 500) == 413
    assert display.ask("/api/view?at_s=nan")[0] == 400


def test_a_stuck_client_holds_nobody_up(display):
    request = b"GET /dial.js HTTP/1.1\r\nHost: localhost\r\n\r\n"
    with socket.create_connection((display.host, display.port)) as stuck:
        stuck.sendall(request * 1000)
        wait_until(lambda: display.view()["picture"])
        before_ns = display.view()["picture"]["time_ns"]
        wait_until(lambda: display.view()["picture"]["time_ns"] > before_ns)
        assert display.command("acknowledge", Origin=f"http://127.0.0.1:{display.port}") == 204


def test_a_port_in_use_is_named_before_anything_is_recorded(display):
    assert f"port {display.port}" in refused("run", "--display", "--port", display.port)
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    "options",
    [
        "--port 80",
        "--display --port 70000",
        "--display --speed 0",
        "--display --realtime --speed 2",
    ],
)
def test_bad_options_are_named(options):
    assert options.split()[-2] in refused("run", *options.split())


def test_a_bench_takes_no_commands_for_a_simulator_and_no_flood(bench_setup):
    gate = CommandGate(bench_setup, clock_s=lambda: 0.0)
    for text in ("sim drive 1", "speed 2"):
        with pytest.raises(RefusedError, match=r"simulator|lockstep"):
            gate.admit(text)
    for _ in range(30):
        gate.admit("acknowledge")
    with pytest.raises(RefusedError, match="too many"):
        gate.admit("acknowledge")
    gate.admit("stop")


def test_a_server_that_reads_nothing_costs_the_run_one_line():
    (heard, told), (commands, idle) = os.pipe(), os.pipe()
    pipes = Pipes(told, commands)
    taken = [pipes.offer("x" * 5000) for _ in range(1000)]
    assert taken[0]
    assert not any(taken[500:])
    assert pipes.take() == []
    os.close(heard)
    assert not pipes.offer("to a server that has died")
    for descriptor in (told, commands, idle):
        os.close(descriptor)


def test_the_display_leaves_a_run_as_it_was():
    chosen, (commands, idle) = scenario(duration_s=3), os.pipe()
    with lockstep(chosen) as backend, Path("pictures").open("wb") as pictures:
        run = Run(chosen, backend, None)
        result = run.complete(Link(Pipes(pictures.fileno(), commands), run, {}, 100).watch)
    os.close(commands)
    os.close(idle)
    plain = simulate(duration_s=3)
    assert messages(result.recording, "/state") == messages(plain.recording, "/state")


def test_the_pace_follows_its_speed_and_skips_a_night():
    slept_s = []
    pace = Pace(2.0, lambda: sum(slept_s), slept_s.append)
    pace.wait_for(10**9)
    pace.jump_to(10**13)
    pace.speed = 0.5
    pace.wait_for(10**13 + 10**9)
    assert slept_s == pytest.approx([0.5, 2.0])


def test_a_reel_finds_each_picture_again():
    cache = SnapshotCache()
    for number in range(250):
        cache.add(10 * number, b"%d" % number)
    assert [cache.at(10 * number + 5)[0] for number in (249, 0, 99, 100)] == b"249 0 99 100".split()


def test_a_recording_that_was_cut_plays_up_to_the_cut():
    path = Path(simulate(duration_s=6).recording)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with Playback(path, 1.0) as playback:
        assert playback.loaded.wait(20)
        view = playback.view(100)
    assert 1 < view.length_s < 5
    assert view.over
    assert "cut short" in view.problem
    assert json.loads(bytes(view.picture))["end"] is None


@needs_ptys
def test_the_server_shows_real_time_and_ends_with_a_killed_run():
    with live("--realtime", "--duration", 600) as shown:
        wait_until(lambda: (shown.view()["picture"] or {}).get("seconds"))
        assert shown.command("speed 2") == 409
        shown.child.kill()
        wait_until(lambda: not shown.is_listening())


def test_a_plain_run_writes_its_report_and_imports_no_display():
    script = (
        "import atexit, sys; from footplate._cli import main; "
        "atexit.register(lambda: print('footplate._display' in sys.modules)); main()"
    )
    command = [sys.executable, "-c", script, "run", "--json", "--duration", "1", "--out", "out"]
    result, imported = subprocess.check_output(command, text=True).splitlines()
    assert Path(json.loads(result)["report"]).samefile("out/report.html")
    assert imported == "False"


def test_a_report_that_cannot_be_written_is_a_warning():
    Path("out/report.html").mkdir(parents=True)
    outcome = cli("run", "--json", "--duration", 1, "--out", "out")
    assert (outcome.status, outcome.records[0]["report"]) == (0, None)
    assert "there is no report" in outcome.err


def test_a_night_is_shown_for_some_seconds_at_any_pace():
    slept_s = []
    pace = Pace(100.0, lambda: sum(slept_s), slept_s.append)
    for now_ns in (*range(0, 3 * 10**9, 10**8), *range(10**13, 10**13 + 10**11, 10**8)):
        pace.wait_asleep(now_ns)
    assert sum(slept_s) == pytest.approx(6, abs=0.2)


def test_a_run_waits_only_for_somebody_at_the_page():
    now_s = [0.0]
    attention = Attention(lambda: now_s[0])

    def wait_s(at_s, filling=None, needs_driver=True):
        now_s[0] = at_s
        if filling is not None:
            attention.hear_page(filling)
        return attention.wait_s(needs_driver)

    assert wait_s(0) == wait_s(1, False, needs_driver=False) == 0
    assert [wait_s(2, False), wait_s(12, False), wait_s(40, False)] == [30, 20, 0]
    assert wait_s(41, True) == math.inf
    assert wait_s(46) == 0, "the page was closed with its form open"
    attention.hear_command()
    assert wait_s(47, False, needs_driver=False) == 14


def linked(chosen, watch=lambda run, now_ns, tell: None):
    """The result and last picture of a run whose page is played by `watch`."""
    commands, page = os.pipe()

    def tell(command):
        os.write(page, msgspec.json.encode(command) + b"\n")

    with lockstep(chosen) as backend, Path("pictures").open("wb") as pictures:
        run = Run(chosen, backend, None)
        link = Link(Pipes(pictures.fileno(), commands), run, {}, 100)
        result = run.complete(lambda *now: (watch(*now, tell), link.watch(*now)))
        link.show_verdict(result)
    os.close(commands)
    os.close(page)
    return result, json.loads(Path("pictures").read_text().splitlines()[-1])


def break_down(run, now_ns, tell):
    run._backend.exchange = None


@pytest.mark.parametrize(
    ("watch", "cause", "words"),
    [
        (lambda *_: None, "time_limit", "time limit"),
        (lambda run, *_: run.command("stop"), "stopped", "by hand"),
        (lambda *_: signal.raise_signal(signal.SIGINT), "interrupted", "Ctrl-C"),
        (break_down, "broke_down", "broke down"),
    ],
)
def test_the_end_names_its_cause_live_and_in_playback(watch, cause, words):
    once = [watch]
    result, picture = linked(scenario(duration_s=1), lambda *now: once and once.pop()(*now))
    assert words in picture["end"]["cause"]
    assert messages(result.recording, "/end")[0]["cause"] == cause
    with Playback(Path(result.recording), 1.0) as playback:
        assert playback.loaded.wait(20)
        assert json.loads(bytes(playback.view(100).picture))["end"] == picture["end"]
        assert Path(playback.setup.recording).samefile(result.recording)


def test_a_run_that_comes_to_rest_says_so():
    _, picture = linked(scenario(faults=["brake:off@0"]))
    assert "come to rest" in picture["end"]["cause"]


@pytest.mark.parametrize("by_option", [False, True])
def test_a_form_puts_off_the_time_limit_unless_the_user_has_set_it(by_option):
    def fill(run, now_ns, tell):
        if now_ns % 10**8 == 0:
            tell(PageOpen(filling=True))
        if now_ns >= 15 * 10**8:
            run.command("stop")

    chosen = structs.replace(scenario(duration_s=1), ends_at_rest=not by_option)
    result, _ = linked(chosen, fill)
    assert (result.simulated_s > 1.4) != by_option
    assert (
        "extend" in [one["text"] for one in messages(result.recording, "/command")]
    ) != by_option
    script = [HandCommand(**one) for one in messages(result.recording, "/command")]
    with lockstep(chosen) as backend:
        assert Run(chosen, backend, None, script=script).complete().cycles == result.cycles
