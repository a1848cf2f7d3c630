"""`footplate import` on networks: the readers, the route, and the line that is written."""

import gzip
import itertools
import json
import math
import random
import sys
from pathlib import Path

import pytest

import drawn_networks as drawn
import drawn_railways as rail
from firmware_py.model.network import End
from footplate._errors import InputError
from footplate._files import lines, scenarios
from footplate._files.networks import read_network
from footplate._importing import importer, routing
from footplate._importing.places import Point
from running import cli, refused, run_scenario
from sim_hw.environment.geography import Geography

OUT = Path("line.toml")


def imported(path, start, end, *more):
    outcome = cli("import", path, "--from", start, "--to", end, "--out", OUT, "--json", *more)
    assert outcome.status == 0, outcome.err
    return lines.parse(OUT.read_text(), OUT), outcome.records[0]


def turned_down(path, start, end, *more):
    return refused("import", path, "--from", start, "--to", end, "--out", OUT, *more)


def limits(line):
    return [(round(one.from_m), round(one.speed_kmh)) for one in line.speed_limit]


def gradients(line):
    return [(round(one.from_m), one.permille) for one in line.gradient]


def place(east_m, north_m):
    return "{1:.7f},{0:.7f}".format(*drawn.lon_lat(east_m, north_m))


def run_on_line(driver):
    overrides = scenarios.Overrides(line=OUT, driver=driver)
    return run_scenario(scenarios.load(scenarios.find(scenarios.DEFAULT), overrides))


@pytest.mark.parametrize("form", rail.TAGGED)
def test_a_route_takes_what_the_tags_say_in_its_own_direction(form):
    path = rail.TAGGED[form](*rail.railway())
    line, told = imported(path, "West", "East")
    assert told["route"] == ["101", "102", "103"]
    assert line.length_m == pytest.approx(750, abs=0.5)
    assert limits(line) == [(0, 60), (400, 50), (500, 70)]
    assert gradients(line) == [(0, 0), (400, -10), (500, 0)]
    assert [(round(one.from_m), round(one.to_m)) for one in line.tunnel] == [(400, 500)]
    assert [(one.name, round(one.stop_m)) for one in line.station] == [("West", 0), ("East", 650)]
    assert [(one.name, round(one.position_m), one.direction) for one in line.signal] == [
        ("A1", 100, "up")
    ]
    back, told = imported(path, "east", "WEST")
    assert back.name == "East to West"
    assert limits(back) == [(0, 40), (150, 50), (250, 60)]
    assert gradients(back) == [(0, 0), (150, 10), (250, 0)]
    assert [(round(one.position_m), one.direction) for one in back.signal] == [(550, "down")]
    assert round(back.station[-1].stop_m) == 600  # the track ends at West
    assert any("50 m short of West" in one for one in told["assumed"])


def test_railjson_gives_its_limits_slopes_and_signals_by_direction():
    path = rail.FORMATS["railjson"]()
    line, _ = imported(path, "West", "East")
    assert (limits(line), gradients(line)) == ([(0, 72)], [(0, 0), (400, -10), (500, 0)])
    assert line.satellites
    back, _ = imported(path, "East", "West")
    assert limits(back) == [(0, 72), (200, 36), (300, 72)]
    assert [(one.position_m, one.direction) for one in back.signal] == [(550, "down")]


def test_a_sketch_keeps_its_stated_lengths_and_curves_and_has_no_satellites():
    data = rail.railjson_data()
    data["track_sections"][0] |= {
        "length": 3000,
        "curves": [{"begin": 5, "end": 90, "radius": 800}],
    }
    line, told = imported(rail.saved("infra.json", data), "East", "West")
    assert (line.length_m, line.origin, line.satellites) == (3350, None, False)
    assert [(one.from_m, one.radius_m) for one in line.curve] == [(0, 0), (3260, -800), (3345, 0)]
    assert any("not drawn to scale" in one for one in told["missing"])


@pytest.mark.parametrize("form", rail.FORMATS)
def test_no_route_turns_at_a_diamond_or_doubles_back_at_a_switch(form):
    path = rail.FORMATS[form]()
    assert imported(path, "South", "North")[0].length_m == pytest.approx(612, abs=1)
    for ends in (("West", "North"), ("South", "East"), ("East", place(*rail.BRANCH[-1]))):
        for start, end in (ends, ends[::-1]):
            assert "no route from" in turned_down(path, start, end)


@pytest.mark.parametrize(
    ("crossing", "turns"), [("untagged", False), ("single slip", False), ("double slip", True)]
)
def test_only_a_slip_whose_curves_are_known_lets_a_route_turn(crossing, turns):
    path = rail.osm_xml(*rail.railway(crossing))
    outcome = cli("import", path, "--from", "West", "--to", "North", "--out", OUT)
    assert outcome.status == (0 if turns else 2)
    assert bool(read_network(path).defects) != turns


