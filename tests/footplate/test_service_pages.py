"""A service in headless Chromium: the display's strip, and the report's stops and charts."""

import csv
import re
from pathlib import Path

import pytest

from browser import SERVER_GONE, chromium_page, overflowing, rows_of
from displaying import live, played
from footplate._files import scenarios
from footplate._report.report import write_report
from replaying import rewritten
from running import cli, messages, run_scenario, simulate, times

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect
expect.set_options(timeout=20_000)
pytestmark = pytest.mark.long

MARKUP = "<img src=x> 北站"
LINE = f"""
length_m = 50_400
speed_limit = [{{ from_m = 0, speed_kmh = 50 }}]
cable = [{{ station = 1, count = 4, start_m = 49_990 }}]
station = [{{ name = "West", stop_m = 50_100 }}, {{ name = "{MARKUP}", stop_m = 50_240 }}]
"""
RUN = f"""
line = "line.toml"
train = "{(scenarios.EXAMPLES / "trains/metro.toml").as_posix()}"
driver = "automatic"
start_m = 50_180
start_zone_m = [50_179.5, 50_180.5]
calls = [{{ station = "{MARKUP}", dwell_s = 12, run_s = 40 }}, {{ station = "West", dwell_s = 0 }}]
"""


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    (folder / "line.toml").write_text(LINE, "utf-8")
    (folder / "run.toml").write_text(RUN, "utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        result = run_scenario(scenarios.load(folder / "run.toml"))
    assert result.reasons == []
    result.recording, result.scenario = folder / result.recording, folder / "run.toml"
    return result


@pytest.fixture(scope="module")
def browser_page():
    with chromium_page(tolerated=SERVER_GONE) as page:
        yield page


@pytest.fixture
def page(browser_page):
    browser_page.set_viewport_size({"width": 1280, "height": 900})
    yield browser_page
    browser_page.goto("about:blank")


def show(page, recording):
    write_report(Path(recording), Path("report.html"))
    page.goto(Path("report.html").resolve().as_uri())


def figures(row):
    return [float(cell) for cell in row[1:4]]


def test_the_report_lists_the_stops_and_draws_the_journey_and_its_energy(page, service):
    show(page, service.recording)
    rows = rows_of(page, "#stops")
    assert [row[0] for row in rows] == [MARKUP, "West"]
    for row, stop in zip(rows, service.stops, strict=True):
        assert figures(row) == pytest.approx([stop.arrival_s, stop.error_m, stop.run_s], abs=0.06)
        assert float(row[6]) == pytest.approx(stop.energy_kwh, abs=0.01)
    assert float(rows[0][5]) == pytest.approx(service.stops[0].run_s - 40, abs=0.06)
    tiles = page.inner_text(".tiles")
    total_kwh = float(re.search(r"([\d.]+) kWh\n", tiles)[1])
    assert total_kwh == pytest.approx(sum(stop.energy_kwh for stop in service.stops), abs=0.02)
    assert "2 of 2" in tiles
    assert page.locator("#journey .guide-name").all_text_contents() == [MARKUP, "West"]
    expect(page.locator("#journey .lane.doors-released")).to_have_count(2)  # one is the legend's
    expect(page.locator("img")).to_have_count(0)
    # The scale is of the stretch that was run, however far that is from the line's beginning.
    assert page.locator("#journey > svg .line").bounding_box()["height"] > 200
    assert page.locator("#energy > svg .line").bounding_box()["height"] > 100
    page.set_viewport_size({"width": 380, "height": 800})
    page.wait_for_timeout(300)
    assert overflowing(page) == []


def test_each_direction_has_its_own_axis_and_the_change_of_cab_is_no_error(page, service):
    show(page, service.recording)
    assert page.locator("#speed .buttons button").all_inner_texts() == ["Time", "Up", "Down"]
    for way, rising in (("Up", True), ("Down", False)):
        page.locator("#speed").get_by_role("button", name=way).click()
        places_m = []
        for x_px in (400, 900):
            page.locator("#speed > svg").hover(position={"x": x_px, "y": 150})
            first = page.inner_text("#speed .tip").splitlines()[0]
            places_m.append(float(re.fullmatch(r"[\d.]+ s, ([\d.]+) m", first)[1]))
        assert (places_m[0] < places_m[1]) is rising
    assert max(float(row[2]) for row in rows_of(page, "#sources")) < 0.15


def test_without_the_referees_figures_the_stops_are_the_controllers_own(page, service):
    kept = rewritten(service.recording, lambda topic, one: [(topic, one)] * (topic != "/end"))
    show(page, kept)
    assert "controller's own measure" in page.inner_text("main")
    for row, stop in zip(rows_of(page, "#stops"), service.stops, strict=True):
        arrival_s, error_m, run_s = figures(row)
        assert (arrival_s, run_s) == pytest.approx((stop.arrival_s, stop.run_s), abs=1.5)
        assert error_m == pytest.approx(stop.error_m, abs=0.1)


def test_the_export_has_a_column_for_each_part_of_the_service(service):
    assert cli("report", service.recording, "--out", "r.html", "--csv", "r.csv").status == 0
    with Path("r.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {row["doors"] for row in rows} == {"closed", "released", "open"}
    assert (rows[-1]["driving"], rows[500]["next_stop"]) == ("automatic", MARKUP)
    assert max(abs(float(row["error_m"])) for row in rows if row["error_m"]) < 0.15


def test_a_run_with_a_driver_has_none_of_this(page):
    recording = simulate(duration_s=2).recording
    show(page, recording)
    expect(page.locator("#journey, #energy, #stops")).to_have_count(0)
    with played(recording) as display:
        page.goto(display.address)
        expect(page.locator("#title")).to_contain_text("test-line")
        expect(page.locator("#service")).to_be_hidden()


def test_a_playback_shows_the_next_stop_its_mark_the_doors_and_the_time_in_hand(page, service):
    def seek(time_s):
        page.locator("#seek").fill(f"{round(time_s, 1):g}")

    with played(service.recording) as display:
        page.goto(display.address)
        page.click("#play")
        seek(15)
        driving = messages(service.recording, "/state")[1500]["driving"]
        expect(page.locator("#stop-distance")).to_have_text(f"{driving['stop_distance_m']:.0f} m")
        expect(page.locator("#time-in-hand")).to_have_text(re.compile(r"\d+ s"))
        expect(page.locator("#next-stop")).to_have_text(MARKUP)
        expect(page.locator("#doors")).to_have_text("closed")
        seek(times(service, "doors_released")[0] + 1)
        expect(page.locator("#doors")).to_have_text("released")
        expect(page.locator("#stop-label")).to_have_text("At")
        expect(page.locator("#stop-distance")).to_have_text(re.compile(r"0\.0\d m( past)?$"))
        seek(times(service, "departed")[1] + 1)
        expect(page.locator("#next-stop")).to_have_text("West")
        expect(page.locator("#take-over")).to_be_hidden()
        expect(page.locator("img")).to_have_count(0)


def test_the_driver_takes_over_changes_cab_and_hands_back(page, service):
    with live(service.scenario, "--speed", 0.25) as display:
        page.goto(display.address)
        expect(page.locator("#driven-by")).to_have_text("Automatic")
        page.get_by_role("button", name="Take over").click()
        expect(page.locator("#driven-by")).to_have_text("Driver")
        page.select_option("#pace", "5")
        if display.view()["handle"] == 0:  # it had already set off
            page.locator("#handle").fill("-1")
        page.wait_for_timeout(1500)
        page.dblclick("#change_cab")
        expect(page.locator("#messages")).to_contain_text("facing down")
        page.get_by_role("button", name="Hand back").click()
        expect(page.locator("#messages")).to_contain_text("facing up")  # its call lay behind
        expect(page.locator("#doors")).to_have_text("released")
