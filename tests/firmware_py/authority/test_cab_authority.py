"""What the coils read becomes the authority. The train is in section 1, from 1400 to 2800 m."""

import pytest

from coil import message
from firmware_py.authority.cab import CabSignal
from firmware_py.authority.cab_packets import Grant
from firmware_py.authority.track_data import TrackData
from firmware_py.cab_signal.readings import CoilReading
from firmware_py.cab_signal.reports import Code, Pair
from firmware_py.faults import Faults
from firmware_py.frame import StopCause
from firmware_py.model.ddx import DdxBlock
from firmware_py.model.event_log import EventLog
from firmware_py.model.line import Signal
from firmware_py.model.mission import Mission, Rules
from firmware_py.model.track_codes import Aspect, System
from protecting import configuration_of, line_of, motion

SIGNALS = tuple(Signal(name=str(number), position_m=1400 * number) for number in range(1, 7))
OTHER_TRACK = message(1, direction=-1, entry_m=2800)


def reads(
    aspect=None, section=1, paired=True, heard=True, crossed=False, offset_m=0.0, system="um71"
):
    ddx = message(section) if isinstance(section, int) else section
    code = aspect and Code(System(system), 1700, 0.0, Aspect(aspect))
    pair = Pair(code.system, code.aspect, ddx) if code and ddx and paired else None
    return CoilReading(code, ddx, pair, heard, crossed, offset_m, [])


class Cab:
    def __init__(self, *first, track_data="cab-signal"):
        configuration = configuration_of(
            line=line_of(signal=SIGNALS),
            mission=Mission(1, 1900, 1950),
            rules=Rules(track_data=track_data),
        )
        self.events = EventLog()
        self.track = TrackData(configuration, EventLog())
        self.signal = CabSignal(configuration, len(first), self.events)
        self.step(*first)

    def step(self, *readings, at_s=0, front_m=1500, kmh=36, doubt_m=0):
        now = motion(front_m, kmh, doubt_m, time_s=100 + at_s)
        self.signal.hear(readings, now.time_ns)
        self.stop = self.signal.authorise(self.track, now)
        faults = Faults(EventLog())
        self.signal.diagnose(faults)
        faults.settle()
        self.problem = "".join(faults.messages())
        return self

    @property
    def end_m(self):
        return self.track.plan.authority.end_m


@pytest.mark.parametrize(
    ("aspect", "end_m"), [("HU", 2800), ("U", 4200), ("LU", 5600), ("L", 7000), ("L5", 7000)]
)
def test_an_aspect_frees_its_blocks_and_no_more_than_ddx_describes(aspect, end_m):
    cab = Cab(reads(aspect))
    assert (cab.end_m, cab.signal.aspect, cab.problem, cab.stop) == (end_m, aspect, "", None)


@pytest.mark.parametrize("system", ["ac-code", "polar", "shift-4"])
def test_a_yellow_that_follows_straight_on_green_takes_nothing_back(system):
    cab = Cab(reads("L", system=system))
    assert (cab.end_m, cab.signal.aspect) == (5600, "L")
    assert cab.step(reads("U", 2, system=system), front_m=2900).end_m == 5600


def test_green_ends_with_the_line():
    def sections(*lengths_m):
        blocks = tuple(DdxBlock(length_m=m, speed_kmh=80, gradient_permille=0) for m in lengths_m)
        return message(1, blocks=blocks)

    assert Cab(reads("L", sections(1000, 500, 0, 0))).end_m == 2900
    assert Grant.of(Aspect.L, sections(0, 0, 0, 0)).packets() == []


@pytest.mark.parametrize(
    ("route", "kmh", "to_m"),
    [({}, 45, 4200), ({"diverging_kmh": 30, "switch_area_m": 200}, 30, 3000)],
)
def test_a_diverging_aspect_limits_the_speed_beyond_the_signal(route, kmh, to_m):
    plan = Cab(reads("UU", message(1, **route))).track.plan
    places_m = (2799, 2801, to_m + 99, to_m + 101)  # the train is 100 m long
    slow = [round(3.6 * plan.ceiling_mps(at_m, at_m)) == kmh for at_m in places_m]
    assert slow == [False, True, True, False]


def test_an_unpaired_better_aspect_is_neither_granted_nor_shown():
    cab = Cab(reads("HU")).step(reads("L", paired=False))
    assert (cab.end_m, cab.signal.aspect, cab.problem) == (2800, "HU", "")
    cab.step(reads("L", OTHER_TRACK))
    assert (cab.end_m, cab.signal.aspect) == (2800, "HU")
    assert (cab.step(reads("L")).end_m, cab.signal.aspect) == (7000, "L")


