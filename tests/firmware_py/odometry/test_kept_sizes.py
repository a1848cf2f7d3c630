import pytest

from firmware_py.fault_model import BOUNDS
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval
from firmware_py.model.mission import WheelSize
from firmware_py.model.stored import StoredWheel
from firmware_py.odometry.grip import Channel
from firmware_py.odometry.kept_sizes import KeptSizes
from watching import logged

SIZE = WheelSize(840, 770, 840)
YESTERDAY = StoredWheel(840, 800, 796, 806), StoredWheel(840, 790, 786, 796)
MARGIN_MM = 840 * BOUNDS.overnight_size_share


class Morning:
    def __init__(self, wheels=YESTERDAY, undisturbed=True, count=2):
        self.channels, self.events = [Channel(SIZE) for _ in range(count)], EventLog()
        self.wheels = [channel.wheel for channel in self.channels]
        for wheel in self.wheels:
            wheel.measuring, wheel.rolled_m = True, 7.0
        self.kept = KeptSizes(self.channels, (SIZE,) * count, self.events)
        self.kept.recall(wheels, undisturbed)

    def run(self, metres, diameters_mm=(800, 790), slipping=False):
        for _ in range(abs(metres)):
            for wheel, diameter_mm in zip(self.wheels, diameters_mm, strict=True):
                wheel.rolled_m += metres / abs(metres) * 840 / diameter_mm
            if self.kept.unproven:
                self.kept.compare(slipping)
        return logged(self.events)

    @property
    def unmeasured(self):
        return all(wheel.scales == wheel.scale_range for wheel in self.wheels)


@pytest.mark.parametrize("way", [1, -1])
def test_the_estimates_count_at_once_and_the_bounds_once_the_ratio_is_yesterdays(way):
    morning = Morning()
    assert [wheel.diameter_mm for wheel in morning.wheels] == pytest.approx([800, 790])
    assert (morning.run(39 * way), morning.unmeasured) == ([], True)
    assert morning.run(5 * way) == [("wheel_sizes_kept", "")]
    for now, then in zip(morning.kept.measured(), YESTERDAY, strict=True):
        assert (now.nominal_mm, now.diameter_mm) == pytest.approx((840, then.diameter_mm))
        assert now.smallest_mm == pytest.approx(then.smallest_mm - MARGIN_MM)
        assert now.largest_mm == pytest.approx(then.largest_mm + MARGIN_MM)


@pytest.mark.parametrize("diameters_mm", [(797, 790), (800, 787), (800, 840)])
def test_a_wheel_that_was_turned_or_changed_drops_both_bounds(diameters_mm):
    morning = Morning()
    assert morning.run(90, diameters_mm) == [
        ("wheel_sizes_dropped", "the wheels' ratio has changed")
    ]
    assert morning.unmeasured


@pytest.mark.parametrize("upset", ["slip", "silence", "spin"])
def test_the_comparison_begins_again_after_an_upset(upset):
    morning = Morning()
    morning.run(30)
    morning.wheels[1].measuring = upset != "silence"
    morning.channels[0].bounds.has_spun = upset == "spin"
    morning.run(20, (700, 790), slipping=upset == "slip")
    morning.wheels[1].measuring, morning.channels[0].bounds.has_spun = True, False
    assert morning.run(30) == []
    assert morning.run(15) == [("wheel_sizes_kept", "")]


def test_todays_measurement_overrules_yesterdays():
    morning = Morning()
    morning.wheels[1].scales = today = Interval(770 / 840, 780 / 840)
    assert morning.run(45) == [("wheel_sizes_dropped", "a wheel has another size today")]
    assert [wheel.scales for wheel in morning.wheels] == [morning.wheels[0].scale_range, today]


@pytest.mark.parametrize(
    ("options", "reason", "diameter_mm"),
    [
        ({"undisturbed": False}, "by hand", 800),
        ({"wheels": YESTERDAY[:1], "count": 1}, "lone wheel", 800),
        ({"wheels": YESTERDAY[:1]}, "other wheels", 840),
        ({"wheels": (YESTERDAY[0], StoredWheel(830, 790, 786, 796))}, "other wheels", 840),
    ],
)
def test_bounds_that_nothing_vouches_for_are_dropped_at_once(options, reason, diameter_mm):
    morning = Morning(**options)
    ((name, detail),) = logged(morning.events)
    assert (name, reason in detail, morning.kept.unproven) == ("wheel_sizes_dropped", True, ())
    assert morning.wheels[0].diameter_mm == pytest.approx(diameter_mm)
    assert morning.unmeasured


def test_a_record_of_an_older_format_changes_nothing():
    morning = Morning(wheels=())
    assert (morning.run(45), morning.unmeasured, morning.wheels[0].scale) == ([], True, 1.0)


@pytest.mark.parametrize("metres", [10, 50])
def test_a_change_of_cab_keeps_the_bounds_and_what_is_still_to_be_proven(metres):
    old, new = Morning(), Morning(wheels=())
    old.run(metres)
    new.kept.inherit(old.kept)
    assert (new.kept.measured(), new.kept.unproven) == (old.kept.measured(), old.kept.unproven)
    assert new.unmeasured is (metres == 10)
