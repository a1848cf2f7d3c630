import functools
import gc
import json
import re
import signal
import time
from pathlib import Path

import pytest

import footplate
from footplate import InputError
from footplate._algorithms.budget import Budget, Overrun
from running import cli, messages, needs_ptys, refused

GUIDE = Path(__file__).parents[2] / "docs" / "own-algorithm.md"
SCRIPT, SUPERVISOR = re.findall(r"```python\n(.*?)```", GUIDE.read_text(), re.DOTALL)
ESTIMATOR = SCRIPT[SCRIPT.index("class ") : SCRIPT.index("rows = []")]
MORE = """
import time

class Biased(CableAndWheel):
    def update(self, readings):
        place = super().update(readings)
        return place and tuple(at_m + 5 for at_m in place)

class Raises(CableAndWheel):
    def update(self, readings):
        print("chatter")
        return 1 / 0 if readings.time_s >= 6 else super().update(readings)

class Hangs(CableAndWheel):
    def update(self, readings):
        while readings.time_s >= 6:
            pass
        return super().update(readings)

class Idle:
    def __init__(self, configuration):
        pass

    def update(self, situation):
        return None
"""
SPACE = {}
exec(ESTIMATOR + SUPERVISOR + MORE, SPACE)
CableAndWheel, Parabola, Idle = SPACE["CableAndWheel"], SPACE["Parabola"], SPACE["Idle"]


@pytest.fixture(autouse=True)
def _users_file(_work_in_a_scratch_folder):
    Path("mine.py").write_text(ESTIMATOR + SUPERVISOR + MORE)


def run(name="test-line", duration_s=10, driver=None, faults=(), **options):
    scenario = footplate.load_scenario(name, duration_s=duration_s, driver=driver, faults=faults)
    with footplate.Session(scenario, **options) as session:
        session._run.judge.intervened = duration_s is not None  # so only safety is judged
        session.advance(1e6 if duration_s is None else duration_s)
    return session.finish()


def events(result, name):
    return [one for one in result["events"] if one["name"] == name]


def answering(answer, from_s=6):
    class Answering(CableAndWheel):
        def update(self, given):
            if given.time_s >= from_s:
                return answer() if callable(answer) else answer
            return super().update(given) if isinstance(given, footplate.Readings) else None

    return Answering


@pytest.mark.long
def test_the_guides_script_runs_as_printed(capsys):
    assert len(SCRIPT.splitlines()) < 30
    exec(SCRIPT, space := {})
    table = space["table"]
    assert table["seed"].tolist() == list(range(50))
    assert table["failure"].isna().all()
    assert (table["cycles_outside_interval"] == 0).all()
    assert (table["footplate_rms_m"] < table["rms_error_m"]).all()
    assert table["rms_error_m"].nunique() > 10
    assert "rms_error_m" in capsys.readouterr().out


def test_a_shadow_is_scored_and_changes_nothing():
    plain = run(out="plain")
    result = run(out="shadow", estimator="mine.py:Biased", supervisor=Parabola, shadow=True)
    for topic in ("/frame", "/state", "/event"):
        assert messages("plain/run.mcap", topic) == messages("shadow/run.mcap", topic)
    assert (result["verdict"], plain["estimator"], plain["supervisor"]) == ("pass", None, None)
    assert result["estimator"]["rms_error_m"] == pytest.approx(5, abs=0.2)
    assert result["estimator"]["cycles_outside_interval"] > 900


def test_an_estimator_in_charge_is_what_the_referee_judges():
    result = run(estimator=CableAndWheel)
    assert (result["verdict"], result["distance_m"] > 10) == ("pass", True)
    assert result["position"]["rms_error_m"] == result["estimator"]["rms_error_m"]
    assert result["position"]["interval"]["max_half_width_m"] == 2
    assert [one["detail"][-7:] for one in events(result, "located")] == ["by user"]
    lied_to = run(estimator=CableAndWheel, faults=["address:wrong=50@5"])
    assert "outside the interval" in lied_to["reasons"][0]


def test_an_interval_alone_gives_restricted_manual_and_none_loses_the_position():
    with footplate.Session(estimator=answering((None, 0, 300), 0)) as session:
        session.advance(5)
        assert (session.state["mode"], session.state["located"]) == ("restricted_manual", False)
    result = run(estimator=answering(None))
    assert [one["time_s"] for one in events(result, "position_lost")] == [6]
    assert events(result, "emergency_brake")[0]["detail"] == "position_lost"
    assert result["estimator"]["failure"] is None


def test_the_estimator_is_told_of_a_new_start_zone():
    zones = []

    class Told(CableAndWheel):
        def take_start_zone(self, *zone_m):
            zones.append(zone_m)

    for shadow in (False, True):
        with footplate.Session(estimator=Told, shadow=shadow) as session:
            session.advance(0.8)
            session.give_start_zone(10, 30)
            session.advance(0.1)
    assert zones == [(10, 30)] * 2


