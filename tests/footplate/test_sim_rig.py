"""`footplate sim` as a rig for another controller: its ports, its claims and its verdict."""

import contextlib
import json
import math
import os
import select
import shutil
import struct
import subprocess
import tomllib
from pathlib import Path

import can
import pytest

from footplate._files import benches, scenarios
from footplate._running.served import ServedRun
from footplate._running.served_ports import ServedPorts
from hal.protocols import claims, safe_link, slcan
from hal.protocols.canopen import CanFrame
from running import cli, messages, needs_ptys, process, refused, scenario, wait_for_line, wait_until
from sim_hw.server import serve
from sim_hw.taps import CanTap, Claims

CONTROLLERS = scenarios.EXAMPLES / "controllers"
GUIDE = Path(__file__).parents[2] / "docs" / "own-controller.md"
SERVE = ("sim", "--bench-out", "bench.toml")


class Bus:
    def __init__(self, *frames):
        self.frames = list(frames)

    def read(self):
        return [self.frames.pop(0)]


class SteppedClock:
    """Each reading is a millisecond later, so that a server runs the same on any machine."""

    def __init__(self, tick):
        self._now_ns, self._tick = 0, tick

    def now_ns(self):
        self._now_ns += 1_000_000
        self._tick(self._now_ns)
        return self._now_ns


def on_can(position_m):
    return struct.pack("<iHH", round(1000 * position_m), 50, 50)


def served(monkeypatch, tick, ports=None, out=None, duration_s=0.6):
    chosen = scenario(duration_s=duration_s)
    with (ports or ServedPorts(chosen.fitting, [], [])).opened() as real:
        monkeypatch.setattr("footplate._running.served.MonotonicClock", lambda: SteppedClock(tick))
        with serve(chosen, real, tapped=True) as server:
            return ServedRun(chosen, server, out, ["footplate", "sim"]).complete([], lambda _: None)


@pytest.fixture
def cable():
    """The controller's end, and the name of the simulator's, which is a serial port to it."""
    near, far = os.openpty()
    os.set_blocking(near, False)
    yield near, os.ttyname(far)
    os.close(near)
    os.close(far)


def drain(near):
    return os.read(near, 65536) if select.select([near], [], [], 0.0005)[0] else b""


def test_the_guides_frame_means_what_it_says():
    assert "`t680840E2010032006400` is 123.456 m, in an interval from 122.956 to 124.456" in (
        GUIDE.read_text()
    )
    frame = slcan.decode(b"t680840E2010032006400")
    claim = claims.decode_can(frame.data, 0)
    assert frame.id == claims.NOW_ID
    assert (claim.position_m, claim.min_m, claim.max_m) == pytest.approx(
        (123.456, 122.956, 124.456)
    )
    assert claims.decode_can(b"\0\0\0\0\xff\xff\0\0", 7) == claims.decode_link(b"", 7)


@pytest.mark.parametrize(
    "values", [(1, 2, 3, 0), (math.nan, 0, 1, 0), (1, 0, math.inf, 0), (1, 0, 2, 1_000_001)]
)
def test_a_senseless_claim_on_the_link_is_refused(values):
    with pytest.raises(ValueError, match=r"bounds|old"):
        claims.decode_link(struct.pack("<dddI", *values), 0)


def test_a_claim_is_dated_to_its_arrival_or_to_the_last_sync():
    now, at_sync = (CanFrame(one, on_can(20)) for one in (claims.NOW_ID, claims.AT_SYNC_ID))
    heard, time_ns = Claims(), [0]
    tap = CanTap(Bus(at_sync, CanFrame(0x80, b""), at_sync, now), heard, lambda: time_ns[0])
    for time_ns[0] in (10, 20, 30, 40):
        tap.read()
    assert [one.time_ns for one in heard.take()] == [20, 40]
    assert "no SYNC" in heard.refusals[0]


@needs_ptys
@pytest.mark.parametrize(
    ("data", "reason"),
    [(on_can(20), None), (on_can(22), "outside the interval"), (b"\1", "could not be read")],
)
def test_a_python_can_bus_carries_the_nodes_and_the_claims(monkeypatch, data, reason):
    ports = ServedPorts(scenario().fitting, [], ["virtual:rig"])
    with can.Bus("rig", "virtual", ignore_config=True) as bus:

        def send(can_id, data):
            bus.send(can.Message(arbitration_id=can_id, data=data, is_extended_id=False))

        def tick(now_ns):
            if now_ns == 50_000_000:
                send(0x601, bytes.fromhex("4001600000000000"))
            elif now_ns % 20_000_000 == 0:
                send(claims.NOW_ID, data)

        result = served(monkeypatch, tick, ports, Path("out"))
        replies = {one.arbitration_id: bytes(one.data) for one in iter(lambda: bus.recv(0), None)}
    assert replies[0x581][4:] == (8192).to_bytes(4, "little")
    assert [reason in one for one in result.reasons] == [True] * bool(reason)
    frames = messages("out/run.mcap", "/frame")
    assert 0x601 in [one["id"] for frame in frames for one in frame["can"]["main"].get("sent", ())]


