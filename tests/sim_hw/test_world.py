import pytest
from msgspec import structs

from firmware_py.model.line import BaliseGroup
from footplate._files.scenarios import EXAMPLES
from hal.protocols import payloads
from running import cli, messages, refused, scenario, simulate, times
from sim_hw import faults
from sim_hw.devices.fitting import Fitting
from sim_hw.faults import Fault
from sim_hw.vehicle.brakes import Actuator

UNITS = Fitting().units


def test_the_test_line_is_the_papers():
    line = scenario().line
    cables = line.cables()
    assert (line.length_m, len(cables), {cable.station for cable in cables}) == (
        1226,
        12,
        {1, 2, 3},
    )
    assert cables[0].end_m == pytest.approx(102.4)


def test_a_brake_waits_and_then_builds_up():
    brake = Actuator(dead_s=0.5, rise_s=1.0, fall_s=1.0, step_s=0.25, level=0.0)
    assert [brake.step(1.0) for _ in range(7)] == [0, 0, 0.25, 0.5, 0.75, 1, 1]


def test_poor_adhesion_makes_the_wheels_slip_and_the_train_slow():
    wet, dry = simulate(duration_s=15, adhesion=0.05), simulate(duration_s=15)
    assert times(wet, "wheel_slip")
    assert wet.distance_m < 0.6 * dry.distance_m
    assert wet.position.cycles_outside_interval == 0


@pytest.mark.parametrize("size_m", [2, -3.5])
def test_a_push_moves_a_braked_train_by_its_size(size_m):
    result = simulate(faults=["brake:off@0", f"train:pushed={size_m}@2"])
    assert result.distance_m == pytest.approx(abs(size_m), abs=0.01)
    assert result.position.final_m == pytest.approx(20 + size_m, abs=0.2)


def test_several_balises_in_one_report_each_keep_their_time():
    line = scenario().line
    close = tuple(BaliseGroup(position_m=150 + n / 5, group=n, accuracy_m=0.02) for n in range(8))
    result = simulate(duration_s=22, line=structs.replace(line, balise=line.balise + close))
    assert not times(result, "fault")
    assert "balise" in {state["source"] for state in messages(result.recording, "/state")[1500:]}


def scenario_with_patch(folder, keys):
    path = folder / "patch.toml"
    line, train = (EXAMPLES / name for name in ("lines/trunk.toml", "trains/metro.toml"))
    path.write_text(f"line = '{line}'\ntrain = '{train}'\n[[slippery]]\n{keys}", "utf-8")
    return path


def test_a_patch_is_recorded_but_kept_from_the_controller(tmp_path):
    path = scenario_with_patch(tmp_path, "from_m = 50\nto_m = 90\nadhesion = 0.04")
    cli("run", path, "--duration", 0.1, "--out", tmp_path / "out")
    (header,) = messages(tmp_path / "out" / "run.mcap", "/header")
    assert header["simulation"]["slippery"] == [{"from_m": 50, "to_m": 90, "adhesion": 0.04}]
    assert "slippery" not in str(header["configuration"])


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ("from_m = 90\nto_m = 50\nadhesion = 0.04", "higher than from_m"),
        ("from_m = 50\nto_m = 90000\nadhesion = 0.04", "slippery[1].to_m: 90000 m is off the line"),
        ("from_m = 50\nto_m = 90\nadhesion = 0", "adhesion"),
        ("from_m = 50\nto_m = 90", "adhesion"),
    ],
)
def test_a_patch_that_cannot_be_is_refused(tmp_path, keys, complaint):
    assert complaint in refused("run", scenario_with_patch(tmp_path, keys))


@pytest.mark.parametrize("wired", [True, False])
def test_the_desk_sends_its_train_lines_and_the_switch(monkeypatch, wired):
    heard, decode = [], payloads.decode_desk
    monkeypatch.setattr(
        payloads, "decode_desk", lambda data: heard.append(decode(data)) or heard[-1]
    )
    simulate(duration_s=8, effort_lines=wired, slippery_switch_s=4)
    first, last = ((one.traction, one.braking, one.slippery_rail) for one in (heard[0], heard[-1]))
    assert first == ((False, True, False) if wired else (None, None, False))
    assert last == ((True, False, True) if wired else (None, None, True))


def test_a_fault_is_read_whole():
    text = "tachometer.2:wrong=-5.5@1.5+2"
    expected = Fault(text, "tachometer", 1, "wrong", -5.5, 1_500_000_000, 3_500_000_000)
    assert faults.parse(text, UNITS) == expected


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("address:off", "write it as"),
        ("address:off@-1", "write it as"),
        ("address:wrong=nan@1", "write it as"),
        ("address:off@1+0", "above 0"),
        ("address:off@1e99", "at most"),
        ("address:slip@1", "cannot be slip"),
        ("wheel:off@1", "cannot be off"),
        ("gnss:off@1", "has no gnss"),
        ("horn:off@1", "no device horn"),
        ("tachometer.3:off@1", "from 1 to 2"),
        ("tachometer.0:off@1", "from 1 to 2"),
        ("brake:off=3@1", "takes no size"),
        ("tachometer:wrong=-301@1", "from -300 to 300"),
        ("wheel:slip=500@1", "to 100"),
    ],
)
def test_a_fault_that_cannot_be_is_refused(text, complaint):
    with pytest.raises(faults.FaultError, match=complaint):
        faults.parse(text, UNITS)
