"""The door guard, frame by frame."""

from types import SimpleNamespace

import pytest

from firmware_py.frame import Decision, Doors, Drive
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval
from firmware_py.model.station import Call
from firmware_py.protection.doors import DoorGuard
from hal.samples import ALL_RELEASED, EMERGENCY_RELEASED, Mode, TractionFeedback

CALL = Call(station="B", direction=1, stop_m=100, tolerance_m=0.3, door_window_m=1, dwell_s=20)


class Platform:
    def __init__(self):
        self.log, self.now_ns = EventLog(), 0
        self.guard = DoorGuard((CALL,), self.log)

    def run(
        self,
        seconds,
        doors_at=0,
        interval_m=(99.0, 101.0),
        located=True,
        loop=True,
        mode=Mode.FULL_SUPERVISION,
        outputs=ALL_RELEASED,
        **movement,
    ):
        for _ in range(round(100 * seconds)):
            self.now_ns += 10_000_000
            still = {"standstill": True, "slipping": False}
            decision = self.guard.decide(
                Decision(mode, outputs),
                Drive(doors_at=doors_at),
                [] if loop is None else [TractionFeedback(self.now_ns, loop, True)],
                SimpleNamespace(now_ns=self.now_ns, **still | movement),
                SimpleNamespace(located=located, interval_m=Interval(*interval_m)),
            )
        return decision

    def events(self):
        return [(event.name, event.detail) for event in self.log.take()]


def test_doors_are_released_after_half_a_second_at_rest_and_the_train_is_held():
    platform = Platform()
    platform.run(1, standstill=False)
    assert platform.run(0.49) == Decision(Mode.FULL_SUPERVISION, ALL_RELEASED)
    decision = platform.run(0.01)
    assert (decision.doors, decision.outputs) == (Doors.RELEASED, EMERGENCY_RELEASED)
    assert platform.events() == [("doors_released", "")]
    assert platform.run(0.01, outputs=0).outputs == 0


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"interval_m": (98.99, 100.0)}, "anywhere from 98.99 to 100.00 m"),
        ({"interval_m": (100.0, 101.01)}, "window of B is from 99.00 to 101.00 m"),
        ({"slipping": True}, "may be sliding"),
        ({"located": False}, "not located"),
        ({"loop": None}, "loop is not heard"),
        ({"mode": Mode.TRIP}, "the mode is trip"),
    ],
)
def test_a_release_is_withheld_and_explained_once_for_each_request(change, reason):
    platform = Platform()
    for _ in range(2):
        assert platform.run(1, **change).doors is Doors.CLOSED
        [(name, detail)] = platform.events()
        assert name == "doors_withheld"
        assert reason in detail
        platform.run(0.01, doors_at=None, **change)


@pytest.mark.parametrize(
    "change",
    [
        {"standstill": False},
        {"slipping": True},
        {"interval_m": (98.0, 100.0)},
        {"doors_at": None},
    ],
)
def test_a_release_ends_in_the_frame_that_its_grounds_do(change):
    platform = Platform()
    assert platform.run(1).doors is Doors.RELEASED
    decision = platform.run(0.01, **change)
    assert (decision.doors, decision.outputs) == (Doors.OPEN, EMERGENCY_RELEASED)


def test_the_train_is_held_for_the_closing_time_even_if_the_loop_says_closed():
    platform = Platform()
    platform.run(1)
    assert platform.run(3.99, doors_at=None).doors is Doors.OPEN
    assert platform.run(0.01, doors_at=None).outputs == ALL_RELEASED
    assert [name for name, _ in platform.events()] == ["doors_released", "doors_closed"]


@pytest.mark.parametrize("loop", [False, None])
def test_the_train_is_held_until_the_loop_has_been_heard_closed(loop):
    platform = Platform()
    platform.run(1)
    assert platform.run(10, doors_at=None, loop=loop).outputs == EMERGENCY_RELEASED
    assert platform.run(0.01, doors_at=None).outputs == ALL_RELEASED


def test_a_door_that_opens_under_way_brakes_the_train():
    platform = Platform()
    decision = platform.run(0.1, doors_at=None, loop=False, standstill=False)
    assert decision.outputs == EMERGENCY_RELEASED
    assert platform.events() == [("service_brake", "a door is open")]


def test_a_failed_drive_stage_may_ask_for_an_acknowledgement():
    movement = SimpleNamespace(now_ns=0, standstill=True, slipping=False)
    guard = DoorGuard((), EventLog())
    decision = guard.decide(Decision(), Drive(acknowledge_wanted=True), [], movement, None)
    assert decision == Decision(acknowledge_wanted=True)