def test_a_single_slip_of_railjson_has_its_one_curve():
    path = rail.saved("infra.json", rail.railjson_data("single_slip_switch"))
    assert imported(path, "North", "West")[1]["route"] == ["n", "w"]
    assert "no route" in turned_down(path, "South", "East")


def test_the_centre_line_lies_where_the_simulator_lays_it():
    line, told = imported(rail.FORMATS["xml"](), "West", "Quarry")
    geography = Geography(line)
    for number, point in enumerate(rail.BRANCH, 1):
        there, (east, north) = geography.place(500 + 20 * number), drawn.lon_lat(*point)
        north_m = (there.latitude_deg - north) * drawn.METRES_A_DEGREE[0]
        assert math.hypot(north_m, (there.longitude_deg - east) * drawn.METRES_A_DEGREE[1]) < 0.7
    assert told["centre_line_error_m"] <= 0.5
    assert geography.turn_rad(700) == pytest.approx(-200 / 300, abs=0.03)


def test_a_ring_of_few_points_is_run_once_round_as_a_circle():
    turns = {n: n * math.pi / 18 for n in range(1, 37)}
    nodes = {n: (200 * math.sin(turn), 200 * math.cos(turn), {}) for n, turn in turns.items()}
    nodes[1][2].update(rail.stop("A"))
    nodes[19][2].update(rail.stop("B"))
    path = rail.osm_xml(nodes, {1: ([*nodes, 1], {"railway": "tram"})})
    line, _ = imported(path, "A", "A", "--via", "B")
    assert [one.name for one in line.station] == ["A", "B", "A (2)"]
    assert [abs(one.radius_m) for one in line.curve] == pytest.approx([200] * len(line.curve), 0.1)
    assert limits(line) == [(0, 50)]


def test_a_switch_and_a_siding_lower_the_limit_and_the_user_is_told():
    path = rail.FORMATS["pbf"]()
    line, told = imported(path, "West", "Quarry")
    assert limits(line) == [(0, 60), (400, 50), (460, 25), (540, 40)]
    assert "a speed limit over 240 m (500 to 740 m)" in told["missing"]
    assert limits(imported(path, "West", "Quarry", "--default-limit", 30)[0])[-1] == (540, 30)


def test_places_are_ids_or_points_and_tables_fill_what_a_network_lacks():
    path = rail.FORMATS["overpass"]()
    assert imported(path, "way/101", "102")[0].length_m == pytest.approx(500, abs=0.5)
    assert imported(path, "A1", "node/6")[0].length_m == pytest.approx(650, abs=0.5)
    Path("g.csv").write_text("from_m,permille\n0,3\n120,-4\n")
    line, _ = imported(path, place(50, 3), place(450, 0), "--gradients", "g.csv")
    assert line.length_m == pytest.approx(400, abs=0.5)
    assert gradients(line) == [(0, 3), (120, -4)]
    assert "did you mean Quarry?" in turned_down(path, "West", "Quary")
    assert "latitude first" in turned_down(path, "West", "4.5,50.9")
    assert "is 0 m long" in turned_down(path, "West", "West")
    assert cli("import", path, "--places").out.split() == [
        "East",
        "North",
        "Quarry",
        "South",
        "West",
    ]


def test_via_and_main_line_choose_the_longer_way():
    nodes, ways = rail.railway()
    nodes |= {40: (620, 9, rail.stop("Loop")), 41: (1000, 0, rail.stop("End"))}
    ways[106] = [5, 40, 7], {"railway": "rail"}
    ways[107] = [7, 41], {"railway": "rail"}
    ways[103][1]["railway:preferred_direction"] = "backward"
    path = rail.overpass(nodes, ways)
    _, told = imported(path, "West", "End")
    assert "103" in told["route"]
    assert any("300 m against" in one for one in told["assumed"])
    assert "106" in imported(path, "West", "End", "--via", "Loop")[1]["route"]
    assert "106" in imported(path, "West", "End", "--main-line")[1]["route"]
    assert "from End to Loop" in turned_down(path, "West", "Loop", "--via", "End")


def test_only_an_unedited_import_is_replaced():
    path = rail.FORMATS["overpass"]()
    imported(path, "West", "East")
    imported(path, "East", "West", "--plot", "line.svg")
    assert "East to West" in Path("line.svg").read_text()
    for text, words in ((OUT.read_text() + "# mine\n", "edited"), ("mine", "no imported line")):
        OUT.write_text(text)
        assert words in turned_down(path, "West", "East")
        assert OUT.read_text() == text


