"""The report of a night with faults: what it explains, and how it fits paper and a phone."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from msgspec import structs

from browser import chromium_page, overflowing, rows_of
from footplate._report.report import write_report
from replaying import changed, near_the_end
from running import run_scenario, scenario, simulate, times

NAME = "京沪线 $_$ <b>x</b>"


def night(folder, faults):
    """The train starts near its berth."""
    chosen = scenario("wake-balise", faults=faults, duration_s=21_660)
    mission = structs.replace(chosen.mission, start_zone_m=(190.0, 210.0))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        result = run_scenario(structs.replace(chosen, start_m=200.0, mission=mission))
    write_report(folder / result.recording, folder / "report.html", result)
    result.report = (folder / "report.html").as_uri()
    return result


@pytest.fixture(scope="module")
def woken(tmp_path_factory):
    return night(tmp_path_factory.mktemp("woken"), [])


@pytest.fixture(scope="module")
def refused(tmp_path_factory):
    faults = ["tachometer.1:wrong@5+3", "train:pushed=3@200", "desk:off@90000"]
    return night(tmp_path_factory.mktemp("refused"), faults)


@pytest.fixture(scope="module")
def page():
    with chromium_page() as page:
        yield page


@pytest.fixture(autouse=True)
def _a_wide_window(page):
    page.set_viewport_size({"width": 1600, "height": 900})


def show(page, recording):
    write_report(Path(recording), Path("report.html"))
    page.goto(Path("report.html").resolve().as_uri())


def test_a_wake_up_shows_its_steps_its_jog_and_the_time_to_be_located(page, woken):
    page.goto(woken.report)
    took_s = times(woken, "located")[-1] - times(woken, "awake")[0]
    assert f"located {took_s:.1f} s after it woke" in page.inner_text(".wake-up")
    assert f"{took_s:.1f} s" in page.inner_text(".tiles")
    steps = {step: detail for _, step, detail in rows_of(page, "#wake-up-1-steps")}
    assert list(steps)[:6] == ["Woken", "Self-test", "Jog", "Jog braked", "Jog over", "Located"]
    slept_m, found_m = (
        float([one for one in woken.events if one.name == name][-1].detail.split()[1])
        for name in ("dormant", "located")
    )
    measured_m, true_m, top_kmh = map(float, re.findall(r"\d+\.\d+", steps["Jog over"]))
    assert [measured_m, true_m] == pytest.approx([found_m - slept_m] * 2, abs=0.3)
    assert 2.5 < top_kmh < 3.6
    assert page.get_attribute("#wake-up-1 > svg .line.true", "d").count("L") > 500


def test_the_brake_at_start_up_and_after_a_jog_is_no_intervention(page, woken):
    page.goto(woken.report)
    assert page.locator("#speed > svg .lane.holding").count() >= 3
    assert page.locator("#speed > svg .lane:is(.emergency_brake, .service_brake)").count() == 0
    assert "ends a jog" in page.inner_text("#holding")
    assert "no intervention: it ends the jog" in page.inner_text("#events")
    show(page, near_the_end(duration_s=6, faults=["tachometer:off@3"]).recording)
    assert page.locator("#speed > svg .lane.emergency_brake").count() == 1
    assert page.locator("#speed > svg .lane.holding").count() >= 1
    assert "no intervention" not in page.inner_text("#events")


def test_a_refused_wake_up_gives_its_reason(page, refused):
    page.goto(refused.report)
    (reason,) = [event.detail for event in refused.events if event.name == "wake_refused"]
    assert f"was refused: {reason}." in page.inner_text(".wake-up .outcome")
    assert ["Refused", reason] in [row[1:] for row in rows_of(page, "#wake-up-1-steps")]
    assert "Refused" in page.inner_text(".tiles")
    assert page.locator(":is(#wake-up-1, #position) > svg .mark.wake_refused").count() == 2


def test_each_fault_is_listed_and_drawn_with_its_size(page, refused):
    page.goto(refused.report)
    rows = rows_of(page, "#injections")
    assert [[*row[:3], row[4]] for row in rows] == [
        ["tachometer.1:wrong", "20 % too fast", "5.00", "3 s"],
        ["train:pushed", "3 m", "200.00", "once"],
        ["desk:off", "\N{EN DASH}", "\N{EN DASH}", "never began"],
    ]
    assert "wake_refused" in rows[1][5]
    for chart in ("#speed", "#position"):
        assert page.locator(f"{chart} > svg .fault-bar").count() == 2
        assert "tachometer.1:wrong, 20 % too fast" in page.text_content(f"{chart} > svg")


def test_a_tunnel_is_shaded_where_and_while_the_train_is_in_it(page):
    def dig(header):
        header["configuration"]["line"]["tunnel"] = [{"from_m": 1155, "to_m": 1160}]

    show(page, changed(near_the_end(duration_s=8).recording, "/header", dig))
    for axis in ("Distance", "Time"):
        page.click(f"#position button >> text={axis}")
        box = page.locator("#position > svg .stretch").bounding_box()
        for x, at_m in ((box["x"] + 2, 1155), (box["x"] + box["width"] - 2, 1160)):
            page.mouse.move(x, box["y"] + 20)
            tip = page.inner_text("#position .tip")
            assert float(tip.split()[0]) == pytest.approx(at_m, abs=0.2)
            assert "Tunnel: 1155 to 1160 m" in tip


def test_events_are_filtered_by_words_and_by_kind(page, refused):
    page.goto(refused.report)
    page.uncheck("#routine")
    shown = page.locator("#events tbody tr:visible")
    page.select_option(".filter select", "mode")
    assert shown.count() == len(times(refused, "mode"))
    page.fill(".filter input", "STANDBY")
    assert shown.count() == len(times(refused, "mode", "standby")) > 1
    assert page.inner_text(".filter output").startswith(f"{shown.count()} of ")
    page.select_option(".filter select", "")
    page.fill(".filter input", "authority to")
    assert shown.count() == len(times(refused, "authority")) > 0


@pytest.mark.parametrize("width", [340, 600, 760])
def test_nothing_overflows_a_narrow_window(page, refused, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(refused.report)
    assert overflowing(page) == []


def test_on_a4_labels_can_be_read_and_headings_stay_with_their_charts(page, refused):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not on PATH")
    page.goto(refused.report)
    charts = {
        "Speed under supervision": "Position on the line, m",
        "The estimate and its interval": "From the truth, m",
        "The train fell asleep": "Time since waking, s",
    }
    for lower_px in (0, 200, 400, 600):  # so that the pages break in other places
        page.evaluate(
            "px => document.querySelector('.tiles').style.paddingTop = px + 'px'", lower_px
        )
        page.pdf(path="a4.pdf", format="A4")
        sheets = subprocess.check_output(["pdftotext", "-raw", "a4.pdf", "-"], text=True).split(
            "\f"
        )
        sheets = [" ".join(sheet.split()) for sheet in sheets]
        for heading, label in charts.items():
            assert [label in sheet for sheet in sheets if heading in sheet] == [True]
        assert not any(sheet.endswith(("Position", "Wake-up", "Events")) for sheet in sheets)
    fonts = subprocess.check_output(["pdftohtml", "-xml", "-zoom", "1", "-i", "-stdout", "a4.pdf"])
    assert min(map(int, re.findall(rb'<fontspec id="\d+" size="(\d+)"', fonts))) >= 8
    assert page.locator("#speed > svg").bounding_box()["height"] < 600
    assert float(page.get_attribute("#speed > svg", "viewBox").split()[2]) > 1000


def test_names_stay_text_everywhere(page):
    def rename(header):
        header["scenario"] = header["configuration"]["train"]["name"] = NAME
        header["simulation"]["faults"] = [NAME]
        signal = {"name": NAME, "position_m": 12, "direction": "up"}
        header["configuration"]["line"]["signal"] = [signal]

    def retell(event):
        event.update(name="injected" if event["name"] == "mode" else NAME, detail=NAME)

    recording = changed(simulate(duration_s=4).recording, "/header", rename)
    show(page, changed(recording.rename("renamed.mcap"), "/event", retell))
    for place in ("h1", ".facts", "#speed > svg", "#position > svg", "#injections", "#events"):
        assert NAME in page.text_content(place)
    assert page.locator("b:text-is('x')").count() == 0