@needs_ptys
@pytest.mark.parametrize(("claimed_m", "verdict"), [(20, "pass"), (22, "fail")])
def test_a_serial_port_carries_the_desk_and_the_claims(monkeypatch, cable, claimed_m, verdict):
    near, far = cable
    fitting = scenario().fitting
    link = safe_link.Endpoint(safe_link.CONTROLLER_ID, fitting.bench().desk[0].source, 7)
    heard = []

    def tick(now_ns):
        heard.extend(link.receive(now_ns, drain(near)))
        if now_ns % 20_000_000 == 0:
            payload = struct.pack("<dddI", claimed_m, claimed_m - 1, claimed_m + 1, 5000)
            os.write(near, link.send(now_ns, safe_link.POSITION_CLAIM, payload))

    result = served(monkeypatch, tick, ServedPorts(fitting, [f"desk={far}"], []))
    assert {one.kind for one in heard} == {safe_link.DESK_STATE}
    assert result.verdict == verdict
    assert result.position.max_error_m == pytest.approx(claimed_m - 20, abs=0.11)


@needs_ptys
def test_the_bench_file_names_the_real_ports(cable):
    options = ["--serial", f"address={cable[1]},baud=57600"]
    options += ["--can", "virtual:rig,bitrate=250000,rx_queue_size=9"]
    assert "its own end" in cli(*SERVE, "--duration", 0.05, *options).err
    bench = benches.load(Path("bench.toml"))
    bus, (address,) = bench.bus["main"], bench.address
    assert (bus.interface, bus.bitrate, bus.options) == ("virtual", 250000, {"rx_queue_size": 9})
    assert (address.port, address.baud) == (cable[1], 57600)


@needs_ptys
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--serial address", "WIRE=DEVICE"),
        ("--serial gnss=port", "it has address, balise, desk, radio, can"),
        ("--serial desk=port,baud=fast", "baud"),
        ("--serial desk=no-such-port", "does not exist"),
        ("--serial desk=port --serial balise=port", "give each once"),
        ("--serial can=port --can virtual:rig", "give each once"),
        ("--can can0", "INTERFACE:CHANNEL"),
        ("--can second=virtual:rig", "no such bus"),
        ("--can nonesuch:0", "cannot open nonesuch"),
        ("--can virtual:rig,bitrat=1", "did you mean bitrate"),
    ],
)
def test_a_bad_port_is_refused_and_nothing_is_written(options, message):
    assert message in refused(*SERVE, "--out", "out", *options.split())
    assert not list(Path().iterdir())


def test_a_bus_that_would_reach_the_network_is_refused_before_anything_is_opened():
    with pytest.raises(Exception, match="to the network"):
        ServedPorts(scenario().fitting, [], ["udp_multicast:unused"])


@needs_ptys
def test_a_refused_bench_file_leaves_no_recording_and_a_recording_is_never_replaced():
    Path("bench.toml").write_text("mine")
    assert "name another file" in refused(*SERVE, "--out", "out")
    Path("bench.toml").unlink()
    assert cli(*SERVE, "--out", "out", "--duration", 0.05).status == 1
    assert "no controller was heard" in Path("out/report.html").read_text().lower()
    assert "another controller" in refused("report", "out", "--sensors", "sensors.csv")
    assert "already holds a run" in refused(*SERVE, "--out", "out")


@needs_ptys
def test_footplates_own_controller_is_recorded_by_its_display():
    with process(*SERVE, "--out", "rig", "--json") as rig:
        wait_for_line(rig, "run --bench")
        with process("run", "--bench", "bench.toml", "--out", "own"):
            wait_for_line(rig, "train_moving")
            rig.terminate()
            result = json.loads(rig.stdout.read())
    assert (result["verdict"], result["report"]) == ("pass", "rig/report.html")
    assert "interrupted" in result["caveats"][0]
    assert "self_test" in {one["mode"] for one in messages("rig/run.mcap", "/state")}


@contextlib.contextmanager
def c_controller(source):
    Path("controller.c").write_text(source)
    subprocess.run(
        ["cc", "-O2", "-Wall", "-Werror", "-o", "controller", "controller.c"], check=True
    )
    wait_until(Path("bench.toml").exists, 60)
    port = tomllib.loads(Path("bench.toml").read_text())["bus"]["main"]["channel"]
    with subprocess.Popen(["./controller", port]) as child:
        try:
            yield
        finally:
            child.kill()


@needs_ptys
@pytest.mark.long
@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
@pytest.mark.parametrize(
    ("right", "wrong", "reason"),
    [
        ("", "", None),
        ("WORN_WHEEL_M 0.770", "WORN_WHEEL_M 0.900", "the truth was outside the interval"),
        ("BRAKE_DELAY_S 2.0", "BRAKE_DELAY_S -2.0", "the train passed the danger point"),
    ],
)
def test_the_controller_in_c_passes_and_a_mistake_in_it_fails(right, wrong, reason):
    source = (CONTROLLERS / "controller.c").read_text()
    assert right in source
    with process(*SERVE, CONTROLLERS / "short-run.toml", "--out", "out", "--json") as rig:
        wait_for_line(rig, "run --bench")
        with c_controller(source.replace(right, wrong)):
            result = json.loads(rig.stdout.read())
        assert rig.wait() == bool(reason)
    assert [one[: len(reason or "")] for one in result["reasons"]] == [reason] * bool(reason)
    assert (result["judged"], result["caveats"]) == ("safety and expectations", [])
    assert messages("out/run.mcap", "/end")[0]["cause"] == "at_rest"
