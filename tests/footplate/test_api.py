import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import footplate
from footplate import drivers, strategies
from footplate._files import scenarios
from hal.protocols import hdlc, slcan
from running import cli, needs_ptys, process, wait_for_line

MANUAL = Path(__file__).parents[2] / "docs" / "api.md"
EXAMPLES = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)


def pytest_on(source, *options):
    Path("test_users.py").write_text(source)
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *options]
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout


def test_the_public_names_are_documented():
    manual = "".join(MANUAL.with_stem(one).read_text() for one in ("api", "bench", "own-sensors"))
    for module in (footplate, strategies, drivers):
        assert [name for name in module.__all__ if name not in manual] in ([], ["__version__"])
        assert all(hasattr(module, name) for name in module.__all__)


def parameters(function):
    signature = inspect.signature(function)
    bare = [one.replace(annotation=one.empty) for one in signature.parameters.values()]
    return str(inspect.Signature(bare))[1:-1]


def test_the_public_surface_stays_as_it_is():
    assert " ".join(sorted(drivers.__all__)) == (
        "Acceleration CanDriver CanLink Driver Fix Frame GroundSpeed Link Position Turns Twin "
        "YawRate"
    )
    named = {name: getattr(one, name) for one in (footplate, strategies) for name in one.__all__}
    functions = {name: parameters(one) for name, one in named.items() if inspect.isfunction(one)}
    own = "estimator=None, supervisor=None, shadow=False, budget_ms=None"
    assert functions == {
        "load_scenario": "name=None, *, seed=None, duration_s=None, line=None, train=None, "
        "driver=None, faults=(), sensors=None, slack_pct=None, twins=None",
        "run": f"scenario=None, *, bench=None, out=None, {own}",
        "campaign": f"runs=100, *, seed=1, jobs=1, out=None, {own}",
        "read_recording": "recording, table='state'",
        "locate": "log, track, *, start_m=None, direction=None, columns=None, "
        "bench=None, path=None",
        "survey": "logs, out, *, start_m=None, end_m=None, direction=None, columns=None, "
        "bench=None",
        "score": "positions, truth",
        "curve": "train, speed_kmh, *, gradient_permille=0.0",
        "decode_balise": "data, *, form='telegram', ctcs=True",
        "encode_balise": "record, *, long=None",
        "decode_cab": "amps, rate_hz, *, codes=None",
        "decode_gnss": "data",
        "decode_gray": "bits, *, table=None, cell_m=0.1",
        "addresses": "*, wires=10",
        "chunks": "data",
        "hdlc_frames": "",
        "slcan_frames": "",
        "telegrams": "*, long=None, air_gap=False",
        "user_data": "",
    }
    others = {"Example", "InputError", "Scenario", "Session", "__version__"}
    others |= {"Readings", "Situation", "Truth", "World"}
    assert named.keys() - functions.keys() == others
    assert parameters(footplate.Session) == functions["run"]
    assert " ".join(name for name in dir(footplate.Session) if name[0] != "_") == (
        "acknowledge advance can_inject change_cab drive events finish give_start_zone inject "
        "override readings roles run_until set_slippery_rail state step time_s truth"
    )


def test_importing_the_package_and_the_plugin_loads_nothing_heavy():
    code = "import sys, footplate._pytest_plugin; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "footplate" in loaded
    assert not {"numpy", "msgspec", "hal", "firmware_py", "hypothesis"} & set(loaded)


@pytest.mark.parametrize("example", [one for one in EXAMPLES if "def test" not in one])
def test_the_manuals_examples_run(example):
    exec(example, names := {})
    assert names["footplate"] is footplate


MISSPELT = """
@pytest.mark.footplate(needs="gnns")
def test_role(footplate_session): assert 0
@pytest.mark.footplate(faults="brakes:off")
def test_fault(footplate_session): assert 0
"""


def test_the_manuals_tests_pass_in_lockstep_and_a_misspelling_is_no_skip():
    report = pytest_on("\n".join(one for one in EXAMPLES if "def test" in one) + MISSPELT)
    assert "3 passed, 2 errors" in report
    assert "gnns is not a role" in report
    assert "there is no device brakes" in report


@needs_ptys
def test_the_same_tests_run_on_a_bench_and_skip_what_it_lacks():
    more = '\n@pytest.mark.footplate(needs="gnss")\ndef test_more(footplate_session): assert 0\n'
    source = next(one for one in EXAMPLES if "footplate_session" in one) + more
    with process("sim", "--bench-out", "bench.toml") as simulator:
        wait_for_line(simulator, "run --bench")
        assert "1 passed, 2 skipped" in pytest_on(source, "--footplate-bench", "bench.toml")
        simulator.terminate()


