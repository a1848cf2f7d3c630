import pytest

from drawn_networks import line, mark, relation, write
from footplate._errors import InputError
from footplate._files.networks import read_network

TOE = line("toe", [(-100, 0), (0, 0)])
MAIN = line("main", [(0, 0), (100, 0)])
SIDE = line("side", [(0, 0), (100, 10)])
CROSSING = [line("a", [(-99, 0), (0, 0), (99, 0)]), line("b", [(-99, -11), (0, 0), (99, 11)])]


def moves(network):
    return {
        (network.elements[a.element].id, network.elements[b.element].id) for a, b in network.moves
    }


def test_relations_give_the_moves_and_their_direction(tmp_path):
    relations = relation("toe", 1, "main", 0), relation("toe", 1, "side", 0, "BA")
    barred = relation("main", 0, "side", 0, "none")
    network = read_network(write(tmp_path, [TOE, MAIN, SIDE, *relations, barred]))
    assert moves(network) == {("toe", "main"), ("main", "toe"), ("side", "toe")}
    assert network.elements[0].length_m == pytest.approx(100, abs=0.05)
    assert not network.defects


@pytest.mark.parametrize(
    ("feature", "words"),
    [
        (relation("toe", 1, "gone", 0), "'gone', is not in the file"),
        (relation("toe", 0.5, "main", 0), "not 0 or 1"),
        (relation("toe", 1, "main", 0, "maybe"), "navigability"),
        (relation("toe", 0, "main", 0), "100 m apart"),
        (relation("main", 0, "side", 0), "no train can turn by 174 degrees"),
        (line("dot", [(5, 5), (5, 5)]), "dot: it has no length"),
        (line("far", [(0, 0), (0, 9e9)]), "far: point 2"),
        (line("main", [(0, 50), (50, 50)]), "main#2"),
        (7, "feature 6"),
    ],
)
def test_a_defect_is_named_and_the_rest_is_used(tmp_path, feature, words):
    good = [TOE, MAIN, SIDE, relation("toe", 1, "main", 0), relation("toe", 1, "side", 0)]
    network = read_network(write(tmp_path, [*good, feature]))
    assert words in network.defects[0]
    assert len(network.moves) == 4


@pytest.mark.parametrize("points", [[(-100, 0), (0, 0), (100, 0)], [(-100, 0.3), (100, 0.3)]])
def test_a_plain_line_is_cut_where_another_branches_off(tmp_path, points):
    through = line("through", points, maxspeed="50 mph", tunnel="yes")
    halt = mark((60, -8), railway="halt", name="Halt")
    network = read_network(write(tmp_path, [through, SIDE, halt]))
    west, east, _ = network.elements
    assert (west.id, east.id, east.start_m) == ("through", "through", pytest.approx(100, abs=0.1))
    assert {(a.element, b.element) for a, b in network.moves} == {(0, 1), (1, 0), (0, 2), (2, 0)}
    assert east.limits[0][:3] == pytest.approx((0, 100, 80.47), abs=0.1)
    assert east.tunnels
    assert east.stations[0][:2] == (pytest.approx(60, abs=0.1), "Halt")


@pytest.mark.parametrize(
    ("tags", "turns", "defect"),
    [
        ({}, False, "taken as a diamond"),
        ({"railway": "railway_crossing"}, False, ""),
        ({"railway": "switch", "railway:switch": "double_slip"}, True, ""),
        ({"railway": "switch", "railway:switch": "single_slip"}, False, "single slip"),
    ],
)
def test_a_train_turns_at_a_slip_and_not_at_a_diamond(tmp_path, tags, turns, defect):
    network = read_network(write(tmp_path, [*CROSSING, mark((0, 0), **tags)]))
    assert len(network.moves) == (8 if turns else 4)
    assert (("a", "b") in moves(network)) == turns
    assert defect in "".join(network.defects)
    assert bool(defect) == bool(network.defects)


def test_two_turnouts_toe_to_toe_are_no_diamond(tmp_path):
    network = read_network(write(tmp_path, [TOE, MAIN, SIDE, line("in", [(-100, 10), (0, 0)])]))
    assert {("toe", "main"), ("toe", "side"), ("in", "main")} <= moves(network)
    assert not network.defects


def test_a_small_gap_is_closed_but_tracks_side_by_side_stay_apart(tmp_path):
    others = line("on", [(3, 0), (100, 0)]), line("beside", [(0, 4), (100, 4)])
    network = read_network(write(tmp_path, [TOE, *others]))
    assert moves(network) == {("toe", "on"), ("on", "toe")}
    assert "a gap of 3.0 m" in network.defects[0]


def test_a_file_with_no_track_is_refused(tmp_path):
    with pytest.raises(InputError, match="no usable track"):
        read_network(write(tmp_path, [mark((0, 0), railway="halt")]))