@pytest.mark.parametrize(("aspect", "shown"), [("U", None), ("HU", "HU")])
def test_with_nothing_paired_yet_only_a_stop_is_shown(aspect, shown):
    cab = Cab(reads(aspect, paired=False))
    assert (cab.end_m, cab.signal.aspect) == (1900, shown)


@pytest.mark.parametrize(
    ("doubt_m", "offset_m", "end_m"), [(0, 0, 2800), (99, 0, 4200), (99, 5, 2800)]
)
def test_an_unpaired_worse_aspect_counts_at_once_from_the_furthest_section(
    doubt_m, offset_m, end_m
):
    red = reads("HU", None, crossed=True, offset_m=offset_m)
    cab = Cab(reads("L")).step(red, front_m=2700, doubt_m=doubt_m)
    assert (cab.end_m, cab.signal.aspect) == (end_m, "HU")
    assert cab.step(reads("L", paired=False)).end_m == end_m


def test_h_trips_the_train_without_ddx():
    assert Cab(reads("L")).step(reads("H", None)).stop.cause is StopCause.CAB_SIGNAL


def test_where_it_does_not_govern_it_only_shows_the_aspect():
    cab = Cab(reads("L", None), track_data="database")
    assert (cab.end_m, cab.signal.aspect) == (1900, "L")
    assert (cab.step(reads("H")).stop, cab.step(reads(), at_s=60).problem) == (None, "")
    assert [event.detail for event in cab.events.take()] == ["L (um71)", "H (um71)", "no code"]


def test_a_tripped_train_takes_no_authority():
    cab = Cab(reads("U"))
    cab.track.withdraw()
    assert cab.step(reads("L")).track.plan is None


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_coils_the_one_that_promises_less_counts(order):
    assert Cab(*[reads("L"), reads("U")][::order]).end_m == 4200
    assert Cab(*[reads("L"), reads(None, None)][::order]).end_m == 7000
    assert Cab(*[reads("L"), reads("U", paired=False)][::order]).end_m == 4200


@pytest.mark.parametrize(
    ("front_m", "kmh", "fits"),
    [(1397, 0, False), (1398, 0, True), (2802, 0, True), (2803, 0, False), (2880, 36, True)],
)
def test_ddx_must_be_for_a_section_that_the_interval_reaches(front_m, kmh, fits):
    cab = Cab(reads(None, None)).step(reads("L"), front_m=front_m, kmh=kmh)
    assert cab.end_m == (7000 if fits else 1900)


@pytest.mark.parametrize(
    ("reading", "reason"),
    [
        (reads(None), "no code is read"),
        (reads("L", None), "no DDX is read"),
        (reads("L", 3), "for another section"),
        (reads("L", OTHER_TRACK), "for another section"),
    ],
)
def test_a_loss_brakes_the_train_until_the_signal_returns(reading, reason):
    cab = Cab(reads("L")).step(reading)
    assert (cab.problem.startswith("Cab signal lost"), reason in cab.problem) == (True, True)
    assert (cab.end_m, cab.step(reads("L")).problem) == (7000, "")


def test_after_a_loss_a_train_that_has_stood_keeps_only_its_own_block():
    cab = Cab(reads("L")).step(reads(None), kmh=0)
    assert (cab.end_m, cab.track.plan.authority.full) == (2800, False)
    assert cab.problem.startswith("No cab signal")
    assert cab.step(reads("L"), kmh=0).end_m == 7000


def test_start_up_and_a_joint_excuse_twelve_seconds():
    nothing = reads(None, None)
    for cab in (Cab(nothing), Cab(reads("L")).step(reads(None, None, crossed=True))):
        assert not cab.step(nothing, at_s=11.9).problem
        assert cab.step(nothing, at_s=12).problem


def test_code_and_ddx_that_never_pair_are_a_loss_unless_new_sections_come():
    for section, lost_s in ((1, 24), (2, 34)):
        cab, unpaired = Cab(reads("L")), reads("L", section, paired=False)
        for at_s in (10, lost_s - 0.1):
            assert not cab.step(unpaired, at_s=at_s, front_m=2800).problem
        assert "too often broken" in cab.step(unpaired, at_s=lost_s, front_m=2800).problem


@pytest.mark.parametrize(
    ("front_m", "heard", "excused"),
    [
        (2797, True, False),
        (2798, True, True),
        (2805, True, True),
        (2807, True, False),
        (2801, False, False),
    ],
)
def test_silence_is_excused_in_the_dead_stretch_for_a_while(front_m, heard, excused):
    cab, silence = Cab(reads("L")), reads(None, None, heard=heard)
    assert bool(cab.step(silence, at_s=23, front_m=front_m).problem) != excused
    assert cab.step(silence, at_s=24, front_m=front_m).problem
