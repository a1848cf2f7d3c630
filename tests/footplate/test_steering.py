import pytest

from footplate._recording.format import HandCommand
from footplate._running import steering
from running import cli, messages, refused
from sim_hw import commands


@pytest.mark.parametrize(
    "text",
    ["fault address:off+2", "clear all", "sleep", "wake", "drive -0.25", "drive auto", "nonsense"],
)
def test_a_command_is_spelt_as_it_is_parsed(text):
    assert commands.as_text(commands.parse(text)) == text


@pytest.mark.parametrize("time_ns", [0, 10**10, 10_000_000, 21_658_350_000_001])
def test_a_time_survives_the_command_line(time_ns):
    command = HandCommand(time_ns, "start_zone 1 2")
    assert steering.from_option(steering.as_option(command), {}) == command


def test_commands_are_given_in_the_order_of_their_times_and_recorded():
    options = ["--at", "1.5 interrupt", "--at", "9 stop", "--at", "0.995 sim fault address:off"]
    outcome = cli("run", *options, "--out", "out", "--json")
    assert messages("out/run.mcap", "/command") == [
        {"time_ns": 10**9, "text": "sim fault address:off"},
        {"time_ns": 15 * 10**8, "text": "interrupt SIGINT"},
    ]
    assert "interrupted at 1.5 s" in outcome.records[0]["caveats"][0]
    assert "ended before --at '9 stop'" in outcome.err
    assert cli("replay", "out").status == 0


@pytest.mark.parametrize(
    ("option", "complaint"),
    [
        ("stop", "SECONDS COMMAND"),
        ("-1 stop", "SECONDS COMMAND"),
        ("1 halt", "no such command"),
        ("1 sim drive 2", "from -1 to 1"),
        ("1 sim fault gnss:off", "has no gnss"),
    ],
)
def test_a_bad_command_is_refused_before_the_run(option, complaint, tmp_path):
    assert complaint in refused("run", f"--at={option}")
    assert not list(tmp_path.iterdir())
