import pytest

from firmware_py.model.line import BaliseGroup
from firmware_py.positioning.observation import SourceInputs
from firmware_py.positioning.sources.balise import BaliseSource
from hal.samples import BaliseIdentity, BalisePassage, Instant
from hal.telegram import Header, Telegram
from protecting import line_of

from .test_estimator import Train

EVEN, UNEVEN = [100, 300, 500, 700, 900, 1100], [100, 300, 560, 730, 1020, 1100]


def passing(places_m, trusted=False, zone_m=(0, 400)):
    """A train at 300 m, and a function that runs it to a group and reports any identity there."""
    train = Train(zone_m)
    groups = tuple(BaliseGroup(position_m=at, group=at, accuracy_m=0.5) for at in places_m)
    source = BaliseSource(line_of(balise=groups), train.odometry, train.estimator, trusted)

    def run_to(at_m, said_m=None, linked=True):
        train.roll(at_m - 300 - train.odometry.mark.distance_m)
        identity = BaliseIdentity(0, said_m or at_m, 0)
        header = Header(index=0, balises=1, region=0, group=identity.group, linked=linked)
        passage = BalisePassage(Instant(0, 0, 0), identity, 0.0, Telegram(header))
        source.update(SourceInputs(passages=[passage]))
        assert at_m in train.estimator.bounds_m
        return train.estimator.bounds_m.width

    return train, run_to


def test_an_irregular_layout_drops_the_places_that_later_groups_contradict():
    train, run_to = passing(UNEVEN)
    run_to(300)
    assert run_to(560) < 12  # from the group at 100 m, that run leads to none
    assert train.estimator.limited_by == "balise"


def test_an_even_layout_keeps_them_and_is_named_for_it():
    train, run_to = passing(EVEN)
    assert min(map(run_to, (300, 500, 700, 900))) > 200
    assert train.estimator.limited_by == "balise_spacing"


def test_a_reader_that_names_the_group_before_never_shakes_off_the_true_place():
    _, run_to = passing(UNEVEN)
    for at_m, said_m in zip(UNEVEN[1:], UNEVEN, strict=False):
        run_to(at_m, said_m)


@pytest.mark.parametrize(("linked", "width_m"), [(True, 1), (False, 400)])
def test_a_trusted_group_counts_at_its_stated_accuracy_only_if_it_is_linked(linked, width_m):
    _, run_to = passing(EVEN, trusted=True)
    assert run_to(300, linked=linked) == pytest.approx(width_m, abs=0.02)


def test_a_trusted_group_outside_its_window_is_still_refused():
    _, run_to = passing(EVEN, trusted=True, zone_m=(290, 310))
    assert run_to(300, said_m=500) == 20


@pytest.mark.parametrize(
    ("run_m", "slip_m", "radar_m", "source"),
    [
        (10, 0, 0, "start_zone"),
        (200, 1, 1, "wheel_size"),
        (200, 4, 3, "slip"),
        (200, 3, 4, "radar"),
    ],
)
def test_the_width_is_put_down_to_its_largest_part(run_m, slip_m, radar_m, source):
    train = Train((0, 2))
    train.odometry.slip_width_m, train.odometry.radar_width_m = slip_m, radar_m
    train.roll(run_m)
    assert train.estimator.limited_by == source
