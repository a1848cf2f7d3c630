"""How supervision uses the upper bound of the speed."""

import pytest
from msgspec import structs

from firmware_py.protection.supervision import Supervisor
from hal.samples import Status
from protecting import PLAIN, first_look, line_of, motion, plan_of

PLAN = plan_of(PLAIN, line_of(), 5000)


def look(front_m, speed_kmh, top_kmh, plan=PLAN):
    return first_look(plan, front_m, speed_kmh, error_mps=(top_kmh - speed_kmh) / 3.6)


@pytest.mark.parametrize(
    ("top_kmh", "status"),
    [
        (102.9, Status.NORMAL),
        (103.1, Status.OVERSPEED),
        (104.1, Status.WARNING),
        (105.6, Status.SERVICE_BRAKE),
        (107.4, Status.SERVICE_BRAKE),
        (107.6, Status.EMERGENCY_BRAKE),
    ],
)
@pytest.mark.parametrize("speed_kmh", [50, 99])
def test_warning_and_brakes_go_by_the_bound_whatever_the_estimate(speed_kmh, top_kmh, status):
    assert look(100, speed_kmh, top_kmh).status == status


@pytest.mark.parametrize(
    ("speed_kmh", "top_kmh", "permitted_kmh", "intervention_kmh"),
    [(80, 82, 100, 103.5), (80, 90, 93, 95.5), (10, 20, 92, 95.5), (0, 120, 0, 0)],
)
def test_the_driver_sees_limits_that_are_lower_by_what_a_speedometer_may_not_hide(
    speed_kmh, top_kmh, permitted_kmh, intervention_kmh
):
    seen = look(100, speed_kmh, top_kmh)
    assert seen.permitted_mps * 3.6 == pytest.approx(permitted_kmh)
    assert seen.intervention_mps * 3.6 == pytest.approx(intervention_kmh)


def test_the_emergency_curve_is_met_where_a_train_at_the_bound_would_meet_it():
    last_m = next(
        at_m for at_m in range(4500, 5000) if look(at_m, 72, 72).status == Status.EMERGENCY_BRAKE
    )
    assert last_m <= 5000 - 20 * 2 - 20**2 / 2
    seen = [look(last_m + off_m, 36, 72).status for off_m in (-1, 0)]
    assert seen == [Status.SERVICE_BRAKE, Status.EMERGENCY_BRAKE]


def test_a_train_that_may_be_creeping_is_supervised_though_its_estimate_is_at_rest():
    creeping = structs.replace(motion(5000, 0, error_mps=0.2), standstill=False)
    assert Supervisor().update(PLAN, creeping).status == Status.EMERGENCY_BRAKE


@pytest.mark.parametrize(
    ("speed_kmh", "more"), [(102.1, ""), (101.9, "; it may be running at 108 km/h")]
)
def test_the_cause_names_a_bound_that_is_far_above_the_estimate(speed_kmh, more):
    cause = f"{speed_kmh} km/h where the limit is 100 km/h{more}"
    assert look(100, speed_kmh, 108).cause == cause
