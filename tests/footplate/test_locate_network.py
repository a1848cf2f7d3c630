"""`locate` on small drawn networks, as a user runs it."""

import csv
import io
import json
import math
from pathlib import Path

import numpy as np
import pytest

import footplate
from drawn_networks import line, lon_lat, mark, relation, sidestep, write
from running import cli, refused

OUT, BACK = sidestep(500, 560, 0, 4.5), sidestep(1440, 1500, 4.5, 0)
LOOP = [
    line("west", [(0, 0), (500, 0)]),
    line("main", [(500, 0), (1500, 0)]),
    line("loop", OUT + BACK),
    line("east", [(1500, 0), (2500, 0)]),
]
BY_MAIN, BY_LOOP = [(50, 0), (2400, 0)], [(50, 0), *OUT, *BACK, (2400, 0)]
CURVE = [(500 + 400 * math.sin(a / 50), 400 - 400 * math.cos(a / 50)) for a in range(60)]
FORK = [LOOP[0], LOOP[1], line("branch", CURVE)]


def drive(*runs, wheel=True, gyro=True, signed=False, shift=lambda at: 0j, noise_m=0.7):
    """Writes the log of a train that stops at the end of each run. Gives its place in each row.

    `shift` gives the receiver's error at a place, or None for no fix.
    """
    chance, places, rows = np.random.default_rng(1), [], []
    for number, points in enumerate(runs):
        corners = np.array([complex(*point) for point in points])
        along_m = np.append(0, np.cumsum(abs(np.diff(corners))))
        run_m = speed = 0.0
        for _ in range(10_000):
            gained = min(speed + 0.16, 15, math.sqrt(1.6 * max(along_m[-1] - run_m - 0.2, 0)))
            run_m, speed = run_m + (speed + gained) / 10, gained
            at, a, b, c, d = np.interp(
                run_m + np.array([0, -7.5, 6.5, -6.5, 7.5]), along_m, corners
            )
            yaw = math.degrees(np.angle((d - c) / (b - a))) * speed + 0.1 + chance.normal(0, 0.05)
            fix, error = ["", ""], shift(at)
            if len(rows) % 5 == 0 and error is not None:
                seen = at + error + complex(*chance.normal(0, noise_m, 2))
                fix = lon_lat(seen.real, seen.imag)
            counted = speed * 1.01 * (-1) ** (number * signed)
            rows.append([len(rows) / 5, *fix, counted if wheel else "", yaw if gyro else ""])
            places.append(at)
            if not speed:
                break
    header = ["time_s", "longitude", "latitude", "wheel_speed_mps", "yaw_rate_dps"]
    with Path("log.csv").open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return np.array(places)


def locate(features):
    found = footplate.locate("log.csv", write(Path(), features), path="path.geojson")
    path = [one["properties"] for one in json.loads(Path("path.geojson").read_text())["features"]]
    return found, path


def ids(path):
    return [one["id"] for one in path]


def holds(found, true_m):
    rows = ~np.isnan(found["position_m"])
    return ((found["min_m"] <= true_m) & (true_m <= found["max_m"]))[rows].all()


@pytest.mark.parametrize(("wheel", "gyro"), [(True, True), (True, False), (False, False)])
@pytest.mark.parametrize(("way", "name"), [(BY_MAIN, "main"), (BY_LOOP, "loop")])
def test_it_takes_the_branch_that_the_train_took(way, name, wheel, gyro):
    east_m = drive(way, wheel=wheel, gyro=gyro).real
    found, path = locate(LOOP)
    beside = (east_m > 620) & (east_m < 1430)
    assert set(found["track"][beside]) == {name}
    assert np.median(found["confidence"][beside]) > 0.99
    assert found["track_m"][beside] == pytest.approx(east_m[beside] - 500, abs=3.5)
    assert found["position_m"][beside] == pytest.approx(east_m[beside] - 50, abs=4)
    assert holds(found, east_m - 50)
    assert ids(path) == ["west", name, "east"]
    assert min(one["confidence"] for one in path) > 0.99


def test_the_gyro_finds_the_branch_in_a_tunnel():
    east_m = drive(BY_LOOP, shift=lambda at: None if 400 < at.real < 1600 else 0j).real
    found, path = locate(LOOP)
    assert set(found["track"][(east_m > 560) & (east_m < 1430)]) == {"loop"}
    assert holds(found, east_m - 50)
    assert path[1]["confidence"] > 0.99


