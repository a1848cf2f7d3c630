"""The command that a page prints gives the page's verdict, or the page says why it may not."""

import gzip
import shlex
import signal
from pathlib import Path

import pytest
from mcap.reader import make_reader

import footplate
from browser import chromium_page, overflowing, rows_of
from displaying import live
from firmware_py.model.interval import Interval
from firmware_py.model.stored import StoredPosition
from firmware_py.positioning.estimator import Estimator
from footplate._campaign import summary
from footplate._campaign.journal import Journal
from footplate._campaign.judging import Outcome
from footplate._campaign.layouts import FAMILIES
from footplate._running.run import Run
from replaying import changed, cut, with_gap
from running import cli, messages, refused
from sim_hw.vehicle import driver

RELEASED = Path(__file__).parents[1] / "formats/1/run.mcap.gz"


@pytest.fixture(scope="module")
def page():
    with chromium_page() as page:
        yield page


def visit(page, path):
    page.set_viewport_size({"width": 1280, "height": 900})
    page.goto(Path(path).resolve().as_uri())


def verdict_on(page):
    return page.text_content("#verdict"), page.inner_text("#reasons")


def give(command, out="again"):
    """Gives the exit status, and the report's path."""
    program, *arguments = shlex.split(command)
    assert program == "footplate"
    outcome = cli(*arguments, "--out", out, "--json")
    return outcome.status, outcome.records[0]["report"]


def check_made_again(page, folder, word):
    visit(page, f"{folder}/report.html")
    verdict = verdict_on(page)
    assert (verdict[0], page.locator("#again .doubt").count()) == (word, 0)
    status, report = give(page.inner_text("#command"))
    visit(page, report)
    assert (verdict_on(page), status) == (verdict, int(word == "Fail"))
    assert Path("again/run.mcap").read_bytes() == Path(folder, "run.mcap").read_bytes()


def run_watched(watch, *arguments):
    complete = Run.complete
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Run, "complete", lambda run, _: complete(run, watch))
        return cli("run", *arguments, "--out", "out")


def test_after_ctrl_c(page):
    """Left alone, this run would go on to pass red signals."""
    step = Run.note_frame

    def note_frame(run, frame, *outputs):
        step(run, frame, *outputs)
        if frame.number == 321:  # in the middle of a frame
            signal.raise_signal(signal.SIGINT)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Run, "note_frame", note_frame)
        cli("run", "trunk-stepped", "--out", "out")
    check_made_again(page, "out", "Pass")
    assert "interrupted at 3.2 s" in page.inner_text(".caveat")


