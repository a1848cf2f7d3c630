"""TTOBench's trains and stops, and the true train's energy meter."""

import json
import random

import pytest

from footplate._files import lines, scenarios, trains
from hal.samples import EMERGENCY_RELEASED, SERVICE_RELEASED, TRACTION_ALLOWED
from running import cli, refused
from sim_hw.vehicle.train import SimulatedTrain

UNIT = {
    "mass": ("kg", 200_000),
    "rho": ("%", 10),
    "max speed": ("m/s", 30),
    "max traction force": ("kN", 176),
    "max traction power": ("kW", 2200),
    "max reg braking force": ("kN", 110),
    "max reg braking power": ("kW", 1320),
    "max pn braking force": ("kN", 176),
    "max deceleration": ("m/s^2", 0.7),
    "rolling resistance r0": ("N", 1962),
    "rolling resistance r1": ("kN/(km/h)", 0),
    "rolling resistance r2": ("kN/(km/h)^2", 0),
    "efficiency traction": ("%", 80),
    "efficiency reg brake": ("%", 60),
}
LINE = {"stops": {"values": [0, 900, 900, 4000]}, "speed limits": {"values": [[0, 100]]}}


@pytest.fixture
def unit(tmp_path):
    def write(changes=()):
        data = {
            key: {"unit": entry[0], "value": entry[1]} if isinstance(entry, tuple) else entry
            for key, entry in (UNIT | dict(changes)).items()
            if entry
        }
        (tmp_path / "unit.json").write_text(json.dumps(data))
        return tmp_path / "unit.json"

    return write


@pytest.fixture
def line(tmp_path):
    (tmp_path / "line.json").write_text(json.dumps(LINE))
    return tmp_path / "line.json"


def test_forces_at_the_rims_become_accelerations(unit):
    train = trains.load(unit())
    assert (train.mass_t, train.max_speed_kmh, train.max_deceleration_mps2) == (200, 108, 0.7)
    assert (train.traction_mps2, train.power_w_per_kg) == pytest.approx((0.8, 10))
    assert (train.regeneration_mps2, train.regeneration_w_per_kg) == pytest.approx((0.5, 6))
    assert train.resistance_n_per_kn == pytest.approx((1, 0, 0))
    # 0.8 m/s2 of air, and 6 W/kg at 30 m/s; protection counts on the air alone
    assert (train.brakes.service_mps2[0][1], train.brakes.k_dry) == pytest.approx((1.0, 0.8))


def test_a_table_of_losses_becomes_one_efficiency(unit):
    units = {"load": "%", "velocity": "km/h", "losses": "kW"}
    table = {"units": units, "values": [[100, 90, 440], [50, 90, 220]]}
    train = trains.load(unit({"efficiency traction": table, "efficiency reg brake": table}))
    assert train.traction_efficiency == pytest.approx(1 / 1.2)
    assert train.regeneration_efficiency == pytest.approx(1 - 440 / 1320)


def test_stated_length_and_brakes_go_before_assumed_ones(unit):
    units = {"velocity": "m/s", "deceleration": "m/s^2"}
    etcs = {
        "A_brake_emergency": {"units": units, "values": [[0, 0.9], [20, 0.8]]},
        "A_brake_service": {"units": units, "values": [[0, 0.5]]},
        "T_be": {"unit": "s", "value": 3},
    }
    train = trains.load(unit({"length": ("m", 58), "ETCS braking data": etcs}))
    assert (train.length_m, train.brakes.emergency_build_up_s) == (58, 3)
    assert train.brakes.emergency_mps2 == ((0, 0.9), (72, 0.8))


def test_curve_and_check_take_one(unit):
    (row,) = map(json.loads, cli("curve", unit(), "--speed", 72, "--json").out.splitlines())
    assert row["service_stop_m"] == pytest.approx(20 * 2 + 20**2 / 2)
    assert "ok, train: passenger, 84 m, 200 t" in cli("check", unit()).out


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mass": None}, 'needs "mass" with a "unit" and a "value"'),
        ({"mass": ("lb", 5)}, "the unit 'lb' is not known; choose from t, kg"),
        ({"mass": ("kg", 200)}, "200 kg will not do; give a number from 1000"),
        ({"rho": ("%", "6")}, "without quotes"),
        ({"max sped": ("km/h", 9)}, "did you mean max speed"),
        ({"max pn braking force": ("kN", 0), "max reg braking force": None}, "next to no brake"),
        ({"ETCS braking data": {"T_be": 1}}, 'A_brake_emergency: give "units"'),
        ({"stops": {"values": [0]}}, "is not a TTOBench train"),
    ],
)
def test_a_bad_one_is_refused_in_its_own_words(unit, changes, message):
    assert message in refused("curve", unit(changes))


def test_stops_become_stations_only_for_a_train_that_calls(line):
    assert (lines.load(line).station, lines.load(line).length_m) == ((), 4000)
    served = lines.load(line, for_calls=True)
    assert [one.stop_m for one in served.station] == [0, 900, 4000]
    assert served.length_m > 4000


def test_the_meter_agrees_with_the_work_done_on_the_train(unit, line):
    overrides = scenarios.Overrides(line=line, train=unit())
    train = SimulatedTrain(scenarios.load(scenarios.find("test-line"), overrides), random.Random(1))
    train.relays.closed = TRACTION_ALLOWED | SERVICE_RELEASED | EMERGENCY_RELEASED

    def drive(power, brake, steps):
        """The kinetic energy gained and the resistance's work, and the meter's reading, in kWh."""
        train.power_handle, train.brake_handle = power, brake
        from_m, from_mps, from_kwh = train.front_m, train.speed_mps, train.meter.net_kwh
        for _ in range(steps):
            train.step()
        work_j = 220e3 * (train.speed_mps**2 - from_mps**2) / 2 + 1962 * (train.front_m - from_m)
        return work_j / 3.6e6, train.meter.net_kwh - from_kwh

    assert drive(0, 0, 400) == (0, 0)
    work_kwh, metered_kwh = drive(1, 0, 3000)
    assert metered_kwh == pytest.approx(work_kwh / 0.8, rel=0.01)
    drive(0, 0, 100)
    work_kwh, metered_kwh = drive(0, 0.2, 1000)  # within what the electric brake gives
    assert metered_kwh == pytest.approx(work_kwh * 0.6, rel=0.01)
    work_kwh, metered_kwh = drive(0, 1, 1000)
    assert 0.3 < metered_kwh / (work_kwh * 0.6) < 0.6  # the air brake does the rest
