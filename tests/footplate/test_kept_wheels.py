"""The wheels' sizes over a night, in the record and in whole runs."""

import math
import zlib

import pytest
from msgspec import structs

from firmware_py.model.stored import StoredCard, StoredPosition, StoredWheel
from running import messages, run_scenario, scenario, times

WHEEL = StoredWheel(840, 800, 795, 805)
POSITION = StoredPosition(1, 1, 290.0, 289.5, 290.5, wheels=(WHEEL, WHEEL))


def sealed(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


@pytest.mark.parametrize("card", [None, StoredCard(3, True, 700, 4000, 280)])
@pytest.mark.parametrize("count", range(3))
def test_a_record_is_read_back(card, count):
    position = structs.replace(POSITION, card=card, wheels=(WHEEL,) * count)
    assert StoredPosition.unpack(position.pack()) == position


def test_a_record_of_any_other_length_or_a_later_format_is_refused():
    body = POSITION.pack()[:-4]
    bodies = [body[:cut] for cut in range(len(body))] + [body + b"\0", b"FPOS\4" + body[5:]]
    for other in bodies:
        with pytest.raises(ValueError, match="stored position"):
            StoredPosition.unpack(sealed(other))


@pytest.mark.parametrize("diameter_mm", [790, math.nan])
def test_a_wheel_outside_its_bounds_is_refused(diameter_mm):
    wheels = (structs.replace(WHEEL, diameter_mm=diameter_mm),)
    with pytest.raises(ValueError, match="wheel"):
        StoredPosition.unpack(structs.replace(POSITION, wheels=wheels).pack())


def over_a_night(name, *faults):
    chosen = scenario(name, faults=faults, duration_s=1000)
    return run_scenario(structs.replace(chosen, night=structs.replace(chosen.night, length_s=800)))


@pytest.mark.long
@pytest.mark.parametrize("name", ["wake-loop", "wake-balise"])
def test_the_sizes_outlast_the_night(name):
    result = over_a_night(name)
    assert (result.reasons, len(times(result, "wheel_sizes_kept"))) == ([], 1)
    states = messages(result.recording, "/state")
    evening, morning = (
        next(one for one in states if one["time_ns"] >= at_s * 1e9)["wheel_diameters_mm"]
        for at_s in (times(result, "dormant")[0] - 0.1, times(result, "located")[-1] + 0.02)
    )
    assert morning == pytest.approx(evening, abs=0.5)
    assert max(evening) < 838


@pytest.mark.long
@pytest.mark.parametrize("fault", ["tachometer.1:wrong=2@500", "tachometer.2:wrong=-2@0+500"])
def test_a_wheel_that_counts_otherwise_in_the_morning_is_measured_afresh(fault):
    result = over_a_night("wake-balise", fault)
    assert (result.reasons, times(result, "wheel_sizes_kept")) == ([], [])
    assert times(result, "wheel_sizes_dropped", "ratio")
