"""What the display tells the driver, and that doing so gets the train going again."""

import re
from importlib import resources

import pytest
from msgspec import structs

from advising import watched
from firmware_py.faults import Fault, Faults, Reaction
from firmware_py.model.event_log import EventLog
from firmware_py.model.events import Event
from firmware_py.model.line import Gradient, Stretch
from firmware_py.model.state import Driving
from footplate._display import advice, wording
from footplate._display.messages import Action
from footplate._display.picture import PictureBuilder
from footplate._running.ending import Ending
from hal.samples import Lack, Mode
from running import scenario

PAGE = resources.files("footplate._display") / "page"


@pytest.fixture(scope="module")
def standing(tmp_path_factory):
    """The header, state and outlook of a sound train that has just been located."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("standing"))
        with watched(scenario()) as run:
            picture = run.send("sim drive -1").wait(1.2).picture
            return run.run.header, picture.state, picture.outlook


def picture_of(standing, events=(), **changes):
    header, state, outlook = standing
    builder, state = PictureBuilder(header), structs.replace(state, **changes)
    builder.add([state, outlook, *events, structs.replace(state, time_ns=state.time_ns + 10**8)])
    return builder.picture(state.time_ns)


def raised(fault, subject="", reason=""):
    log = EventLog()
    faults = Faults(log)
    faults.report(fault, subject, reason)
    faults.settle()
    return log.take()


def short_night(name, **options):
    chosen = scenario(name, **options)
    return structs.replace(chosen, night=structs.replace(chosen.night, length_s=600))


@pytest.mark.parametrize("mode", Mode, ids=lambda mode: mode.name)
def test_every_mode_has_a_symbol_and_says_what_comes_next(standing, mode):
    name = mode.name.lower()
    cab = picture_of(standing, mode=name, emergency_brake=True).cab
    assert cab.advice, "give the mode a function in advice.BY_MODE"
    assert all([cab.advice.title, cab.advice.why, cab.advice.steps])
    assert cab.status != "normal"
    assert f"  {name}: [" in (PAGE / "speed.js").read_text()


@pytest.mark.parametrize("fault", Fault, ids=lambda fault: fault.name)
def test_every_fault_is_told_in_plain_words_and_with_what_ends_it(standing, fault):
    vital, brakes = fault.reaction >= Reaction.EMERGENCY_BRAKE, fault.reaction > Reaction.REPORT
    assert brakes == (fault in advice.RECOVERY), "say in advice.RECOVERY what ends its brake"
    events = [*raised(fault, "new_device.2", "why"), Event(0, "emergency_brake", fault.label)]
    changes = {"mode": "failure", "emergency_brake": True} if vital else {"speed_mps": 5.0}
    cab = picture_of(standing, events, faults=(fault.label,), service_brake=brakes, **changes).cab
    assert re.fullmatch(r"[A-Z][^_(]{5,}", fault.text)
    assert cab.present == [f"{fault.text} (new device 2: why)"]
    assert cab.past[-1].text.lower() == f"emergency brake: {fault.text.lower()}"
    assert (cab.forced, bool(cab.advice)) == (brakes, brakes)
    if vital:
        assert any(step.action for step in cab.advice.steps)


def test_every_lack_ending_and_action_is_provided_for():
    assert set(advice.WAYS_OUT) == set(Lack)
    assert set(wording.ENDINGS) == set(Ending)
    buttons = re.findall(r'^ {6}(\w+): \["', (PAGE / "advice.js").read_text(), re.MULTILINE)
    assert sorted(buttons) == sorted(Action)


@pytest.mark.parametrize(
    ("fault", "subject", "device", "health"),
    [
        (Fault.TACHOMETER_WRONG, "tachometer.2", "tachometer.2", "set aside: why"),
        (Fault.ADDRESS_WRONG, "", "address.1", "set aside: why"),
        (Fault.BALISE_WRONG, "", "balise.1", "a reading set aside: why"),
        (Fault.BRAKE_FEEDBACK, "", "brake.1", "contacts do not follow: why"),
        (Fault.BRAKE_DEGRADED, "brake.1", "brake.1", "dropped out: why"),
        (Fault.TWINS_DISAGREE, "desk", "desk.1", "differs from its twin: why"),
    ],
)
def test_a_device_that_is_heard_but_not_believed_is_not_ok(
    standing, fault, subject, device, health
):
    rows = picture_of(standing, raised(fault, subject, "why"), faults=(fault.label,)).devices
    assert {row.name: row.health for row in rows if row.tone != "good"} == {device: health}


def test_of_two_receivers_only_the_one_that_lies_is_blamed():
    with watched(scenario("duplicated", faults=["address.1:wrong@3"])) as run:
        assert set(run.wait(0.1).health.values()) <= {"ok", "not heard yet"}
        run.wait(5)
        assert [name for name, health in run.health.items() if health != "ok"] == ["address.1"]


def test_a_lost_tachometer_is_cleared_and_acknowledged():
    with watched(scenario(driver="asleep", faults=["tachometer:off@3", "desk:off@3+60"])) as run:
        assert run.wait(2).said == ["Located: at 20.05 m by cable"]
        run.until_advised("Emergency brake for a fault").wait(1)
        assert (run.picture.cab.status, run.picture.cab.forced) == ("emergency brake", True)
        assert "Emergency brake: no tachometer is usable" in run.said
        lasting = {one.name: one.left_s for one in run.picture.injections}
        assert lasting == {"tachometer:off": None, "desk:off": pytest.approx(59, abs=0.5)}
        run.do(Action.CLEAR_INJECTIONS).until_advised("Stopped by a fault")
        assert run.picture.injections == []
        run.do(Action.ACKNOWLEDGE).until_moving()
        assert "Fault has gone: No tachometer is usable" in run.said


def test_a_watchdog_that_is_dropped_on_purpose_is_no_second_fault():
    with watched(scenario(driver="asleep", faults=["brake:wrong@2+2"])) as run:
        run.until_advised("Stopped by a fault").wait(1)
        assert [text.partition(" (")[0] for text in run.said if "Fault" in text] == [
            "Fault: Brake contacts do not follow the command",
            "Fault has gone: Brake contacts do not follow the command",
        ]
        run.do(Action.ACKNOWLEDGE).until_moving()


def test_a_self_test_that_cannot_pass_says_why():
    with watched(scenario(faults=["brake:off@0"])) as run:
        assert "Brake module 1 not heard" in run.until_advised("Self-test cannot pass").advice.why
        run.do(Action.CLEAR_INJECTIONS).until_moving()


def test_a_trip_is_acknowledged_and_then_overridden():
    with watched(scenario(driver="asleep")) as run:
        run.send("sim drive -1").wait(1).send("start_zone 1220 1222")
        run.until_advised("Tripped", Action.ACKNOWLEDGE)
        assert "end of authority is passed" in run.advice.why
        run.do(Action.ACKNOWLEDGE).until_advised("No authority").send("start_zone 18 22").wait(1)
        run.do(Action.OVERRIDE).send("sim drive 0.4").until_moving()


@pytest.mark.parametrize("way_out", [Action.START_ZONE, Action.OVERRIDE])
def test_a_lost_position_has_two_ways_out(way_out):
    with watched(scenario(driver="asleep", faults=["address:off@1", "tachometer:off@2"])) as run:
        run.send("sim drive -1").until(lambda: run.picture.state.min_m is None and run.now_ns > 2e9)
        assert run.actions == [Action.CLEAR_INJECTIONS], "no word is taken with no tachometer"
        run.send("sim clear tachometer:off").until_advised("Position lost", way_out)
        assert not [text for text in run.said if "grip" in text], "no wheel has slipped"
        run.do(way_out)
        if way_out is Action.START_ZONE:
            run.until_advised("Stopped by a fault").do(Action.ACKNOWLEDGE)
        run.send("sim drive 0.4").until_moving()


def test_unwanted_movement_is_acknowledged():
    with watched(scenario(driver="asleep", faults=["train:pushed=-3@1"])) as run:
        run.send("sim drive -1").until_advised("Unwanted movement", Action.ACKNOWLEDGE)
        run.do(Action.ACKNOWLEDGE).send("sim drive 0.4").until_moving()


def test_refused_train_data_is_entered_again_and_confirmed():
    with watched(scenario()) as run:
        run.send("sim drive -1").wait(1).send("card 1 0 5 160 0")
        assert "length" in run.until_advised("Train data refused").advice.why
        run.do(Action.TRAIN_DATA).until_advised("Train data not confirmed").wait(0.6)
        run.do(Action.TRAIN_DATA).send("sim drive 0.4").until_moving()


def test_the_end_of_an_override_offers_another():
    chosen = scenario(driver="asleep", faults=["address:off@0", "balise:off@0"])
    mission = structs.replace(chosen.mission, start_zone_m=None)
    with watched(structs.replace(chosen, mission=mission)) as run:
        run.send("sim drive -1").until_advised("No position").send("override 40").wait(1)
        assert run.advice.title == "Near the end of the authority"
        assert run.actions == [Action.START_ZONE, Action.OVERRIDE]
        run.do(Action.OVERRIDE).send("sim drive 0.4").until_moving()


def test_a_declared_stretch_that_holds_the_train_can_be_waived():
    chosen = scenario(driver="asleep")
    steep = Gradient(from_m=100, permille=-45), Gradient(from_m=400, permille=0)
    line = structs.replace(
        chosen.line, gradient=steep, reduced_adhesion=(Stretch(from_m=90, to_m=410),)
    )
    with watched(structs.replace(chosen, line=line)) as run:
        run.send("sim drive -1").until_advised("Slippery rail closes the way", within_s=3)
        run.do(Action.RAIL_IS_GOOD).send("sim drive 0.4").until_moving()


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "jog"), [("wake-loop", "Jog forwards"), ("wake-balise", "Jog to")]
)
def test_a_wake_up_is_explained_step_by_step(name, jog):
    def step():
        return run.advice and next(
            (one.text for one in run.advice.steps if one.progress == "now"), ""
        )

    with watched(short_night(name)) as run:
        run.until_advised("Asleep").do(Action.WAKE).until(lambda: step() == "Self-test")
        run.until(lambda: (step() or "").startswith(jog))
        assert run.picture.cab.status == "jogging"
        run.until(lambda: (step() or "").startswith("Stop")).until_advised("Waiting for a driver")
        assert "Wake-up complete: the stored position is confirmed" in run.said
        run.do(Action.ACKNOWLEDGE).until_moving()


@pytest.mark.long
@pytest.mark.parametrize("way_out", [Action.START_ZONE, Action.OVERRIDE])
def test_a_refused_wake_up_has_two_ways_out(way_out):
    with watched(short_night("wake-loop", faults=["memory:garbage@100"])) as run:
        run.until_advised("Wake-up refused").wait(1).do(way_out)
        if way_out is Action.START_ZONE:
            run.until_advised("Waiting for a driver").do(Action.ACKNOWLEDGE)
        else:
            run.until_advised("Nobody is driving").do(Action.TAKE_HANDLE)
        run.until_moving().send("sim drive auto").wait(5)
        assert run.picture.state.speed_mps > 1
        assert run.run.judge.reasons_to_fail() == []


def test_a_change_of_cab_is_explained_and_can_be_taken_back():
    with watched(scenario(start_m=300)) as run:
        run.send("sim drive -1").wait(1).send("start_zone 290 310").wait(1)
        run.send("sim fault desk:off").wait(0.6).send("change_cab").until_advised("Changing cab")
        run.until_advised("The vehicle has not changed cab").do(Action.CHANGE_CAB).wait(1)
        assert not run.picture.state.far_cab
        assert "Going to sleep" not in run.titles


@pytest.mark.parametrize("way_out", [Action.ACKNOWLEDGE, Action.TAKE_HANDLE])
def test_automatic_driving_that_has_failed_is_tried_again_or_taken_over(way_out):
    with watched(scenario(driver="automatic", faults=["traction:off@4"])) as run:
        failed = "Automatic driving has failed"
        run.until_advised(failed).wait(1)
        assert run.actions == [Action.CLEAR_INJECTIONS]
        run.do(Action.CLEAR_INJECTIONS).until_advised(failed, way_out).do(way_out)
        run.until_moving()


@pytest.mark.parametrize(("doors", "title"), [("released", "released"), ("open", "not shut")])
def test_a_stop_with_open_doors_is_no_intervention(standing, doors, title):
    driving = Driving("automatic", 0, "Bridge", 0.0, True, doors, None, None)
    cab = picture_of(standing, driving=driving, service_brake=True).cab
    assert (cab.status, cab.forced, cab.advice.title) == ("brake held", False, f"Doors {title}")
