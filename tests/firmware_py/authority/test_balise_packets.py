"""From a telegram's bits to the supervised limit, for the packets that are easy to misread."""

import pytest
from msgspec import structs

from firmware_py.authority.balise_messages import Messages
from firmware_py.authority.track_data import TrackData
from firmware_py.frame import PassedGroup
from firmware_py.model.balise_group import Group, Sighting
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import ZERO, Estimate, Mark
from firmware_py.model.line import BaliseGroup
from firmware_py.model.mission import Mission
from footplate._running.configuration import configure
from hal import telegram as etcs
from hal.protocols import eurobalise
from hal.samples import BaliseIdentity, BalisePassage, Instant
from protecting import line_of, motion
from running import scenario
from sim_hw.devices.fitting import Fitting

# From group 1/20. Each gives 5000 m at 100 km/h: with 60 for freight, and as infill for group 1/21.
CLASSES = "90007F80200A431024A5007FE0271002A8139000100097707F8DA06C4000140A4650C09770FE07"
INFILL = "A0007F80200A62101300150C40929401FF809C400AA04E400040025DC1FE368159000050009770FE07"
NOMINAL = etcs.Validity.NOMINAL
PLACES_M = {19: 100, 20: 500, 21: 1500, 22: 2500}
FREIGHT = configure(scenario("trunk-freight"), Fitting().bench())
LENGTH_M = FREIGHT.train.length_m


def user_data(digits):
    return bytes.fromhex(digits.ljust(208, "F"))


def at_stop(digits):
    header, packets = eurobalise.parse_fields(user_data(digits))
    packets[1]["V_MAIN"] = 0
    return eurobalise.write_fields(header, packets[:-1]).hex()


def authority(end_m, signal_kmh=600, **details):
    return etcs.MovementAuthority(NOMINAL, signal_kmh, (etcs.Section(end_m),), **details)


def profile(length_m, speed_kmh, *classes):
    step = etcs.SpeedStep(0, speed_kmh, classes=classes)
    return (
        etcs.GradientProfile(NOMINAL, ((0, 0),), length_m),
        etcs.SpeedProfile(NOMINAL, (step,), length_m),
    )


def linking(*distances_m):
    links = (etcs.Link(m, 1, group, True, etcs.LinkReaction.TRIP, 1) for group, m in distances_m)
    return etcs.Linking(NOMINAL, tuple(links))


def infill(*packets):
    return [etcs.Infill(NOMINAL, 1, 21, packet) for packet in packets]


def group_of(number, *shares):
    def sighting(index, packets):
        header = etcs.Header(index=index, balises=len(shares), region=1, group=number)
        telegram = eurobalise.read(eurobalise.write(etcs.Telegram(header, tuple(packets))))
        passage = BalisePassage(Instant(0, 0, 0), BaliseIdentity(1, number, index), 0.0, telegram)
        return Sighting(passage, Estimate(0, ZERO), Mark(0, 0, 0))

    return Group(tuple(sighting(*one) for one in enumerate(shares)))


class Journey:
    """Group 19 has given 40 km/h, and an authority to the signal 10 m beyond group 21."""

    def __init__(self, *more, end_m=1510, known_m=1600, links=None, places_m=PLACES_M):
        groups = (BaliseGroup(position_m=m, region=1, group=n) for n, m in places_m.items())
        mission = Mission(
            direction=1, end_of_authority_m=600, danger_point_m=600, start_zone_m=(0, 20)
        )
        line = line_of(balise=tuple(groups))
        configuration = structs.replace(FREIGHT, line=line, mission=mission)
        self.messages, self.track = Messages(configuration), TrackData(configuration, EventLog())
        links = links or [(20, 400), (21, places_m[21] - 100)]
        if not any(isinstance(one, etcs.MovementAuthority) for one in more):
            more = (*more, authority(end_m - 100))
        self.passes(19, linking(*links), *profile(known_m - 100, 40), *more)

    def passes(self, number, *packets):
        now = motion(PLACES_M[number] + 8, 30)
        passed = PassedGroup(group_of(number, packets, ()), True)
        self.orders = self.messages.update([passed], now, False, True)
        for update in self.orders.updates:
            self.track.take(update.packets, update.reference_m, now.interval_m, update.infill)
        return self

    def reads(self, digits):
        return self.passes(20, *eurobalise.read(user_data(digits)).packets)

    def limits_kmh(self, *places_m):
        return [round(3.6 * self.track.plan.ceiling_mps(at_m, at_m)) for at_m in places_m]

    @property
    def end_m(self):
        return self.track.plan.authority.end_m


