"""The display's page, in headless Chromium."""

import gzip
import json
import re
import signal
from pathlib import Path

import pytest
from msgspec import structs

from browser import SERVER_GONE, chromium_page
from displaying import live, played
from running import run_scenario, scenario, times

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect
expect.set_options(timeout=20_000)

MARKUP = "<img src=x onerror=alert(1)>"
LISTEN = """
window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (...when) {
  window.tones.push(this.frequency.value);
  start.apply(this, when);
};
"""


@pytest.fixture(scope="module")
def browser_page():
    with chromium_page(tolerated=(*SERVER_GONE, "status of 401")) as page:
        page.add_init_script(LISTEN)
        yield page


@pytest.fixture
def page(browser_page):
    yield browser_page
    browser_page.goto("about:blank")


def seek(page, time_s, status):
    page.locator("#seek").fill(f"{round(time_s, 1):g}")
    expect(page.locator("#status")).to_have_text(status)


def test_a_playback_shows_each_status_and_takes_no_commands(page):
    chosen = scenario(driver="reckless", duration_s=48)
    result = run_scenario(structs.replace(chosen, name=MARKUP))
    with played(result.recording) as display:
        assert display.command("acknowledge") == 409
        page.goto(display.address)
        expect(page.locator("#title")).to_contain_text(MARKUP)
        expect(page.locator("img")).to_have_count(0)
        expect(page.locator("#notice")).to_have_text("Not certified for service")
        page.click("#play")

        seek(page, times(result, "warning")[0] + 0.3, "warning")
        expect(page.locator("#band")).to_have_attribute("fill", "var(--orange)")
        expect(page.locator("#messages")).to_contain_text("where the limit is 60 km/h")
        page.select_option("#play-speed", "0.1")
        page.click("#play")
        expect(page.locator("#play")).to_have_text("Pause")
        assert page.evaluate("tones.length") > 0
        page.click("#sound")
        expect(page.locator("#sound")).to_have_text("Sound off")
        page.evaluate("tones.length = 0")

        seek(page, times(result, "service_brake")[0] + 0.3, "service brake")
        expect(page.locator("#needle")).to_have_attribute("fill", "var(--red)")
        expect(page.locator("#brake-symbol")).to_be_visible()
        expect(page.locator("#target-speed")).to_have_text("45")
        expect(page.locator("#override")).to_be_disabled()
        expect(page.locator("#simulator")).to_be_hidden()
        assert page.evaluate("tones.length") == 0

        seek(page, 5, "normal")
        expect(page.locator("#sources")).to_contain_text("truth")
        page.select_option("#play-speed", "100")
        expect(page.locator("#veil")).to_contain_text("Run ended: pass")
        seek(page, 5, "normal")
        expect(page.locator("#veil")).to_be_hidden()
        display.child.kill()
        expect(page.locator("#veil")).to_contain_text("No connection")


def enter_length(page, length_m):
    page.fill("[name=length_m]", str(length_m))
    page.click("#entry-send")


@pytest.mark.wall_clock
@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="a process cannot be frozen here")
def test_a_driver_works_a_live_run(page):
    with live("--duration", 3000, "--driver", "asleep", "--speed", 2) as display:
        assert display.command("sim drive -1") == 204
        page.goto(display.address.partition("#")[0])
        expect(page.locator("#veil")).to_contain_text("No access")
        page.goto(display.address)
        expect(page.locator("#mode")).to_have_text("full supervision")
        expect(page.locator("#speed-digits")).to_have_text("0")
        expect(page.locator("#automatic")).not_to_be_checked()

        page.click("#train-data")
        enter_length(page, 5)
        expect(page.locator("#entry-note")).to_contain_text("Refused: the length")
        enter_length(page, 90)
        in_force, echo = page.locator("[data-key=length_m] span").all()
        expect(echo).to_have_text("90")
        expect(in_force).not_to_have_text("90")
        page.click("#entry-confirm")
        expect(in_force).to_have_text("90")
        page.click("#entry-close")

        page.click("#orders")
        page.fill("[name=clear_m]", "50")
        page.click("#clear-send")
        expect(page.locator("#order-note")).to_contain_text("Override refused: the authority")
        expect(page.locator("#messages")).to_contain_text("Override refused: the authority")
        page.fill("[name=low_m]", "0")
        page.fill("[name=high_m]", "200.5")
        page.click("#zone-send")
        expect(page.locator("#order-note")).to_have_text("Start zone: from 0.0 to 200.5 m")
        page.click("#orders-close")

        page.click("#slippery")
        expect(page.locator("#messages")).to_contain_text("Reduced adhesion: set by the driver")
        page.click("#slippery")
        expect(page.locator("#slippery")).to_have_attribute("aria-pressed", "false")

        page.select_option("#fault-part", "tachometer")
        page.fill("#fault-seconds", "1")
        page.click("#inject")
        expect(page.locator("#mode")).to_have_text("failure")
        page.click("#acknowledge")
        expect(page.locator("#mode")).not_to_have_text("failure")

        display.child.send_signal(signal.SIGSTOP)
        expect(page.locator("#veil")).to_contain_text("Stale data")
        display.child.send_signal(signal.SIGCONT)
        page.dblclick("#override")
        page.dblclick("#stop")
        expect(page.locator("#veil")).to_contain_text("Run ended: pass")
        result = json.loads(display.child.communicate()[0])
    assert "parameters_accepted" in [event["name"] for event in result["events"]]
    assert not display.is_listening()


