"""Whole lockstep runs over the Modbus and WCS devices."""

import pytest
from msgspec import structs

from footplate._files import benches
from replaying import replayed_frames
from running import interventions, scenario, simulate, times
from sim_hw.devices.fitting import Fitting

MODBUS = dict.fromkeys(("tachometer", "brake", "address"), "modbus")
TIMED = {"brake": "modbus-timed", "address": "wcs"}


def run(protocols, *faults, duration_s=4, doubled=False):
    fitting = structs.replace(scenario().fitting, protocols=protocols, doubled=doubled)
    return simulate(fitting=fitting, faults=faults, duration_s=duration_s)


@pytest.mark.parametrize("protocols", [MODBUS, TIMED, {"brake": "modbus-plain"}], ids=str)
def test_the_train_runs_without_a_fault_and_the_run_replays(protocols):
    result = run(protocols, duration_s=6)
    assert (result.verdict, interventions(result), times(result, "fault")) == ("pass", 0, [])
    assert result.distance_m > 5
    assert replayed_frames(result.recording) == result.cycles


@pytest.mark.parametrize(
    ("protocols", "fault"),
    [
        *((MODBUS, f"brake:{kind}") for kind in ("off", "unplug", "garbage", "delayed", "wrong")),
        *((MODBUS, f"tachometer:{kind}") for kind in ("unplug", "garbage", "delayed")),
        *((TIMED, fault) for fault in ("brake:off", "brake:garbage", "tachometer:off")),
    ],
    ids=str,
)
def test_the_loss_of_a_vital_device_brakes_in_time(protocols, fault):
    result = run(protocols, f"{fault}@3")
    assert result.verdict == "pass"
    assert 3 < times(result, "emergency_brake")[0] <= 3.25
    assert 3 < times(result, "relay_dropped")[0] <= 3.25


@pytest.mark.parametrize("fault", ["brake.1:unplug", "brake.1:garbage", "tachometer.1:off"])
def test_doubled_devices_carry_on_without_one(fault):
    result = run(MODBUS, f"{fault}@2", doubled=True)
    assert (result.verdict, interventions(result), times(result, "relay_dropped")) == (
        "pass",
        0,
        [],
    )


@pytest.mark.parametrize("protocols", [MODBUS, TIMED], ids=str)
def test_a_replugged_board_is_released_only_after_acknowledgement(protocols):
    fault = "brake:unplug@1.5+0.5"
    attended, unattended = (
        run(protocols, fault, *more, duration_s=7) for more in ((), ["desk:off@1"])
    )
    assert times(attended, "fault_cleared", "brake")[0] < times(attended, "brake_released")[1]
    assert times(unattended, "fault_cleared", "brake")
    assert len(times(unattended, "brake_released")) == 1


@pytest.mark.parametrize(
    ("protocols", "remedy"),
    [({"brake": "wcs"}, "choose from cia401, modbus"), ({"horn": "modbus"}, "choose from tachom")],
)
def test_an_unknown_name_is_refused(protocols, remedy):
    with pytest.raises(ValueError, match=remedy):
        Fitting(protocols=protocols).bench()


@pytest.mark.parametrize("protocols", [{}, MODBUS, TIMED], ids=str)
def test_the_simulators_bench_file_reads_back(protocols, tmp_path):
    bench = Fitting(protocols=protocols, doubled=True).bench()
    benches.write_simulators(bench, tmp_path / "bench.toml")
    assert benches.load(tmp_path / "bench.toml") == bench