def test_any_name_stays_text_in_the_line_file():
    nodes, ways = rail.railway()
    nodes[6][2]["name"] = 'O"st\\ 东\n}]'
    assert imported(rail.overpass(nodes, ways), "West", "6")[0].station[1].name == 'O"st\\ 东 }]'


@pytest.mark.parametrize("form", ["xml", "pbf", "overpass"])
def test_the_defects_of_an_extract_are_named_and_the_rest_is_used(form):
    nodes, ways = rail.railway()
    del nodes[25]
    ways[101][1]["maxspeed"] = "fast"
    ways |= {110: ([9, 3, 8], {"railway": "rail"}), 111: ([1, 9], {"railway": "disused"})}
    nodes[4][2]["railway"] = "switch"
    _, told = imported(rail.TAGGED[form](nodes, ways), "West", "East")
    assert sorted(one.split(" at ")[0] for one in told["defects"]) == [
        "a speed cannot be read, and is left out: 101: maxspeed=fast",
        "a switch or diamond lacks a leg: node 4",
        "a way repeats another, and is left out: 110, as 104",
        "a way's nodes are not in the file, and it is cut there: 105: 1 of 13",
    ]


def test_a_buffer_stop_ends_the_track_and_a_distant_signal_is_none():
    nodes, ways = rail.railway()
    nodes[4][2]["railway"] = "buffer_stop"
    nodes[2][2]["railway:signal:distant"] = "DE-ESO:vr"
    nodes[50] = 200, 25, {"railway": "station", "name": "Beside"}
    path = rail.osm_xml(nodes, ways)
    assert "no route" in turned_down(path, "West", "East")
    line, _ = imported(path, "West", "Beside")
    assert (line.signal, round(line.station[1].stop_m)) == ((), 200)


def test_an_extract_is_read_however_it_was_saved():
    nodes, ways = rail.railway()
    whole = read_network(rail.osm_xml(nodes, ways))
    text = Path("railway.osm").read_text()
    Path("packed").write_bytes(gzip.compress(text.encode()))
    Path("wide").write_text(text, "utf-16")
    Path("edited").write_text(text.replace('id="', 'id="-').replace('ref="', 'ref="-'))
    elements = rail.overpass_elements(nodes, ways)
    points = {one["id"]: one for one in elements if one["type"] == "node"}
    for way in elements[: len(ways)]:  # as `out geom` gives them
        way["geometry"] = [{key: points[n][key] for key in ("lat", "lon")} for n in way["nodes"]]
    rail.saved("geom", {"elements": [one for one in elements if one["tags"]]})
    for name in ("packed", "wide", "edited", "geom"):
        network = read_network(Path(name))
        assert (network.moves, network.length_m) == (whole.moves, whole.length_m), name


def test_a_cut_file_and_a_missing_package_get_one_message(monkeypatch):
    path = rail.FORMATS["pbf"]()
    path.write_bytes(path.read_bytes()[:100])
    assert "damaged" in turned_down(path, "West", "East")
    monkeypatch.setitem(sys.modules, "osmium", None)
    assert "footplate[osm]" in turned_down(path, "West", "East")


def test_the_defects_of_railjson_are_named_and_the_rest_is_used():
    data = rail.railjson_data()
    data["track_sections"][5]["length"] = None
    data["signals"] += [7, {"id": "far", "track": "w", "position": 900, "direction": "BOTH"}]
    _, told = imported(rail.saved("infra.json", data), "West", "East")
    assert told["defects"] == [
        "a track section is left out: q: its length, None, is no number",
        "a switch's port is left out: P: B2: its track, 'q', is not in the file",
        "a limit is left out: q: track_ranges[1]: its track, 'q', is not in the file",
        "a signal is left out: signals[2]: it is malformed",
        "a signal is left out: far: it lies beyond its track, which is 300 m long",
    ]


@pytest.mark.long
@pytest.mark.parametrize("form", rail.FORMATS)
def test_a_route_from_each_format_runs_safely_to_its_last_station(form):
    imported(rail.FORMATS[form](), "West", "East")
    result = run_on_line("automatic")
    assert result.verdict == "pass", result.reasons
    assert [(one.station, abs(one.error_m) < 0.3) for one in result.stops] == [("East", True)]
    assert any("gnss" in one.detail for one in result.events if one.name == "located")


REAL = {
    "cologne": "networks/cologne-railway.osm.pbf",
    "trams": "networks/tram-junction.osm.pbf",
    "small_infra": "networks/small_infra.json",
    "infrabel": "infrabel/network.geojson",
}