def advised(page, text):
    expect(page.locator("#advice")).to_contain_text(text, timeout=60_000)


@pytest.mark.wall_clock
def test_a_driver_gets_a_train_going_after_a_refused_wake_up(page):
    with live("wake-loop", "--speed", 100, "--fault", "train:pushed=2@1000") as display:
        page.goto(display.address)
        advised(page, "The controller is off")
        expect(page.locator("#stop")).to_be_enabled()
        advised(page, "Wake-up refused The loop at the front gives")
        expect(page.locator("#messages")).to_contain_text("Slept for 6 h")
        expect(page.locator("#closing")).to_contain_text("the run ends in")
        page.select_option("#pace", "2")
        page.click("[data-action=override]")
        expect(page.locator("#closing")).to_contain_text("waits for you")
        page.click("#clear-send")
        expect(page.locator("#order-note")).to_contain_text("Override: for at most 450 m")
        page.click("#orders-close")
        page.click("[data-action=take_handle]")
        page.fill("#handle", "0.3")
        expect(page.locator("#speed-digits")).to_have_text(re.compile(r"[5-9]|\d\d"))
        page.dblclick("#stop")
        expect(page.locator("#veil")).to_contain_text("Run ended: pass")
        expect(page.locator("#veil")).to_contain_text("It was ended by hand.")
        result = json.loads(display.child.communicate()[0])
    assert Path(page.inner_text("#recording-path")).samefile(result["recording"])


@pytest.mark.wall_clock
def test_injected_faults_are_listed_shown_for_what_they_are_and_cleared(page):
    faults = "--fault", "tachometer.2:wrong=50@3", "--fault", "radio:off@3+900"
    with live("--driver", "asleep", "--speed", 3, *faults) as display:
        page.goto(display.address)
        expect(page.locator("#injections li")).to_contain_text(["50 % too fast", "s left"])
        expect(page.locator("#devices tr.bad").first).to_contain_text("set aside")
        page.select_option("#fault-part", "tachometer.1")
        page.fill("#fault-seconds", "")
        page.click("#inject")
        expect(page.locator("#status")).to_have_text("emergency brake")
        expect(page.locator("#speed-digits")).to_have_text("?")
        expect(page.locator("#needle")).to_have_count(0)
        expect(page.locator("#speed-range")).to_contain_text("km/h")
        expect(page.locator("#messages")).to_contain_text("Emergency brake: no tachometer")
        page.get_by_label("Clear radio:off").click()
        expect(page.locator("#injections li")).to_have_count(2)
        page.click("[data-action=clear_injections]")
        expect(page.locator("#injected")).to_be_hidden()
        page.click("[data-action=acknowledge]")
        advised(page, "Nothing holds the train")
        display.child.kill()
        expect(page.locator("#veil")).to_contain_text(re.compile("Cut short.*run.mcap", re.DOTALL))


@pytest.mark.wall_clock
def test_a_run_at_rest_waits_under_a_half_filled_form(page):
    with live("--speed", 0.1, "--fault", "brake:off@0") as display:
        page.goto(display.address)
        page.fill("#fault-seconds", "12")
        page.select_option("#pace", "100")
        expect(page.locator("#closing")).to_have_text("Nothing more is due: the run waits for you.")
        page.goto("about:blank")
        assert json.loads(display.child.communicate(timeout=60)[0])["simulated_s"] > 12


@pytest.mark.long
def test_a_playback_folds_the_night_keeps_its_place_and_goes_to_a_mark(page):
    result = run_scenario(scenario("wake-loop", faults=["train:pushed=2@1000"]))
    with played(result.recording) as display:
        page.goto(display.address)
        page.click("#play")
        night, bar = (page.locator(name).bounding_box() for name in (".night", "#marks"))
        assert 0.03 < night["width"] / bar["width"] < 0.1
        expect(page.locator(".night")).to_have_attribute("title", "6 h asleep")
        mark = page.get_by_label("Wake-up refused")
        mark.click()
        advised(page, "Waking up")
        mark.click()
        advised(page, "Wake-up refused")
        expect(page.locator("[data-action=override]")).to_be_disabled()
        page.reload()
        advised(page, "Wake-up refused")
        expect(page.locator("#play")).to_have_text("Play")
        expect(page.locator("#elapsed")).to_contain_text("6:00:58 /")
        page.locator("#seek").fill("30")
        expect(page.locator("#clock")).to_have_text(re.compile("00:(29|30)"))
        page.select_option("#play-speed", "100")
        page.click("#play")
        expect(page.locator("#veil")).to_contain_text("Controller asleep")
        expect(page.locator("#veil")).to_contain_text("The train had come to rest")


def test_a_recording_of_the_first_format_plays_to_its_end(page):
    packed = Path(__file__).parents[1] / "formats" / "1" / "run.mcap.gz"
    Path("run.mcap").write_bytes(gzip.decompress(packed.read_bytes()))
    with played("run.mcap") as display:
        page.goto(display.address)
        expect(page.locator("#devices")).to_contain_text("ok")
        page.select_option("#play-speed", "100")
        expect(page.locator("#veil")).to_contain_text("Run ended")
        expect(page.locator("#speed-doubt")).to_have_count(0)