def test_a_freight_train_keeps_to_its_class_of_version_1():
    assert Journey().reads(CLASSES).limits_kmh(2000) == [60]


def test_a_lower_speed_for_a_cant_deficiency_applies_and_a_higher_does_not():
    classes = etcs.ClassSpeed(0, 0, 70), etcs.ClassSpeed(0, 5, 120)
    assert Journey().passes(20, *profile(5000, 90, *classes)).limits_kmh(1400) == [70]


def test_infill_counts_from_the_group_that_it_names():
    journey = Journey().reads(INFILL)
    assert journey.limits_kmh(510, 1499, 1499 + LENGTH_M, 1501 + LENGTH_M) == [40, 40, 40, 100]
    assert journey.end_m == 6500


@pytest.mark.parametrize(("end_m", "then_m"), [(1510, 1510), (4000, 1500)])
def test_infill_at_stop_never_trips_and_leaves_no_authority_past_its_signal(end_m, then_m):
    journey = Journey(end_m=end_m, known_m=5000).reads(at_stop(INFILL))
    assert (journey.orders.trip, journey.orders.stop, journey.end_m) == (None, None, then_m)
    assert journey.limits_kmh(510) == [40]


def test_an_order_to_stop_in_infill_does_not_trip():
    journey = Journey()
    packet = etcs.StopOrder(NOMINAL, absolute=False)
    passed = PassedGroup(group_of(20, infill(packet), ()), True)
    assert journey.messages.update([passed], motion(508, 30), False, False).trip is None


@pytest.mark.parametrize("links", [[(20, 400)], [(20, 400), (21, 1450)]], ids=["absent", "wrong"])
def test_infill_is_dropped_without_a_true_link_to_its_group(links):
    journey = Journey(links=links).reads(INFILL)
    assert (journey.end_m, journey.limits_kmh(3000)) == (1510, [40])


def test_linking_in_the_same_message_places_the_infill():
    packets = eurobalise.read(user_data(INFILL)).packets
    assert Journey(links=[(20, 400)]).passes(20, linking((21, 1000)), *packets).end_m == 6500


@pytest.mark.parametrize("short", ["end_m", "known_m"])
def test_infill_bridges_no_gap_before_its_group(short):
    assert Journey(**{short: 1200}).reads(INFILL).end_m == 1200


def test_infill_for_a_distant_group_forgets_no_limit_on_the_way():
    journey = Journey(end_m=9010, known_m=9100, places_m=PLACES_M | {21: 9000})
    steps = etcs.SpeedStep(0, 40), etcs.SpeedStep(1000, 80)
    packets = eurobalise.read(user_data(INFILL)).packets
    journey.passes(20, etcs.SpeedProfile(NOMINAL, steps, 8600), *packets)
    assert journey.limits_kmh(600, 8000, 12_000) == [40, 80, 100]


def test_each_signalled_speed_holds_on_its_own_side_of_the_group():
    slower = Journey().passes(20, *infill(authority(3000, 20), *profile(3000, 100)))
    assert slower.limits_kmh(1499, 1501) == [40, 20]
    assert slower.passes(21, authority(3000)).limits_kmh(2500) == [100]
    assert Journey(authority(1410, 30)).reads(INFILL).limits_kmh(1400) == [30]


@pytest.mark.parametrize(
    ("packet", "beyond_kmh"),
    [(etcs.Revocation(NOMINAL, 7), 40), (etcs.Restriction(NOMINAL, 7, 0, 500, 30), 30)],
)
def test_infill_changes_a_restriction_only_from_its_group_on(packet, beyond_kmh):
    journey = Journey(etcs.Restriction(NOMINAL, 7, 900, 2000, 20, until_rear=False))
    assert journey.passes(20, *infill(packet)).limits_kmh(1499, 1501) == [20, beyond_kmh]