def wander(network, draw, most_m):
    """The two ends of a random drive, and its length."""
    end = End(draw.randrange(len(network.elements)), draw.randrange(2))
    sign, element = 1 - 2 * end.side, network.elements[end.element]
    start = here = Point(end.element, draw.uniform(0, element.length_m), sign)
    run_m = 0.0
    while True:
        room_m = element.length_m - here.at_m if here.sign > 0 else here.at_m
        onward = network.onward(End(here.element, here.sign > 0))
        if run_m + room_m >= most_m or not onward:
            step_m = min(room_m, most_m - run_m)
            return start, here._replace(at_m=here.at_m + here.sign * step_m), run_m + step_m
        run_m, end = run_m + room_m, draw.choice(onward)
        element = network.elements[end.element]
        here = Point(end.element, end.side * element.length_m, 1 - 2 * end.side)


def as_place(network, point):
    import numpy as np

    element = network.elements[point.element]
    return ",".join(
        f"{np.interp(point.at_m, element.positions_m, a):.8f}" for a in element.points.T
    )


def random_lines(path, seed, most_m):
    network, draw = read_network(path), random.Random(seed)
    while True:
        *ends, _ = wander(network, draw, most_m)
        start, end = (as_place(network, one) for one in ends)
        request = importer.Request(network=path, start=start, end=end)
        try:
            yield importer.of_network(network, path, request, OUT)
        except InputError as error:
            if "m long" not in str(error):
                raise


def forbidden_turns(path, network):
    """A test of a move, from the file itself and not from the reader's junctions."""
    if path.suffix == ".json":
        crossings = (
            {port: one["track"] for port, one in switch["ports"].items()}
            for switch in json.loads(path.read_text())["switches"]
            if switch["switch_type"] == "crossing"
        )
        turns = [{one[a], one[b]} for one in crossings for a, b in (("A1", "B2"), ("A2", "B1"))]
        tracks = {frozenset(one) for one in turns}
        return lambda a, b: frozenset(network.elements[e.element].id for e in (a, b)) in tracks
    import osmium

    nodes = osmium.FileProcessor(str(path), osmium.osm.NODE)
    nodes.with_filter(osmium.filter.TagFilter(("railway", "railway_crossing")))
    diamonds = {(one.lat, one.lon) for one in nodes}
    legs = {}
    for index, element in enumerate(network.elements):
        for side in (0, 1):
            (north, east), after = element.points[:: 1 - 2 * side][:2].tolist()
            if (north, east) in diamonds:
                bearing = math.atan2(after[0] - north, after[1] - east)
                legs.setdefault((north, east), []).append((bearing, End(index, side)))
    # Going round a diamond, a leg's neighbours belong to the other track.
    rounds = [[end for _, end in sorted(four)] for four in legs.values() if len(four) == 4]
    turns = {frozenset((one[n - 1], one[n])) for one in rounds for n in range(4)}
    assert turns
    return lambda a, b: frozenset((a, b)) in turns


@pytest.mark.long
@pytest.mark.parametrize("name", ["cologne", "trams", "small_infra"])
def test_no_random_route_on_a_real_network_turns_at_a_diamond(outside_data, name):
    path = outside_data / REAL[name]
    network, draw = read_network(path), random.Random(1)
    is_turn = forbidden_turns(path, network)
    assert not any(is_turn(*move) for move in network.moves)
    for _ in range(100):
        start, end, driven_m = wander(network, draw, 20_000)
        route = routing.shortest(network, [[start], [end]])
        assert sum(piece.length_m for piece in route) <= driven_m + 1e-6
        for before, after in itertools.pairwise(route):
            assert after.entry in network.onward(before.entry.opposite)
            assert not is_turn(before.entry.opposite, after.entry)


@pytest.mark.long
@pytest.mark.parametrize("name", REAL)
def test_random_routes_on_a_real_network_load_and_run_safely_to_their_end(outside_data, name):
    made = list(itertools.islice(random_lines(outside_data / REAL[name], 1, 900), 20))
    for one in made:
        OUT.write_text(one.text)
        overrides = scenarios.Overrides(line=OUT, driver="automatic")
        scenario = scenarios.load(scenarios.find(scenarios.DEFAULT), overrides)
        assert (scenario.track_map is None) == (name == "small_infra")
        assert (one.centre_line_error_m or 0) <= 1
    for one, driver in zip(made, ("automatic", "careful"), strict=False):
        OUT.write_text(one.text)
        result = run_on_line(driver)
        assert result.verdict == "pass", result.reasons
        marks_m = [station.stop_m for station in one.line.station if station.stop_m > 12]
        calls = marks_m if driver == "automatic" else []
        assert len(result.stops or ()) == len(calls)
        assert result.distance_m > (calls[-1] - 12 if calls else one.line.length_m - 60)
