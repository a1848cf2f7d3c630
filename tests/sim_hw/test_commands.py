import msgspec
import pytest

from footplate._running.backends import lockstep
from hal.radio import Order
from running import scenario
from sim_hw import commands
from sim_hw.commands import parse


@pytest.mark.parametrize(
    ("text", "command"),
    [
        (" fault  gnss:off+5 ", commands.AddFault("gnss:off+5")),
        ("sleep", commands.GiveOrder(Order.SLEEP)),
        ("wake", commands.GiveOrder(Order.WAKE)),
        ("drive -1", commands.Drive(-1.0)),
        ("drive auto", commands.Drive(None)),
        ("tow 5 1.5 2", commands.Tow(5, 1.5, 2.0)),
        ("contacts 3", commands.SetContacts(3)),
        ("fly", commands.Invalid("fly", "choose from fault, sleep, wake and drive")),
    ],
)
def test_text_becomes_a_record_that_crosses_a_pipe(text, command):
    assert parse(text) == command
    assert msgspec.json.decode(msgspec.json.encode(command), type=commands.Command) == command


@pytest.mark.parametrize("text", ["drive 2", "drive nan", "drive", "tow 1", "fault kettle:off"])
def test_a_command_that_makes_no_sense_is_only_an_event(text):
    with lockstep(scenario()) as backend:
        backend.world.news()
        backend.command(parse(text))
        (event,) = backend.world.news().events
    assert event.name == "command_refused"
    assert event.detail.startswith(f"{text}: ")
