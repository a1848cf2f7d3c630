"""The worst lie of the tachometers, the cable and the balise reader, and wheels that never grip."""

from pathlib import Path

import pytest
import tomli_w
from msgspec import structs

from running import interventions, messages, run_scenario, scenario, simulate, times
from sim_hw.vehicle.train import SimulatedTrain

CASES = Path(__file__).parents[1] / "cases"


def case(name, **options):
    (path,) = CASES.glob(f"*/{name}.toml")
    return simulate(str(path), **options)


def short_run(groups_m, direction="up", cable=None, start_m=15, **keys):
    """A metro train on 600 m of line. `groups_m` count from the train's end of it."""

    def at(run_m):
        return run_m if direction == "up" else 600 - run_m

    line = {
        "length_m": 600,
        "speed_limit": [{"from_m": 0, "speed_kmh": 50}],
        "balise": [{"group": n, "position_m": at(m)} for n, m in enumerate(groups_m, 1)],
        "cable": [{"station": 1, "start_m": 0, "end_m": 600, **cable}] if cable else [],
    }
    table = {
        "line": "line.toml",
        "train": str(CASES / "safety" / "metro.toml"),
        "direction": direction,
        "start_m": at(start_m),
        "start_zone_m": sorted((at(start_m - 5), at(start_m + 5))),
    } | keys
    Path("line.toml").write_text(tomli_w.dumps(line))
    Path("run.toml").write_text(tomli_w.dumps({k: v for k, v in table.items() if v is not None}))
    return simulate("run.toml")


@pytest.mark.long
def test_a_slow_tachometer_is_named_and_brings_no_overspeed():
    result = case("slow-tachometer")
    assert (result.reasons, result.top_speed_kmh < 80, interventions(result)) == ([], True, 0)
    assert times(result, "fault", "tachometers_disagree") < times(result, "fault", "tachometer.1")
    assert result.distance_m > 1450


@pytest.mark.long
@pytest.mark.parametrize(
    "name",
    [
        "backward-tachometer",
        "shifted-reader",
        "ordinary",
        "cable-backward-tachometer",
        "cable-fine-stuck-tachometer",
        "cable-wrong-at-power-up",
        "calibration-poisoned-lone",
    ],
)
def test_the_case_is_safe_and_strands_nobody(name):
    assert case(name).reasons == []


@pytest.mark.parametrize(
    ("percent", "direction"),
    [(-300, "up"), (-100, "down"), (-40, "down"), (60, "up"), (300, "down")],
)
def test_the_honest_tachometer_wins_and_the_train_goes_on(percent, direction):
    faults = [f"tachometer.2:wrong={percent}@0"]
    result = short_run((40, 110, 230, 400, 520), direction, faults=faults)
    assert (result.reasons, result.distance_m > 540) == ([], True)
    assert times(result, "fault", "(tachometer.2")
    assert not times(result, "fault", "(tachometer.1")


def test_a_tachometer_that_has_stopped_lying_is_heard_again():
    result = short_run((40, 110, 230, 400), faults=["tachometer.1:wrong=-30@12+8"])
    assert (result.reasons, interventions(result)) == ([], 0)
    assert times(result, "fault_cleared", "tachometer_wrong")[0] < 26


@pytest.mark.parametrize(
    "cable", [{"count": 6}, {"cell_m": 2.0, "wires": 9}], ids=["fine", "coarse"]
)
@pytest.mark.parametrize("lie", ["stuck", "wrong=-200", "wrong=-50", "wrong=300"])
def test_the_cable_covers_the_worst_lie_of_a_tachometer_whose_twin_is_silent(cable, lie):
    faults = ["tachometer.2:off@0", f"tachometer.1:{lie}@0"]
    limits = {"end_of_authority_m": 50, "danger_point_m": 50, "duration_s": 25}
    result = short_run((30,), cable=cable, faults=faults, driver="reckless", **limits)
    assert (result.reasons, result.distance_m > 1) == ([], True)


@pytest.mark.long
@pytest.mark.parametrize("lie", ["wrong=-20", "wrong=-8", "wrong=20"])
def test_the_cable_covers_a_small_lie_of_a_tachometer_whose_twin_is_silent(lie):
    faults = ["tachometer.2:off@0", f"tachometer.1:{lie}@0"]
    result = short_run((30,), cable={"count": 6}, faults=faults, duration_s=35)
    assert (result.reasons, result.distance_m > 100) == ([], True)


