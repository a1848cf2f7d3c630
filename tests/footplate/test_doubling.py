"""Doubled devices, the second channel, the self-tests, and benches that lack a part."""

import pytest
from msgspec import structs

from firmware_py.frame import Supervision
from firmware_py.health import self_tests
from firmware_py.protection import curves
from firmware_py.protection.supervision import Supervisor
from footplate._running import power_cycles
from footplate._running.backends import lockstep
from footplate._running.run import Run
from running import interventions, messages, run_scenario, scenario, simulate, times
from sim_hw.commands import AddFault

ROLES = ("tachometer", "brake", "address", "balise", "desk", "radio")


def doubled(*faults, duration_s=11, **options):
    return simulate("duplicated", faults=faults, duration_s=duration_s, **options)


@pytest.mark.parametrize("unit", [1, 2])
@pytest.mark.parametrize("role", ROLES)
def test_losing_any_one_device_costs_no_stop(role, unit):
    result = doubled(f"{role}.{unit}:unplug@6")
    assert (result.reasons, interventions(result), times(result, "relay_dropped")) == ([], 0, [])
    assert times(result, "fault", f"{role}.{unit}")
    assert result.position.max_error_m < 0.1


@pytest.mark.parametrize("role", ["tachometer", "brake"])
def test_losing_both_of_a_vital_pair_brakes_within_a_quarter_of_a_second(role):
    result = doubled(f"{role}.2:off@3", f"{role}.1:off@5", duration_s=6)
    assert (
        5 < times(result, "emergency_brake")[0] <= times(result, "relay_dropped")[0] + 0.01 < 5.26
    )


@pytest.mark.parametrize(
    "fault", ["address.1:wrong=2", "address.2:wrong=2", "address.1:stuck", "balise.1:wrong"]
)
def test_a_twin_that_lies_is_out_voted(fault):
    result = doubled(f"{fault}@5")
    assert (result.reasons, interventions(result)) == ([], 0)
    assert times(result, "fault", f"disagree ({fault.partition(':')[0]}")
    assert result.position.max_error_m < 0.3


def test_two_desks_that_disagree_count_as_neutral():
    assert times(doubled("desk.2:wrong@3"), "emergency_brake", "neutral")


def test_two_receivers_that_disagree_at_power_up_locate_nothing():
    mission = structs.replace(scenario().mission, start_zone_m=None)
    result = doubled("address.1:wrong@0", mission=mission, duration_s=2)
    assert (times(result, "located"), bool(times(result, "fault", "different places"))) == (
        [],
        True,
    )


@pytest.mark.parametrize("kind", ["welded", "stuck", "wrong"])
def test_one_failed_brake_module_cannot_prevent_braking(kind):
    result = doubled(f"brake.1:{kind}@3", "tachometer:off@5", duration_s=6)
    assert 5 < times(result, "relay_dropped")[0] < 5.45
    assert times(result, "fault", "its contacts have failed")


def test_one_of_two_coils_is_enough():
    chosen = scenario("trunk-cab-signal", duration_s=12)
    fitting = structs.replace(chosen.fitting, doubled=True)
    with lockstep(chosen := structs.replace(chosen, fitting=fitting)) as backend:
        backend.command(AddFault("cab.1:off@7"))
        result = Run(chosen, backend, None).complete()
    assert (interventions(result), times(result, "aspect", "no code")) == (0, [])
    assert times(result, "fault", "cab.1")


def test_the_second_channel_brakes_when_the_first_does_not(monkeypatch):
    monkeypatch.setattr(Supervisor, "update", lambda *arguments: Supervision())
    result = simulate(driver="reckless", duration_s=28)
    assert times(result, "emergency_brake", "channels_disagree")
    assert result.top_speed_kmh < 80


def test_each_brake_is_proven_while_the_other_holds():
    result = simulate(duration_s=1)
    states = [s for s in messages(result.recording, "/state") if s["mode"] == "self_test"]
    seen = {(state["emergency_brake"], state["service_brake"]) for state in states}
    assert seen == {(True, True), (False, True), (True, False)}
    assert times(result, "self_test", "proven")[0] < times(result, "brake_released")[0]
    assert set(messages(result.recording, "/outlook")[-1]["tests"].values()) == {"passed"}


def test_a_brake_that_does_not_answer_its_proof_is_never_released():
    result = simulate(faults=["brake:stuck@0"], duration_s=2)
    assert (times(result, "self_test"), bool(times(result, "fault", "brake_feedback"))) == (
        [],
        True,
    )


def test_a_wrong_kernel_or_checksum_fails_the_initial_test(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(power_cycles, "checksum", lambda configuration: 1)
        damaged = simulate(duration_s=1)
    monkeypatch.setattr(self_tests, "_STEPS", self_tests._STEPS * 2)
    for result, part in ((damaged, "configuration"), (simulate(duration_s=1), "kernels")):
        assert (times(result, "brake_released"), bool(times(result, "fault", part))) == ([], True)


@pytest.mark.parametrize("part", ["kernels", "configuration"])
def test_the_dynamic_test_finds_damage_under_way(monkeypatch, part):
    def damage(run, now_ns):
        if now_ns == 2_000_000_000 and part == "kernels":
            monkeypatch.setattr(curves, "trace_back", lambda *arguments: (0.0, 0.0))
        elif now_ns == 2_000_000_000:
            structs.force_setattr(run.header.configuration.line.speed_limit[0], "speed_kmh", 61)

    with lockstep(chosen := scenario(duration_s=8)) as backend:
        result = Run(chosen, backend, None).complete(damage)
    assert times(result, "fault", f"Self-test failed ({part}")[0] > 2
    assert times(result, "emergency_brake", "self_test_failed")


def test_with_no_brake_the_controller_is_a_monitor_and_says_so():
    with lockstep(chosen := scenario(duration_s=1)) as backend:
        backend.bench = structs.replace(backend.bench, brake=())
        result = Run(chosen, backend, None).complete()
    assert times(result, "monitor_only")[0] <= times(result, "mode", "full_supervision")[0]


@pytest.mark.parametrize("protocol", ["modbus", "wcs"])
def test_a_position_reader_locates_the_train(protocol):
    chosen = scenario(duration_s=12)
    fitting = structs.replace(chosen.fitting, protocols={"address": protocol})
    result = run_scenario(structs.replace(chosen, fitting=fitting))
    assert (result.reasons, times(result, "fault"), result.position.max_error_m < 0.1) == (
        [],
        [],
        True,
    )
    assert times(result, "located", "by cable")[0] < 1
