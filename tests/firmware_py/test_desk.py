"""The override's distance and the start zone, by the desk and as commands."""

import pytest

from firmware_py.desk import Desk, parse
from firmware_py.model.interval import Interval
from hal.samples import DeskSample, StartZoneEntry


def test_a_distance_counts_with_the_press_and_the_shortest_wins():
    desk = Desk()
    pressed = DeskSample(False, True, clear_m=300)
    samples = [DeskSample(False, clear_m=9), pressed, pressed, DeskSample(False)]
    seen = [desk.update([sample], []) for sample in samples]
    assert [one.clear_m for one in seen] == [None, 300, None, None]
    assert desk.update([pressed], ["override 200", "override"]).clear_m == 200
    assert desk.update([], ["override 70"]).overridden


def test_a_start_zone_counts_once_and_not_if_it_was_there_at_power_up():
    desk = Desk()
    entries = [number and StartZoneEntry(number, number, 9) for number in (1, 1, 2, None, 2, 3)]
    seen = [desk.update([DeskSample(False, start_zone=one)], []).start_zone_m for one in entries]
    assert seen == [None, None, Interval(2, 9), None, None, Interval(3, 9)]
    assert desk.update([], []).start_zone_m is None
    assert desk.update([], ["start_zone -1.5 20"]).start_zone_m == Interval(-1.5, 20)


@pytest.mark.parametrize(
    "text",
    [
        "override 0",
        "override -1",
        "override 1 2",
        "start_zone 5",
        "start_zone 5 5",
        "start_zone nan 1",
    ],
)
def test_what_is_no_distance_or_no_stretch_is_no_command(text):
    assert parse(text) is None
