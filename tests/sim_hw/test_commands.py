import msgspec
import pytest

from footplate._running.backends import lockstep
from footplate._running.run import Run
from hal.radio import Order
from running import cli, scenario, times
from sim_hw import commands
from sim_hw.commands import parse


@pytest.mark.parametrize(
    ("text", "command"),
    [
        (" fault  gnss:off+5 ", commands.AddFault("gnss:off+5")),
        ("clear GNSS.1:off", commands.ClearFault("gnss.1:off")),
        ("sleep", commands.GiveOrder(Order.SLEEP)),
        ("wake", commands.GiveOrder(Order.WAKE)),
        ("drive -1", commands.Drive(-1.0)),
        ("drive auto", commands.Drive(None)),
        ("tow 5 1.5 2", commands.Tow(5, 1.5, 2.0)),
        ("contacts 3", commands.SetContacts(3)),
        ("fly", commands.Invalid("fly", "choose from fault, clear, sleep, wake and drive")),
    ],
)
def test_text_becomes_a_record_that_crosses_a_pipe(text, command):
    assert parse(text) == command
    assert msgspec.json.decode(msgspec.json.encode(command), type=commands.Command) == command


@pytest.mark.parametrize(
    "text", ["drive 2", "drive nan", "drive", "tow 1", "fault kettle:off", "clear", "clear all"]
)
def test_a_command_that_makes_no_sense_is_only_an_event(text):
    with lockstep(scenario()) as backend:
        backend.world.news()
        backend.command(parse(text))
        (event,) = backend.world.news().events
    assert event.name == "command_refused"
    assert event.detail.startswith(f"{text}: ")


def steered(chosen, *script):
    """`script` holds times in seconds, each with a command."""
    due = list(script)

    def watch(run, now_ns):
        while due and now_ns >= due[0][0] * 1e9:
            run.command(due.pop(0)[1])

    with lockstep(chosen) as backend:
        return Run(chosen, backend, None).complete(watch)


def test_clearing_ends_the_named_fault_and_leaves_the_others():
    faults = ["address:off@1", "desk.1:off@1+60", "balise:off@5"]
    result = steered(
        scenario(faults=faults, duration_s=7), (3, "sim clear desk.1:off"), (4, "sim clear all")
    )
    assert times(result, "fault_cleared", "desk_lost") == [pytest.approx(3, abs=0.5)]
    assert times(result, "fault_cleared", "address_lost") == [pytest.approx(4, abs=0.5)]
    assert len(times(result, "injection_cleared")) == 2
    assert times(result, "fault", "balise_lost"), "one that had not begun is left"
    assert cli("replay", result.recording).status == 0


@pytest.mark.long
def test_the_handle_works_while_the_driver_is_away():
    chosen = scenario("wake-loop", faults=["train:pushed=2@1000"], duration_s=21680)
    result = steered(chosen, (21662, "override"), (21663, "sim drive 0.5"))
    assert times(result, "wake_refused")
    assert result.final_speed_kmh > 10
    assert result.reasons == []
