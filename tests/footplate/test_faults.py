"""Whole runs with something wrong."""

import pytest

from firmware_py.positioning.locator import Locator
from footplate._running.backends import lockstep
from footplate._running.run import Run
from hal.protocols.canopen import CanFrame
from running import interventions, messages, scenario, simulate, times

ONSET_S = 12.0


@pytest.mark.parametrize(
    "fault",
    [
        *(f"tachometer:{kind}" for kind in ("off", "unplug", "stuck", "garbage", "delayed")),
        *(f"brake:{kind}" for kind in ("off", "unplug", "wrong", "garbage", "delayed")),
    ],
)
def test_a_vital_loss_brakes_within_a_quarter_of_a_second(fault):
    result = simulate(faults=[f"{fault}@{ONSET_S}"])
    for name in ("fault", "emergency_brake", "relay_dropped"):
        assert ONSET_S <= times(result, name)[0] <= ONSET_S + 0.25
    assert (result.reasons, result.final_speed_kmh) == ([], 0)
    assert result.distance_m < 130


@pytest.mark.parametrize(
    ("fault", "noticed"),
    [
        ("address:wrong@12", "address_wrong"),
        ("address:wrong=-1.5@12", "address_wrong"),
        ("address:wrong=102.4@12+3", "address_wrong"),
        ("address:wrong@0", "address_wrong"),
        ("address:wrong=0.15@12", ""),
        ("address:stuck@0", "address_wrong"),
        ("address:stuck@12+5", "address_wrong"),
        ("address:delayed@12", "address_lost"),
        ("address:delayed=0.06@0", ""),
        ("address:garbage@12", "address_lost"),
        ("address:intermittent=70@0", "address_lost"),
        ("address:off@0", "address_lost"),
        ("address:unplug@12+2", "address_lost"),
        ("balise:wrong@0", "balise_wrong"),
        ("balise:stuck@12", "balise_wrong"),
        ("tachometer.1:stuck@0", "tachometer_wrong"),
        ("tachometer.2:stuck@12+4", "tachometer_wrong"),
        ("tachometer.1:wrong@12", "tachometer_wrong"),
        ("tachometer.2:off@12", "tachometer_lost"),
        ("desk:off@12+2", "desk_lost"),
    ],
)
def test_one_bad_source_costs_neither_the_interval_nor_a_stop(fault, noticed):
    result = simulate(faults=[fault], duration_s=32)
    assert (result.reasons, interventions(result)) == ([], 0)
    assert result.position.final_m > 300
    assert bool(times(result, "fault", noticed)) == bool(noticed)


@pytest.mark.parametrize("kind", ["slip", "slide"])
@pytest.mark.parametrize("size", [4, 20, 100])
@pytest.mark.parametrize(("others", "most_m"), [((), 0.2), (["address:off@14"], 6)])
def test_slip_and_slide_stay_out_of_the_distance(kind, size, others, most_m):
    result = simulate(faults=[f"wheel:{kind}={size}@16+6", *others], duration_s=30)
    assert result.reasons == []
    assert result.position.max_error_m < most_m
    assert times(result, f"wheel_{kind}")[0] < 17 < times(result, "wheels_grip")[-1]


def test_a_cable_that_lies_from_the_start_is_found_out_by_two_balises():
    result = simulate(faults=["address:wrong=3@0"], duration_s=60)
    assert (result.reasons, bool(times(result, "fault", "address_wrong"))) == ([], True)


def test_both_tachometers_stuck_from_the_start_are_found_by_the_cable():
    result = simulate(faults=["tachometer:stuck@0"], driver="reckless")
    assert (result.reasons, result.distance_m < 10) == ([], True)
    assert times(result, "emergency_brake", "odometry_lost")


def test_a_brake_module_that_ignores_commands_is_dropped_by_its_watchdog():
    result = simulate(faults=["brake:stuck@5"], driver="reckless")
    assert result.reasons == []
    assert times(result, "relay_dropped", "watchdog")[0] - times(result, "warning")[0] <= 0.3


def test_with_neither_wheels_nor_cable_the_position_is_given_up():
    result = simulate(faults=["address:off@10", "tachometer:off@12"])
    assert (result.reasons, result.position.final_m) == ([], None)
    assert times(result, "position_lost")


def test_balises_that_contradict_the_odometry_with_no_third_source_lose_the_position():
    result = simulate(faults=["address:off@12", "balise:wrong@12"])
    assert result.reasons == []
    assert times(result, "position_lost") == times(result, "emergency_brake")


@pytest.mark.parametrize(
    ("options", "moves_on"),
    [({}, True), ({"driver": "asleep"}, False), ({"faults": ["desk:stuck@0"]}, False)],
)
def test_after_a_failure_the_brake_is_released_only_when_acknowledged(options, moves_on):
    faults = ["brake:off@6+1", *options.get("faults", ())]
    result = simulate(faults=faults, driver=options.get("driver"), duration_s=22)
    assert (result.final_speed_kmh > 0) == moves_on


def test_an_exception_brakes_and_is_recorded(monkeypatch):
    update = Locator.update

    def breaking(self, inputs, *records):
        if inputs.now_ns > 3e9:
            raise ArithmeticError("planted")
        return update(self, inputs, *records)

    monkeypatch.setattr(Locator, "update", breaking)
    chosen = scenario(duration_s=10)
    with lockstep(chosen) as backend:
        result = Run(chosen, backend, None).complete()
        bus = backend.ports.can["main"]._peer
    assert (result.verdict, "planted" in result.reasons[0]) == ("fail", True)
    assert times(result, "emergency_brake", "internal_error") == [3.01]
    assert set(bus.read()) == {CanFrame(0x20A, b"\0")}
    assert messages(result.recording, "/end")[0]["verdict"] == "fail"
