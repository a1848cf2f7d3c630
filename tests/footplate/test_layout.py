"""The predicted interval, the warnings of spacing, and `footplate layout`."""

import csv
import itertools
import runpy
from pathlib import Path

import pytest
import tomli_w
from msgspec import structs

from footplate._files import lines, scenarios
from footplate._importing import line_file
from footplate._layout import conditions, prediction
from running import cli, refused

BOTH = ("--sensors", "accelerometer,radar")


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def line(*groups_m, length_m=3000, speed_kmh=90, count=1, **keys):
    table = {
        "length_m": length_m,
        "speed_limit": [{"from_m": 0, "speed_kmh": speed_kmh}],
        "balise": [
            {"group": number, "position_m": at_m, "count": count}
            for number, at_m in enumerate(groups_m)
        ],
    }
    Path("line.toml").write_text(tomli_w.dumps(table | keys))
    return "line.toml"


def checked(*arguments):
    return cli("check", *arguments, "--json").records[0]


def rules(*arguments):
    return [one["rule"] for one in checked(*arguments).get("warnings", ())]


def widest_m(*arguments):
    return checked(*arguments)["interval"]["widest"]["width_m"]


def test_a_long_gap_is_flagged_and_fails_only_a_stated_width():
    name = line(100, 400, 12_200, 12_700, length_m=13_000, speed_kmh=300)
    outcome = cli("check", name)
    assert outcome.status == 0
    assert "long_gap: nothing gives a position for 11800 m from 400 m on" in outcome.out
    outcome = cli("check", name, "--width", 200, "--trust-balises", "--json")
    (stretch,) = outcome.records[0]["interval"]["too_wide"]
    assert (outcome.status, outcome.records[0]["ok"]) == (1, False)
    assert 1000 < stretch["from_m"] < 3000
    assert (round(stretch["to_m"], -2), stretch["limited_by"]) == (12_200, "wheel_size")
    assert rules(line(length_m=13_000, satellites=True)) == []


@pytest.mark.parametrize(
    ("groups_m", "count", "speed_kmh", "expected"),
    [
        ((100, 102), 1, 60, ["balises_too_close"]),
        ((100,), 3, 300, []),
        ((100,), 3, 350, ["balises_too_close"]),
        ((100, 120, 140), 3, 160, []),
        ((100, 120, 140), 3, 250, ["groups_too_close"]),
    ],
)
def test_balises_too_close_for_the_speed(groups_m, count, speed_kmh, expected):
    assert rules(line(*groups_m, length_m=900, speed_kmh=speed_kmh, count=count)) == expected


def test_trust_and_sensors_narrow_the_prediction_for_a_line_and_a_scenario():
    name = line(40, 140, *range(500, 3000, 450))
    plain, trusted = widest_m(name), widest_m(name, "--trust-balises")
    assert plain > 1.4 * trusted > 2 * widest_m(name, "--trust-balises", *BOTH)
    train = scenarios.EXAMPLES / "trains" / "metro.toml"
    table = {"line": name, "train": str(train), "start_zone_m": [0, 20]}
    Path("run.toml").write_text(tomli_w.dumps(table | {"supervision": {"trust_balises": True}}))
    assert (widest_m("run.toml"), widest_m("run.toml", "--no-trust-balises")) == (trusted, plain)


def test_each_cause_of_width_is_named():
    def causes(*arguments):
        return {one["limited_by"] for one in checked(*arguments)["interval"]["points"]}

    name = line(40, 140, 300, 1000, 2000)
    assert causes(name, "--trust-balises") == {"start_zone", "balise", "slip", "wheel_size"}
    assert "radar" in causes(name, *BOTH)
    assert "balise_spacing" in causes(line(40, 1000, 1020, 1040))


def test_the_interval_does_not_grow_on_cable():
    path = scenarios.EXAMPLES / "lines" / "fast-cable.toml"
    cabled = lines.load(path)
    judged, _ = conditions.of_line(cabled, conditions.Choices())
    with_m, without_m = (
        prediction.predict(one, judged).widest.width_m
        for one in (cabled, structs.replace(cabled, cable=()))
    )
    assert with_m < without_m / 3


