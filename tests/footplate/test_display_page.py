"""The display's page, in headless Chromium."""

import json
import signal

import pytest
from msgspec import structs

from browser import chromium_page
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
    with chromium_page(tolerated=("ERR_CONNECTION", "ERR_EMPTY", "status of 401")) as page:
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