@pytest.mark.long
@pytest.mark.parametrize("shadow", [False, True])
def test_an_estimator_follows_the_first_cab_through_a_change_of_cab(shadow):
    scenario = footplate.load_scenario("test-line", duration_s=200)
    with footplate.Session(scenario, estimator=CableAndWheel, shadow=shadow) as session:
        assert session.run_until(lambda state: (state["position_m"] or 0) > 200, timeout_s=60)
        session.drive(-1)
        assert session.run_until(lambda _: session.truth.speed_mps == 0, timeout_s=60)
        session.advance(3)
        session.change_cab()
        assert session.run_until(lambda state: state["far_cab"], timeout_s=5)
        session.drive(None)
        session.advance(8)
        assert session.state["speed_mps"] > 1
    result = session.finish()
    assert result["reasons"] == []
    assert result["estimator"]["max_error_m"] < 1


@pytest.mark.long
def test_a_woken_train_has_a_new_estimator_that_is_told_where_it_was_found():
    told = []

    class Waking(CableAndWheel):
        def __init__(self, configuration):
            super().__init__(configuration)
            told.append(configuration["mission"]["start_zone_m"])

        def take_start_zone(self, *zone_m):
            told.append(zone_m)

    result = run("wake-loop", None, estimator=Waking, shadow=True)
    assert result["verdict"] == "pass"
    assert told[1] is None
    assert told[2][0] < told[2][1]


@pytest.mark.parametrize("role", ["estimator", "supervisor"])
@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (lambda: {}["key"], "raised KeyError: 'key' at test_own_algorithms.py:"),
        (exit, "raised SystemExit"),
        ((float("nan"), 0, 1), "gave (nan, 0, 1), and not None"),
        ("stop", "gave 'stop', and not None"),
        (lambda: time.sleep(30), "overran its budget of 10 ms"),
    ],
)
def test_a_failure_brakes_in_its_frame_and_the_result_says_why(role, answer, reason):
    result = run(duration_s=7, **{role: answering(answer)})
    assert result["verdict"] == "fail"
    assert f"failed at 6.00 s, so the train was braked: it {reason}" in result["reasons"][0]
    assert [one["time_s"] for one in events(result, "emergency_brake")] == [6]
    assert events(result, "fault")[0]["detail"].startswith("algorithm_failed")
    assert not events(result, "position_lost")


def test_no_acknowledgement_lifts_a_failure():
    with footplate.Session(supervisor=answering("stop", 3)) as session:
        session.advance(8)
        session.acknowledge()
        session.advance(1)
        assert (session.state["mode"], session.state["emergency_brake"]) == ("failure", True)


def test_an_interval_must_hold_its_position_and_a_constructor_may_raise():
    assert "that hold it" in run(duration_s=1, estimator=answering((5, 1, 2), 0))["reasons"][0]
    result = run(duration_s=3, estimator=lambda configuration: configuration["nothing"])
    assert "could not be made, as it raised KeyError" in result["reasons"][0]
    assert result["distance_m"] == 0


def test_a_shadows_failure_is_a_note():
    result = run(duration_s=7, estimator="mine.py:Hangs", shadow=True, out="run")
    assert (result["verdict"], result["protection"]["emergency_brakes"]) == ("pass", 0)
    assert "shadow estimator mine.py:Hangs failed at 6.00 s: it overran" in result["notes"][0]
    assert len(events(result, "shadow_failed")) == 1
    assert "--estimator mine.py:Hangs" in cli("replay", "run").out
    assert cli("replay", "run").status == 0
    assert cli("replay", "run", "--estimator", "mine.py:Hangs").status == 0
    other = cli("replay", "run", "--estimator", "mine.py:Biased", "--json").records[0]
    assert other["first_difference"]["field"] == "answer.position_m"


@pytest.mark.long
@pytest.mark.parametrize("name", ["test-line", "test-line-down"])
def test_a_supervisor_in_charge_stops_a_reckless_driver(name):
    result = run(name, 150, "reckless", supervisor=Parabola)
    assert result["reasons"] == []
    assert result["distance_m"] > 1000
    assert result["supervisor"]["brakes"] > 0
    assert {one["detail"] for one in events(result, "emergency_brake")} == {"the user's supervisor"}


@pytest.mark.long
def test_a_supervisor_that_never_brakes_fails_in_charge_and_misses_as_a_shadow():
    assert (
        "second channel had to overrule"
        in run("test-line", 100, "reckless", supervisor=Idle)["reasons"][0]
    )
    result = run("test-line", 100, "reckless", supervisor=Idle, shadow=True)
    assert result["verdict"] == "pass"
    assert result["supervisor"]["missed_brakes"] == result["protection"]["service_brakes"] > 0


def test_a_shadow_supervisors_lead_and_extra_brakes():
    early = answering("service_brake")
    result = run("test-line", 100, "reckless", supervisor=early, shadow=True)
    first_s = events(result, "service_brake")[0]["time_s"]
    assert result["supervisor"]["least_lead_s"] == pytest.approx(first_s - 6)
    figures = run(supervisor=early, shadow=True)["supervisor"]
    assert (figures["extra_brakes"], figures["first_brake_s"]) == (1, 6)


