import pytest

from firmware_py.redundancy.second_channel import SecondChannel
from hal.samples import ALL_RELEASED, SERVICE_RELEASED, Mode
from protecting import PLAIN, TRAINS, first_look, line_of, motion, plan_of, with_brakes

PLAN = plan_of(PLAIN, line_of(), 5000)
TOO_NEAR = "the brake is released too near the danger point"


def objection(*place, mode=Mode.FULL_SUPERVISION, plan=PLAN, outputs=ALL_RELEASED, stops=True):
    return SecondChannel(15, stops).objection(outputs, mode, plan, motion(*place))


@pytest.mark.parametrize("mode", Mode)
def test_it_never_objects_to_the_emergency_brake(mode):
    assert objection(4999, 200, mode=mode, outputs=SERVICE_RELEASED) == ""


@pytest.mark.parametrize(("mode", "plan"), [(Mode.SELF_TEST, None), (Mode.WAKE_UP, PLAN)])
def test_the_proof_and_the_jog_may_release_at_walking_pace(mode, plan):
    seen = [objection(0, speed_kmh, mode=mode, plan=plan) for speed_kmh in (10, 10.1, -10.1)]
    assert seen == ["", *["the train is too fast for its mode"] * 2]


@pytest.mark.parametrize("stops", [False, True])
def test_a_jog_needs_an_authority_and_room_to_stop(stops):
    assert objection(4999, 3, mode=Mode.WAKE_UP, stops=stops) == TOO_NEAR
    assert "no authority" in objection(0, 0, mode=Mode.WAKE_UP, plan=None, stops=stops)


@pytest.mark.parametrize("change", [{"mode": Mode.STANDBY}, {"mode": Mode.TRIP}, {"plan": None}])
def test_a_release_needs_an_authority_and_its_mode(change):
    assert objection(0, 0, **change) == "the brake is released with no authority"


def test_it_objects_far_above_the_limit():
    assert objection(0, 115.9, mode=Mode.RESTRICTED_MANUAL) == ""
    assert objection(0, 116.1) == "the brake is released far above the limit"
    assert objection(4999, 116.1, stops=False) == ""


def test_it_objects_where_the_best_brake_on_the_steepest_rise_is_too_late():
    last_m = 5000 - 20 * 2 - 20**2 / 2 / (1 + 9.81 * 0.020)
    assert [objection(last_m + off_m, 72) for off_m in (-0.1, 0.1)] == ["", TOO_NEAR]
    assert objection(5001, 1) == TOO_NEAR
    assert objection(5001, 0) == objection(5009, -1) == ""
    assert objection(4999, 50, plan=plan_of(PLAIN, line_of(), 5000, end_mps=15)) == ""


def test_it_follows_a_change_of_train():
    channel = SecondChannel(0, True)
    weak = plan_of(with_brakes(PLAIN, emergency_mps2=((0, 0.5), (90, 0.4))), line_of(), 5000)
    seen = [
        channel.objection(ALL_RELEASED, Mode.FULL_SUPERVISION, plan, motion(front_m, 72))
        for plan, front_m in ((PLAN, 4600), (weak, 4600), (weak, 4590))
    ]
    assert seen == ["", TOO_NEAR, ""]


@pytest.mark.parametrize("train", TRAINS.values(), ids=TRAINS)
def test_the_first_channel_has_always_braked_before_it_objects(train):
    plan = plan_of(train, line_of(), 5000)
    front_m = next(at_m for at_m in range(3000, 5000, 5) if objection(at_m, 80, plan=plan))
    assert first_look(plan, front_m, 80).status.name == "EMERGENCY_BRAKE"


def test_it_goes_by_the_upper_bound_of_the_speed():
    def seen(front_m, speed_kmh, top_kmh):
        error_mps = (top_kmh - max(speed_kmh, 0)) / 3.6
        return objection(front_m, speed_kmh, 0.0, error_mps)

    assert [seen(0, 50, 115.9), seen(0, 50, 116.1)] == ["", objection(0, 116.1)]
    last_m = 5000 - 20 * 2 - 20**2 / 2 / (1 + 9.81 * 0.020)
    for speed_kmh in (36, -5):
        assert [seen(last_m + off_m, speed_kmh, 72) for off_m in (-0.1, 0.1)] == ["", TOO_NEAR]
    assert seen(5001, 0, 1) == ""
