import pytest

from firmware_py.model.interval import Interval
from firmware_py.model.line import BaliseGroup
from firmware_py.positioning.sources.spacings import Spacings


def spacings_of(*positions_m, **more):
    return Spacings([BaliseGroup(position_m=at_m, group=at_m, **more) for at_m in positions_m])


def passing(spacings, *runs_m):
    return [spacings.advance(Interval(run_m, run_m)) for run_m in runs_m]


def test_each_spacing_rules_out_more_groups():
    assert passing(spacings_of(0, 100, 200, 330, 500), 100, 130) == [[1, 2], [3]]
    assert passing(spacings_of(0, 100, 200, 330, 500), -100, -200) == [[0, 1], [0, 1, 2, 3, 4]]


def test_groups_may_have_been_missed():
    assert passing(spacings_of(0, 100, 250, 700), 250) == [[2]]


def test_even_spacings_never_single_a_group_out_before_the_lines_end():
    assert passing(spacings_of(0, 100, 200, 300, 400), 100, 100) == [[1, 2, 3, 4], [2, 3, 4]]


@pytest.mark.parametrize("direction", ["up", "down"])
@pytest.mark.parametrize(
    ("run_m", "fitting"),
    [((80, 91.9), [0, 1]), ((80, 92), [1]), ((108, 120), [1]), ((108.1, 120), [0, 1])],
)
def test_a_run_may_join_any_balises_of_two_groups_within_their_accuracy(direction, run_m, fitting):
    spacings = spacings_of(50, 150, count=3, direction=direction)
    assert spacings.advance(Interval(*run_m)) == fitting


def test_after_a_misfit_or_a_restart_it_begins_again():
    spacings = spacings_of(0, 100, 250)
    assert passing(spacings, 100, 40, 100) == [[1], [0, 1, 2], [1]]
    spacings.restart()
    assert passing(spacings, 250) == [[2]]


def test_a_line_with_no_groups_has_none_that_fit():
    assert passing(spacings_of(), 100) == [[]]