def test_a_recording_is_kept_only_where_asked():
    scenario = footplate.load_scenario(duration_s=0.1)
    assert (footplate.run(scenario)["recording"], list(Path().iterdir())) == (None, [])
    assert Path(footplate.run(scenario, out="kept")["recording"]).is_file()


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: footplate.load_scenario("test-lime"),
        lambda: footplate.load_scenario(driver="sleepy"),
        lambda: footplate.load_scenario(duration_s=float("nan")),
        lambda: footplate.load_scenario(seed="7"),
        lambda: footplate.decode_cab([[0.0, 0.0]], 8000),
        lambda: footplate.decode_cab(["loud"], 8000),
        lambda: footplate.decode_gnss("$GPGGA"),
        lambda: footplate.decode_balise(5),
        lambda: footplate.decode_gray("00", cell_m=-1),
        lambda: footplate.decode_gray("00", table=[]),
        lambda: footplate.run(bench="absent.toml"),
        lambda: footplate.decode_cab([0.0], 100),
        lambda: footplate.decode_gray("00", table=["00", "00"]),
        lambda: footplate.curve(scenarios.EXAMPLES / "trains/metro.toml", -1),
    ],
)
def test_bad_input_raises_the_one_error(mistake):
    with pytest.raises(footplate.InputError):
        mistake()


def test_a_fault_that_cannot_be_is_refused_at_once():
    with footplate.Session() as session, pytest.raises(footplate.InputError, match="no gnss"):
        session.inject("gnss:off")


def test_a_session_refuses_a_bad_time_and_a_fault_after_its_end():
    with footplate.Session() as session, pytest.raises(footplate.InputError, match="seconds"):
        session.advance(float("nan"))
    with pytest.raises(footplate.InputError, match="finished"):
        session.inject("brake:off")


def test_the_curve_and_the_cab_signal():
    freight = scenarios.EXAMPLES / "trains/freight.toml"
    row = footplate.curve(freight, 70, gradient_permille=-6)
    assert row["emergency_stop_m"] == pytest.approx(640, abs=2)
    assert [row] == cli("curve", freight, "--speed=70", "--gradient=-6", "--json").records
    keyed_hz = 1700 + 11 * np.sign(np.sin(2 * np.pi * 11.4 * np.arange(16_000) / 8000))
    (change,) = footplate.decode_cab(np.sin(2 * np.pi * np.cumsum(keyed_hz) / 8000), 8000)
    assert (change["system"], change["aspect"]) == ("um71", "L")


@given(strategies.hdlc_frames(), strategies.slcan_frames(), st.data())
def test_the_frames_decode_to_their_meanings(frame, line, data):
    deframer = hdlc.Deframer()
    pieces = data.draw(strategies.chunks(frame.wire))
    assert [content for piece in pieces for content in deframer.feed(piece)] == [frame.meaning]
    decoded = slcan.decode(line.wire.rstrip())
    assert (decoded.id, decoded.data) == line.meaning


@settings(max_examples=15)
@given(strategies.telegrams(), strategies.telegrams(air_gap=True))
def test_the_telegrams_decode_to_their_meanings(stored, sent):
    for example, form in ((stored, "telegram"), (sent, "bits")):
        record = footplate.decode_balise(example.wire, form=form)
        assert record["user_hex"] == example.meaning.hex().upper()


@settings(max_examples=15)
@given(strategies.addresses(wires=12), strategies.user_data())
def test_addresses_and_user_data_decode_to_their_meanings(address, content):
    assert footplate.decode_gray(address.wire)["cell"] == address.meaning
    record = footplate.decode_balise(content.wire, form="user")
    assert record == content.meaning | {"user_hex": content.wire.hex().upper()}


def test_a_session_gives_the_truth_and_the_readings_of_its_last_frame_and_drives():
    with footplate.Session() as session:
        assert (session.truth, session.readings.wheels) == (None, [])
        session.drive(0)
        session.advance(4)
        assert session.truth.speed_mps == 0
        session.drive(1)
        session.advance(6)
        truth, readings = session.truth, session.readings
        assert truth.time_s == readings.time_s == session.time_s == 10
        assert truth.speed_mps > 3
        assert truth.position_m == pytest.approx(session.state["position_m"], abs=0.1)
        assert [one.unit for one in readings.wheels] == [1, 2]
        with pytest.raises(footplate.InputError, match="handle"):
            session.drive(2)
    with pytest.raises(footplate.InputError, match="finished"):
        session.drive(0)


VERDICTS = """
import pytest

class Wrong:
    def __init__(self, configuration): pass
    def update(self, readings): return 25, 24, 26

@pytest.mark.footplate(estimator=Wrong)
def test_unsafe(footplate_session): footplate_session.advance(1)

@pytest.mark.footplate(estimator=Wrong, verdict="ignore")
def test_expected(footplate_session): footplate_session.advance(1)

@pytest.mark.footplate(verdict="fail")
def test_safe(footplate_session): footplate_session.advance(1)

def test_broken(footplate_session): assert footplate_session.state
"""


@pytest.mark.long
def test_the_fixture_warns_of_a_failed_verdict_or_fails_and_names_the_recording():
    warned = pytest_on(VERDICTS, "--basetemp=kept")
    assert "1 failed, 3 passed, 1 warning" in warned
    assert "UserWarning: the run failed its verdict: the truth was outside" in warned
    assert Path(re.search(r"The recording is (.*?\.mcap)", warned)[1]).is_file()
    failed = pytest_on(VERDICTS, "--basetemp=kept", "--footplate-verdict=fail")
    assert "2 failed, 2 passed in" in failed
    assert failed.count("The recording is") == 2