@pytest.mark.parametrize("name", ["Raises", "Hangs"])
def test_the_command_names_it_and_replay_says_what_it_needs(name):
    option = "--estimator", f"mine.py:{name}"
    ran = cli("run", "--duration", 7, *option, "--out", "run", "--json")
    assert (ran.status, json.loads(ran.out)["estimator"]["failed_s"]) == (1, 6)
    (header,) = messages("run/run.mcap", "/header")
    assert header["algorithms"]["estimator"]["name"] == option[1]
    assert header["command"][-2:] == list(option)
    assert f"mine.py:{name}, in charge" in Path("run/report.html").read_text()
    without = cli("replay", "run", "--json")
    assert (without.status, without.records[0]["needs"]) == (1, {"estimator": option[1]})
    assert " ".join(option) in cli("replay", "run").out
    replayed = cli("replay", "run", *option, "--json").records[0]
    assert (replayed["identical"], replayed["cycles"], replayed["notes"]) == (True, 700, [])
    Path("mine.py").write_text(Path("mine.py").read_text().replace("+ 2\n", "+ 3\n"))
    edited = cli("replay", "run", *option)
    assert edited.status == 1
    assert "not the one that made the run" in edited.out
    assert "no supervisor" in refused("replay", "run", "--supervisor", "mine.py:Idle")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--estimator", "mine.py"], "write FILE.py:NAME"),
        (["--estimator", "lost.py:Mine"], "there is no file lost.py"),
        (["--estimator", "mine.py:Lost"], "mine.py has no Lost"),
        (["--estimator", "no_such_module:Mine"], "ModuleNotFoundError"),
        (["--supervisor", "broken.py:Mine"], "SyntaxError"),
        (["--supervisor", "pathlib:Path"], "has no method update"),
        (["--shadow"], "give one"),
        (["--estimator", "mine.py:Idle", "--budget", "0"], "budget: 0.0 will not do"),
    ],
)
def test_a_bad_choice_is_refused(words, message):
    Path("broken.py").write_text("class")
    assert message in refused("run", *words)
    assert message in refused("campaign", *words)
    assert not Path("runs").exists()


def test_an_object_is_refused_and_a_partial_is_taken():
    with pytest.raises(InputError, match="give its class"):
        footplate.Session(estimator=CableAndWheel({}))
    result = run(duration_s=1, supervisor=functools.partial(Idle))
    assert result["supervisor"]["name"].endswith(":Idle(...)")


def test_a_campaign_counts_failures_and_resumes_only_with_the_same_code():
    words = "campaign", "--runs", 2, "--supervisor", "mine.py:Raises", "--out", "out", "--json"
    result = cli(*words, "--jobs", 2).records[0]
    assert (result["algorithm_failures"], result["unsafe"], result["needless_stops"]) == (2, 0, 0)
    assert result["failures"][0]["command"].endswith("--supervisor mine.py:Raises")
    assert "raised or overran in 2 runs" in Path("out/summary.html").read_text()
    assert "Resuming" in cli(*words).err
    Path("mine.py").write_text(Path("mine.py").read_text() + "\n")
    assert "other code" in refused(*words)


def test_a_campaign_from_python_gives_a_record_for_each_run():
    result = footplate.campaign(1, seed=20, supervisor=Idle, shadow=True)
    (outcome,) = result["outcomes"]
    assert (outcome["seed"], outcome["supervisor"]["brakes"], result["failures"]) == (20, 0, [])
    assert result["summary"] is None
    assert [path.name for path in Path().iterdir()] == ["mine.py"]


@needs_ptys
def test_in_real_time_a_hang_brakes_and_the_recording_replays():
    option = "--estimator", "mine.py:Hangs"
    result = cli("run", "--realtime", "--duration", 7, *option, "--out", "run", "--json").records[0]
    assert "overran" in result["reasons"][0]
    assert result["estimator"]["max_error_m"] < 2
    assert cli("replay", "run", *option).status == 0


def compute(seconds):
    until_s = time.thread_time() + seconds
    while time.thread_time() < until_s:
        pass


def test_the_budget_counts_computing_at_once_and_short_waits_when_they_repeat():
    with pytest.raises(Overrun):
        Budget(1).call(compute, 0.02)
    budget = Budget(1)
    with pytest.raises(Overrun):
        [budget.call(time.sleep, 0.005) for _ in range(3)]
    assert Budget(1000).call(max, 1, 2) == 2


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="there is no alarm")
def test_the_budget_leaves_the_programs_alarm_and_collector_as_they_were():
    before = signal.signal(signal.SIGALRM, print)
    signal.setitimer(signal.ITIMER_REAL, 1000)
    try:
        assert Budget(1000).call(gc.isenabled) is False
        assert (signal.getsignal(signal.SIGALRM), gc.isenabled()) == (print, True)
        assert signal.getitimer(signal.ITIMER_REAL)[0] > 900
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