@pytest.mark.parametrize(
    "options",
    [
        ("--width", 50),
        ("--width", 25),
        ("--width", 45, "--direction", "both"),
        ("--width", 40, "--direction", "down", "--trust-balises"),
        ("--width", 12, "--trust-balises", *BOTH),
    ],
)
def test_a_design_passes_the_check_and_has_no_group_to_spare(options):
    name = line(
        700,
        station=[{"name": "Abbey", "stop_m": 1500}],
        signal=[{"name": "S", "position_m": 2200}],
    )
    (record,) = cli("layout", name, *options, "--out", "new.toml", "--json").records
    report, designed = checked("new.toml", *options), lines.load(Path("new.toml"))
    assert (record["ok"], report["ok"]) == (True, True)
    assert "down" in options or "warnings" not in report
    assert structs.replace(designed, balise=designed.balise[:1]) == lines.load(Path(name))
    for row in [one for one in record["groups"] if one["purpose"] == "width"][2:-1:3]:
        rest = tuple(one for one in designed.balise if one.position_m != row["position_m"])
        fewer = line_file.keys_of(structs.replace(designed, balise=rest))
        Path("fewer.toml").write_text(line_file.text_of(fewer, []))
        assert not checked("fewer.toml", *options)["ok"]


def test_spacings_are_uneven_and_the_table_lists_every_group():
    options = "--width", 40, "--trust-balises", "--table", "groups.csv", "--out", "new.toml"
    assert cli("layout", line(30, length_m=9000), *options).status == 0
    rows = list(csv.DictReader(Path("groups.csv").read_text().splitlines()))
    places_m = [float(row["position_m"]) for row in rows]
    assert places_m == sorted(one.position_m for one in lines.load(Path("new.toml")).balise)
    assert [row["purpose"] for row in rows[:2]] == ["kept", "width"]
    gaps_m = [after - at for at, after in itertools.pairwise(places_m[7:-3])]  # at speed
    assert len(gaps_m) > 4
    assert all(abs(one / other - 1) > 0.05 for one, other in itertools.pairwise(gaps_m))


def test_a_start_zone_wider_than_the_width_is_narrowed_at_once_and_excused():
    name = line(length_m=600, gradient=[{"from_m": 0, "permille": 30}])
    train = scenarios.EXAMPLES / "trains" / "freight.toml"
    outcome = cli("layout", name, "--width", 30, "--train", train)
    assert (outcome.status, "the width counts from 50 m on" in outcome.out) == (0, True)
    assert not checked(line(200, 230, 260, length_m=300), "--width", 30)["ok"]


def test_a_width_that_cannot_be_kept_writes_nothing():
    outcome = cli("layout", line(length_m=600), "--width", 3, "--out", "a.toml", "--table", "a.csv")
    assert (outcome.status, "raise --width" in outcome.out) == (1, True)
    assert [path.name for path in Path().iterdir()] == ["line.toml"]


def test_no_file_of_the_user_is_replaced():
    name = line(length_m=600)
    Path("mine.csv").write_text("mine")
    command = "layout", name, "--width", 50
    assert "named twice" in refused(*command, "--out", name)
    assert "exists" in refused(*command, "--out", "mine.csv")
    assert "exists" in refused(*command, "--out", "new.toml", "--table", "mine.csv")
    assert (Path("mine.csv").read_text(), Path("new.toml").exists()) == ("mine", False)
    assert [cli(*command, "--out", "new.toml").status for _ in range(2)] == [0, 0]
    Path("new.toml").write_text(Path("new.toml").read_text() + "# mine\n")
    assert "has been edited" in refused(*command, "--out", "new.toml")
    assert "--width" in refused("layout", name)
    assert "--width" in refused("check", name, "--width", "nan")


@pytest.mark.parametrize(
    "path", sorted((scenarios.EXAMPLES / "lines").glob("*.toml")), ids=lambda path: path.stem
)
def test_a_written_line_keeps_all_that_it_had(path):
    given = lines.load(path)
    assert lines.parse(line_file.text_of(line_file.keys_of(given), []), path) == given


@pytest.mark.long
def test_a_designed_layout_keeps_its_width_in_simulated_runs():
    bench = runpy.run_path(str(Path(__file__).parents[2] / "bench" / "layout.py"))
    table = {
        "length_m": 900,
        "speed_limit": [{"from_m": 0, "speed_kmh": 70}],
        "station": [{"name": "Abbey", "stop_m": 850}],
    }
    found = bench["measure"](table, "wheels", range(1, 3), Path())
    assert (found.problems, len(found.stop_errors_m)) == ([], 1)
    assert found.stop_errors_m[0] < 0.3
    assert max(found.widest_m) <= bench["CASES"]["wheels"][0]
    assert found.predicted_m == pytest.approx(max(found.widest_m), rel=0.25)