@pytest.mark.parametrize("wheel", [True, False])
def test_with_nothing_to_go_by_it_says_that_it_cannot_tell(wheel):
    east_m = drive(
        BY_LOOP, wheel=wheel, gyro=False, shift=lambda at: None if 400 < at.real < 1600 else 0j
    ).real
    found, path = locate(LOOP)
    assert not (found["confidence"][(east_m > 520) & (east_m < 1480)] > 0.6).any()
    assert holds(found, east_m - 50)
    assert ids(path)[::2] == ["west", "east"]
    assert [round(one["confidence"], 1) for one in path] == [1, 0.5, 1]


def test_fixes_midway_between_two_tracks_choose_neither():
    east_m = drive([(50, 2), (1900, 2)], noise_m=0.3).real
    found, _ = locate([line("a", [(0, 0), (2000, 0)]), line("b", [(2000, 4), (0, 4)])])
    assert np.nanmax(found["confidence"]) < 0.9
    assert holds(found, east_m - 50)


@pytest.mark.parametrize(("wheel", "signed"), [(True, False), (True, True), (False, False)])
def test_a_train_turns_back_and_takes_the_other_branch(wheel, signed):
    east_m = drive(
        [(50, 0), (1800, 0)],
        [(1800, 0), *BY_LOOP[-2:0:-1], (100, 0)],
        wheel=wheel,
        signed=signed,
    ).real
    found, path = locate(LOOP)
    assert [(one["id"], one["direction"], one["reversals"]) for one in path] == [
        ("west", "up", 0),
        ("main", "up", 0),
        ("east", "up", 1),
        ("loop", "down", 0),
        ("west", "down", 0),
    ]
    assert holds(found, east_m - 50)
    assert np.isnan(found["position_m"]).mean() < 0.02


def test_the_gyro_shows_that_a_train_has_turned_back_in_a_tunnel():
    runs = [(50, 0), *CURVE], CURVE[:6:-1]
    places = drive(*runs, shift=lambda at: None if at.real > 400 else 0j)
    found, path = locate(FORK)
    assert [(one["id"], one["reversals"]) for one in path] == [("west", 0), ("branch", 1)]
    assert found["track_m"][-1] == pytest.approx(places[-1].real - 500, abs=8)


def test_shunting_to_and_fro_over_a_switch():
    runs = [(50, 0), (530, 0)], [(530, 0), (470, 0)], [(470, 0), *OUT, (1000, 4.5)]
    east_m = drive(*runs).real
    found, path = locate(LOOP)
    assert ids(path) == ["west", "main", "west", "loop"]
    assert [one["reversals"] for one in path] == [0, 1, 1, 0]
    assert holds(found, east_m - 50)


@pytest.mark.parametrize(
    "shift",
    [
        lambda at: 800 - at if 800 < at.real < 1300 else 0j,
        lambda at: 60 * (700 < at.real < 1000),
        lambda at: 4.5j * (800 < at.real < 950),
    ],
    ids=["stuck", "ahead", "on the next track"],
)
def test_false_fixes_neither_change_the_track_nor_break_the_interval(shift):
    east_m = drive(BY_MAIN, shift=shift).real
    found, path = locate(LOOP)
    assert "loop" not in found["track"][east_m > 600]
    assert holds(found, east_m - 50)
    assert ids(path) == ["west", "main", "east"]


def test_a_branch_that_the_network_lacks_gives_no_position_and_no_sure_element():
    north_m = drive([(50, 0), *CURVE]).imag
    found, path = locate(LOOP)
    assert np.isnan(found["position_m"][north_m > 80]).all()
    assert [one["id"] for one in path if one["confidence"] > 0.5] == ["west"]


def test_it_recovers_from_fixes_that_led_it_into_the_loop():
    def led(at):
        return 1j * np.interp(at.real, *zip(*OUT, strict=True)) * (at.real < 700)

    east_m = drive(BY_MAIN, gyro=False, shift=led, noise_m=0.3).real
    found, path = locate(LOOP)
    assert set(found["track"][(east_m > 600) & (east_m < 690)]) == {"loop"}
    assert set(found["track"][(east_m > 1150) & (east_m < 1430)]) == {"main"}
    assert holds(found, east_m - 50)
    assert ids(path) == ["west", "main", "east"]


