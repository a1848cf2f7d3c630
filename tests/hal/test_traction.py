"""The traction and brake device's drivers against their virtual devices."""

import pytest
from msgspec import structs

from benching import MS, Rehearsal, bench_of, samples_in, settings_for
from hal.protocols.canopen import CanFrame
from hal.samples import Effort

PROTOCOLS = ("cia401", "modbus")


def running(protocol, **keys):
    rehearsal = Rehearsal(settings_for("traction", protocol, **keys))
    rehearsal.run(50, effort=Effort(0.5, 0.25), release_doors=True)
    return rehearsal, rehearsal.train.drive


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_demands_go_out_at_their_scale_and_the_door_loop_comes_back(protocol):
    rehearsal, drive = running(protocol, full_scale_mps2=1.0, full_scale_counts=4000)
    assert (drive.traction_demand_mps2, drive.brake_demand_mps2) == (0.5, 0.25)
    last = samples_in(rehearsal.frames, "tractions")[-1]
    assert (drive.doors_released, last.doors_closed, last.automatic) == (True, False, True)
    rehearsal.run(10, effort=Effort(3.0, 0.0))
    assert (drive.traction_demand_mps2, drive.doors_released) == (1.0, False)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_with_no_effort_given_the_brake_is_full(protocol):
    rehearsal, drive = running(protocol)
    rehearsal.run(10)
    assert (drive.traction_demand_mps2, drive.brake_demand_mps2) == (0, pytest.approx(2))


def test_a_module_that_is_not_fed_brakes_and_ends_the_door_release():
    rehearsal, drive = running("cia401")
    rehearsal.idle(210 * MS)
    assert (drive.traction_demand_mps2, drive.brake_demand_mps2) == (0, pytest.approx(2))
    assert not drive.doors_released


def test_a_pdo_with_another_input_set_is_no_sample():
    rehearsal, _ = running("cia401")
    rehearsal.tap.change = lambda frames: [CanFrame(one.id, b"\x07") for one in frames]
    assert samples_in(rehearsal.run(10)) == []


def test_a_unit_that_refuses_a_write_is_not_heard_and_is_explained():
    rehearsal, _ = running("modbus")
    rehearsal.virtual[0]._addresses[5] = 7
    assert samples_in(rehearsal.run(30)[10:]) == []
    assert "check register, doors_coil and first_input" in rehearsal.status.problem


def test_its_heartbeat_may_not_be_the_one_that_feeds_the_brake():
    traction = structs.replace(settings_for("traction"), host_node=127)
    with pytest.raises(ValueError, match="host_node: 127 is the brake's"):
        bench_of(settings_for("brake"), traction)