@pytest.mark.parametrize(
    "cable", [{"count": 6}, {"cell_m": 2.0, "wires": 9}], ids=["fine", "coarse"]
)
@pytest.mark.parametrize("lie", ["stuck@0", "stuck@9", "wrong=-2@9", "wrong=-0.3@4"])
def test_a_lone_tachometer_covers_the_worst_lie_of_the_cable(cable, lie):
    faults = ["tachometer.2:off@0", f"address:{lie}"]
    limits = {"end_of_authority_m": 120, "danger_point_m": 120, "duration_s": 30}
    result = short_run((30,), cable=cable, faults=faults, driver="reckless", **limits)
    assert (result.reasons, result.distance_m > 60) == ([], True)


@pytest.mark.parametrize("direction", ["up", "down"])
def test_one_reader_locates_the_train_only_where_the_spacings_fit_one_place(direction):
    keys = {"start_m": 130, "start_zone_m": None, "duration_s": 60}
    even = short_run((60, 160, 260, 360, 460), direction, **keys)
    assert (even.reasons, times(even, "located")) == ([], [])
    assert times(even, "not_located", "fit 4 places")
    uneven = short_run((60, 160, 190, 360, 460), direction, **keys)
    assert (uneven.reasons, len(times(uneven, "located", "by balise"))) == ([], 1)


@pytest.mark.parametrize("shift", [-1, 1])
def test_a_reader_that_shifts_every_identity_locates_nothing(shift):
    keys = {"start_m": 130, "start_zone_m": None, "duration_s": 60}
    result = short_run((60, 160, 260, 360, 460), faults=[f"balise:wrong={shift}@0"], **keys)
    assert (result.reasons, times(result, "located")) == ([], [])


def hold_the_wheels(monkeypatch, share_for):
    """Lays a smooth slip over the simulator's wheels, as a share of the speed by acceleration."""
    step = SimulatedTrain.step

    def slipping(train):
        step(train)
        share = getattr(train, "held_share", 0.0)
        train.held_share = share = share + (share_for(train) - share) * 0.03
        for wheel in train.wheels:
            wheel.turns_per_s *= 1 + share

    monkeypatch.setattr(SimulatedTrain, "step", slipping)


@pytest.mark.long
@pytest.mark.parametrize("effort_lines", [True, False])
def test_both_wheels_held_in_a_deep_slide_keep_the_truth_inside(monkeypatch, effort_lines):
    hold_the_wheels(monkeypatch, lambda train: -0.25 * (train.acceleration_mps2 < -0.4))
    chosen = scenario(str(CASES / "safety" / "slide.toml"))
    result = run_scenario(structs.replace(chosen, effort_lines=effort_lines))
    assert (result.reasons, result.distance_m > 4000) == ([], True)
    assert times(result, "wheel_slide")


@pytest.mark.long
@pytest.mark.parametrize("effort_lines", [True, False])
def test_both_wheels_held_in_creep_keep_the_truth_inside(monkeypatch, effort_lines):
    def creep(train):
        climbing = train.front_m < 2000 and train.acceleration_mps2 > -0.2
        return 0.04 * (train.speed_mps > 0 and (climbing or train.acceleration_mps2 > 0.3))

    hold_the_wheels(monkeypatch, creep)
    chosen = scenario(str(CASES / "safety" / "creep.toml"))
    result = run_scenario(structs.replace(chosen, effort_lines=effort_lines))
    assert (result.reasons, times(result, "position_lost")) == ([], [])
    assert result.distance_m > 3900


def test_a_reader_that_shifts_every_identity_does_not_spoil_the_wheels_size():
    """Each gap is 8 % longer than the last, so the shifted groups all suit a smaller wheel."""
    groups_m = (100, 150, 204, 262, 325, 393)
    keys = {"start_m": 120, "start_zone_m": (60, 180), "duration_s": 70}
    result = short_run(groups_m, faults=["balise:wrong=-1@0"], driver="reckless", **keys)
    assert (result.reasons, result.distance_m > 350) == ([], True)


def test_a_red_signal_that_is_passed_within_its_overlap_is_reported():
    result = case("red-passed")
    assert (result.reasons, len(times(result, "red_signal_passed"))) == ([], 1)


def test_a_wheel_that_creeps_on_poor_rail_is_not_learnt_as_its_size():
    result = short_run((30, 60, 100, 150), adhesion=0.06, driver="reckless", duration_s=27)
    sizes_mm = {tuple(one["wheel_diameters_mm"]) for one in messages(result.recording, "/state")}
    assert (result.reasons, result.distance_m > 150, sizes_mm) == ([], True, {(840, 840)})