def test_it_recovers_from_fixes_that_led_it_far_down_a_branch():
    def led(at):
        angle = (at.real - 500) / 400
        return 500 + 400j - 400j * np.exp(1j * angle) - at if 0 < angle < 0.6 else 0j

    east_m = drive([(50, 0), (1450, 0)], gyro=False, shift=led).real
    found, path = locate(FORK)
    assert "branch" in found["track"]
    assert set(found["track"][east_m > 1050]) == {"main"}
    assert ids(path) == ["west", "main"]


def test_it_recovers_from_a_start_on_the_wrong_track():
    east_m = drive([(50, 0), (2900, 0)], shift=lambda at: 4.5j * (at.real < 600)).real
    found, path = locate([line("a", [(0, 0), (3000, 0)]), line("b", [(0, 4.5), (3000, 4.5)])])
    assert set(found["track"][(east_m > 300) & (east_m < 590)]) == {"b"}
    assert set(found["track"][east_m > 1100]) == {"a"}
    assert ids(path) == ["a"]


@pytest.mark.parametrize("slip", [True, False])
def test_no_path_turns_at_a_diamond_even_if_the_fixes_do(slip):
    drive([(-900, 0), (0, 0), (1900, 190)])
    one = line("one", [(-1000, 0), (0, 0), (2000, 0)])
    other = line("other", [(-1000, -100), (0, 0), (2000, 200)])
    found, path = locate(
        [one, other, mark((0, 0), railway="switch" if slip else "railway_crossing")]
    )
    assert (found["track"][-1], round(found["track_m"][-1], -1)) == ("other", 2910)
    assert ids(path) == ["one"] * slip + ["other"]


def test_a_one_way_move_is_not_made_backwards():
    drive([(900, 0), (50, 0)])
    _, path = locate([*FORK, relation("west", 1, "main", 0, "AB")])
    assert len(path) == 1


@pytest.mark.parametrize("wheel", [True, False])
def test_there_is_no_position_off_the_network(wheel):
    east_m = drive([(-600, 0), (2200, 0)], wheel=wheel).real
    found, path = locate(FORK)
    assert np.isnan(found["position_m"][(east_m < -20) | (east_m > 1530)]).all()
    assert not np.isnan(found["position_m"][(east_m > 100) & (east_m < 1480)]).any()
    assert ids(path) == ["west", "main"]


def test_a_ring_with_a_siding_is_followed_for_laps():
    ring = [
        (200 * math.sin(a * math.tau / 120), 200 - 200 * math.cos(a * math.tau / 120))
        for a in range(120)
    ]
    drive(ring[30:] + ring * 2)
    found, path = locate([line("ring", [*ring, (0, 0)]), line("siding", [(0, 0), (300, 0)])])
    assert ids(path) == ["ring"] * 3
    assert found["position_m"][-1] == pytest.approx(329 / 120 * 400 * math.pi, abs=4)


def test_no_row_uses_a_later_one():
    drive(BY_LOOP)
    whole, _ = locate(LOOP)
    Path("log.csv").write_text("".join(Path("log.csv").read_text().splitlines(True)[:201]))
    for name, column in locate(LOOP)[0].items():
        np.testing.assert_array_equal(column, whole[name][:200])


def test_the_command_prints_the_columns_and_draws_the_map():
    drive(BY_LOOP)
    odd = line('the "loop", north', OUT + BACK)
    network = write(Path(), [*LOOP[:2], odd, LOOP[3], line("dot", [(0, 9), (0, 9)])])
    status, out, err = cli("locate", "log.csv", "--track", network, "--plot", "map.svg")
    rows = list(csv.DictReader(io.StringIO(out)))
    assert status == 0
    assert list(rows[0])[5:] == ["source", "track", "track_m", "confidence"]
    assert {row["track"] for row in rows} == {"", "west", 'the "loop", north', "east"}
    assert "dot: it has no length" in err
    assert all(f">{word}<" in Path("map.svg").read_text() for word in ("network", "fixes", "path"))


def test_a_track_without_branches_keeps_its_columns():
    drive([(50, 0), (1400, 0)])
    assert "track" not in footplate.locate("log.csv", write(Path(), LOOP[:2]))


def test_what_cannot_work_is_refused():
    drive(BY_MAIN)
    command = "locate", "log.csv", "--track", write(Path(), LOOP)
    assert "leave out --start" in refused(*command, "--start", "5")
    assert "is not a path of Footplate's" in refused(*command, "--path", "network.geojson")
    assert "swapped" in refused(
        *command, "--column", "latitude=longitude", "--column", "longitude=latitude"
    )
    drive(BY_MAIN, shift=lambda at: None)
    assert "it has no fixes" in refused(*command)