def test_infill_linking_keeps_the_groups_up_to_its_own():
    journey = Journey().passes(20, *infill(linking((22, 1000))))
    missed = [journey.messages.update([], motion(m, 30), False, True) for m in (1600, 2600)]
    assert [orders.trip.detail for orders in missed] == [
        "linking: group 1/21 was due at 1500 m",
        "linking: group 1/22 was due at 2500 m",
    ]


def test_the_timer_of_a_section_before_the_group_runs_on():
    sections = etcs.Section(900), etcs.Section(1410, etcs.Timer(30, 1000))
    journey = Journey(etcs.MovementAuthority(NOMINAL, 600, sections)).reads(INFILL)
    ends_m = []
    for now_s in (0, 31):
        journey.track.run_timers(structs.replace(motion(600, 30), time_ns=now_s * 10**9))
        ends_m.append(journey.end_m)
    assert ends_m == [6500, 1000]


@pytest.mark.parametrize(("given_m", "end_m"), [(5000, 1510), (700, 1200)])
def test_a_mode_profile_stops_the_train_and_its_authority_can_only_shorten(given_m, end_m):
    journey, now = Journey(known_m=9000), motion(508, 30)
    group = group_of(20, [authority(given_m)], ())
    header = group.headers[1]
    fields = eurobalise.parse_fields(eurobalise.write(etcs.Telegram(header)))[0]
    user = eurobalise.write_fields(fields, [{"NID_PACKET": 80, "Q_DIR": 1, "data": "0" * 62}])
    first, second = group.sightings
    passage = structs.replace(second.passage, telegram=eurobalise.read(user))
    group = Group((first, structs.replace(second, passage=passage)))
    orders = journey.messages.update([PassedGroup(group, True)], now, False, True)
    journey.track.take(orders.updates[0].packets, 500, now.interval_m)
    assert ("packet 80" in orders.stop.detail, journey.end_m) == (True, end_m)


def test_a_restriction_outlasts_a_revocation_in_the_same_message():
    packets = etcs.Restriction(NOMINAL, 7, 100, 200, 20), etcs.Revocation(NOMINAL, 7)
    assert [Journey().passes(20, *packets[::way]).limits_kmh(650) for way in (1, -1)] == [[20]] * 2


def test_a_restriction_of_no_length_and_a_large_turnout_hold_for_the_whole_train():
    for packet in (etcs.Restriction(NOMINAL, 7, 100, 100, 20), etcs.Turnout(NOMINAL, 100, 20)):
        journey = Journey()
        journey.track.take([packet], 500, motion(508, 30).interval_m)
        assert journey.limits_kmh(599, 601, 599 + LENGTH_M, 801 + LENGTH_M) == [40, 20, 20, 40]


@pytest.mark.parametrize("kind", [etcs.GradientProfile, etcs.SpeedProfile])
def test_a_profile_that_only_ends_shortens_the_authority(kind):
    assert Journey().passes(20, kind(NOMINAL, (), 300)).end_m == 800


def test_a_group_with_two_authorities_for_one_direction_is_not_believed():
    short, long = authority(100), authority(5000)
    assert "different packets" in group_of(20, [short], [long]).problem
    assert group_of(20, [short], [short]).problem == ""
    assert group_of(20, [short], infill(long)).problem == ""


def test_a_timer_of_the_infill_falls_back_to_an_authority_that_keeps_the_speed_before_it():
    sections = etcs.Section(900), etcs.Section(3000, etcs.Timer(30, 1000))
    timed = etcs.MovementAuthority(NOMINAL, 600, sections)
    journey = Journey(authority(1410, 30)).passes(20, *infill(timed, *profile(3000, 100)))
    ends_m = []
    for now_s in (0, 31):
        journey.track.run_timers(motion(600, 30, time_s=now_s))
        ends_m.append(journey.end_m)
    assert (ends_m, journey.limits_kmh(1400)) == ([4500, 2400], [30])


def test_a_second_infill_replaces_the_first_ones_speed_only_from_its_own_group():
    journey = Journey(links=[(20, 400), (21, 1400), (22, 2400)])
    further = etcs.Infill(NOMINAL, 1, 22, authority(1000, 60))
    journey.passes(20, *infill(authority(3000, 20), *profile(3000, 100)), further)
    assert journey.limits_kmh(1499, 2499, 2501 + LENGTH_M) == [40, 20, 60]