@pytest.mark.long
def test_after_steering_by_hand_to_a_failure(page):
    by_hand = {
        100: "sim drive 1",
        200: "sim fault desk:off",
        250: "sim clear desk:off",
        300: "slippery on",
        500: "sim fault tachometer:wrong=-30",  # both alike, with nothing to show them up
        501: "sim fault address:off+20",
    }

    def watch(run, now_ns):
        if text := by_hand.get(now_ns // 10**7):
            run.command(text)

    assert run_watched(watch, "--duration", 14).status == 1
    check_made_again(page, "out", "Fail")
    assert cli("run", "--duration", 14).status == 0


def test_after_a_run_was_held_open(page):
    def watch(run, now_ns):
        if not now_ns:
            run.command("sim fault tachometer:off")
        run.ends_at_rest = not 5e9 < now_ns < 13e9

    run_watched(watch)
    assert messages("out/run.mcap", "/end")[0]["time_ns"] == pytest.approx(13e9, abs=0.1e9)
    check_made_again(page, "out", "Pass")


@pytest.mark.long
def test_after_commands_in_a_night_that_lockstep_skips(page):
    options = ["--at", "1000.02 sim fault train:pushed=1", "--at", "3000 sim wake"]
    cli("run", "wake-loop", *options, "--at", "3003 interrupt", "--out", "out")
    given_s = [one["time_ns"] / 1e9 for one in messages("out/run.mcap", "/command")]
    assert given_s == pytest.approx([1000.02, 3000, 3003], abs=0.051)
    check_made_again(page, "out", "Pass")
    assert "was refused" in page.inner_text(".wake-up")


@pytest.mark.long
def test_after_a_command_by_hand_as_the_night_ends(page):
    given = []

    def watch(run, now_ns):
        if now_ns > 10**13 and not given:
            given.append(now_ns)
            run.command("sim fault train:pushed=1")

    run_watched(watch, "wake-loop")
    check_made_again(page, "out", "Pass")


@pytest.mark.long
def test_after_steering_from_the_display(page):
    with live("--speed", 4, "--out", "out") as display:
        display.wait_for_mode("full_supervision")
        for text in ("sim fault tachometer:off", "sim drive 0.5", "acknowledge", "stop"):
            assert display.command(text) == 204
        display.child.communicate(timeout=60)
    assert len(messages("out/run.mcap", "/command")) == 4
    check_made_again(page, "out", "Pass")


def last_chunk_at(recording):
    with recording.open("rb") as file:
        return make_reader(file).get_summary().chunk_indexes[-1].chunk_start_offset


def doubts_on(page, recording):
    cli("report", recording, "--out", "doubts.html")
    visit(page, "doubts.html")
    return " ".join(page.locator("#again .doubt").all_inner_texts())


def test_where_no_command_can_promise_the_verdict_the_page_says_why(page):
    cli("run", "--at", "0.5 sim fault address:off", "--at", "2 interrupt", "--out", "out")
    whole = Path("out/run.mcap")
    assert doubts_on(page, whole) == ""
    for change, reason in [
        ({"way": "realtime"}, "on the wall clock"),
        ({"way": "bench"}, "real devices"),
        ({"command": ["footplate", "run", "caf\\xe9.toml"]}, "not UTF-8"),
        ({"version": "0.0.1"}, "Footplate 0.0.1 made"),
        ({"records_commands": False}, "injected by hand and the run was interrupted"),
    ]:
        edited = changed(whole, "/header", lambda header, change=change: header.update(change))
        assert reason in doubts_on(page, edited)
        assert "byte for byte" not in page.inner_text("#again")
    assert "breaks off" in doubts_on(page, cut(whole, last_chunk_at(whole)))
    assert "slow disk" in doubts_on(page, with_gap(whole, 10**9, 11 * 10**8))
    Path("old.mcap").write_bytes(gzip.decompress(RELEASED.read_bytes()))
    assert doubts_on(page, "old.mcap")
    footplate.run(footplate.load_scenario(duration_s=0.1), out="api")
    assert "no command can" in doubts_on(page, "api")
    Path("used").mkdir()
    Path("used/position.bin").write_bytes(StoredPosition(1, 1, 10, 9, 11).pack())
    cli("run", "--duration", 0.1, "--out", "used")
    assert "stored position" in doubts_on(page, "used")


def narrow_the_interval(monkeypatch):
    narrow = property(lambda self: Interval.around(self.position_m, 0.01))
    monkeypatch.setattr(Estimator, "interval_m", narrow)


def make_the_driver_hasty(monkeypatch):
    monkeypatch.setattr(driver, "_MARGIN_MPS", -3.0)


@pytest.mark.long
@pytest.mark.parametrize(
    ("plant", "seed", "word"),
    [(narrow_the_interval, 1, "unsafe"), (make_the_driver_hasty, 60, "needless stop")],
)
def test_a_campaigns_failure_opens_from_the_summary_and_fails_again(
    page, monkeypatch, plant, seed, word
):
    plant(monkeypatch)
    cli("campaign", "--runs", 1, "--seed", seed, "--jobs", 1, "--out", "my $_$ 运行")
    folder = f"my $_$ 运行/seed-{seed}"
    visit(page, "my $_$ 运行/summary.html")
    assert page.text_content("#verdict") == "FAIL"
    ((_, what, _, from_its_files),), (row,) = rows_of(page, "#failures"), rows_of(page, "#margins")
    assert (what.partition(":")[0], row[2]) == (word, word)
    assert give(from_its_files, "files")[0] == 1
    page.click("#failures a")
    assert what.partition(": ")[2][1:] in page.inner_text("#reasons")
    assert page.inner_text("#command") == row[-1]
    assert messages(f"{folder}/run.mcap", "/end")[0]["verdict"] == "fail"
    check_made_again(page, folder, "Fail")


@pytest.mark.long
def test_a_campaigns_passing_run_is_made_again_from_the_summary(page):
    cli("campaign", "--runs", 1, "--seed", 60, "--jobs", 1, "--out", "out")
    visit(page, "out/summary.html")
    ((_, margin_m, word, *_, command),) = rows_of(page, "#margins")
    outcome = cli(*shlex.split(command)[1:], "--json")
    (result,) = outcome.records
    assert (outcome.status, result["verdict"]) == (0, word)
    assert f"{result['protection']['margin_m']:.2f}" == margin_m
    check_made_again(page, Path(result["report"]).parent, "Pass")


def test_a_remake_overwrites_nothing_and_takes_no_other_options():
    Path("line.toml").write_text("precious")
    assert "exists already" in refused("campaign", "--remake", 1, "--out", ".")
    assert "only --out" in refused("campaign", "--remake", 1, "--runs", 5)
    assert [path.read_text() for path in Path().iterdir()] == ["precious"]


def test_a_summary_lists_every_run_by_margin_and_every_subsystem(page):
    outcomes = [
        Outcome(
            seed=seed,
            family="cable",
            faults=["tachometer.1:intermittent=12.5@10.25+3.75", "wheel:slip=20@1"],
            distance_m=100,
            margin_m=None if seed == 3 else (seed * 7) % 25 - 1.0,
            unsafe=["the train passed the danger point by 1.00 m <b>$_$</b>"] * (seed == 25),
            needless=[],
            braked_without_grip=False,
            stranded=[],
        )
        for seed in range(1, 26)
    ]
    summary.write_summary(outcomes, Journal(Path("out")), Path("out/summary.html"))
    visit(page, "out/summary.html")
    rows = rows_of(page, "#margins") + rows_of(page, "#others")
    margins_m = [float(row[1]) for row in rows[:-1]]
    assert (margins_m, rows[0][0], rows[-1][0], len(rows)) == (sorted(margins_m), "25", "3", 25)
    assert all(row[-1] == f"footplate campaign --remake {row[0]}" for row in rows)
    runs = {row[0]: row[1] for row in rows_of(page, "#families")}
    assert runs == dict.fromkeys(FAMILIES, "0") | {"cable": "25"}
    assert "<b>$_$</b>" in page.inner_text("#failures")
    page.click("summary")
    for width in (340, 760):
        page.set_viewport_size({"width": width, "height": 800})
        assert overflowing(page) == []
