"""The samples, the configuration and the promise, as the far cab sees them."""

import msgspec
import pytest
from msgspec import structs

from firmware_py import far_cab
from firmware_py.model.mission import Rules
from firmware_py.model.stored import Start, StoredPosition
from hal.samples import (
    AccelerometerSample,
    AddressScan,
    BaliseIdentity,
    BalisePassage,
    Inputs,
    Instant,
    PositionReading,
    RadarSample,
    SatelliteFix,
    TachometerSample,
    YawRate,
)
from protecting import PLAIN, configuration_of

NOW = Instant(0, 0, 0)
ONE_OF_EACH = Inputs(
    0,
    tachometers=[TachometerSample(0, 0, 2.5, True)],
    accelerations=[AccelerometerSample(0, 0.5, 10.0)],
    radar_speeds=[RadarSample(0, 7.0), RadarSample(0, None)],
    scans=[AddressScan(NOW, 1, 1, 1, b"", 10.0)],
    readings=[PositionReading(NOW, 300.0, 0.1, 10.0)],
    passages=[BalisePassage(NOW, BaliseIdentity(0, 1, 0), 10.0)],
    fixes=[SatelliteFix(NOW, 47.0, 9.0, 9, 1.0, 10.0, 7.0)],
    yaw_rates=[YawRate(0, 1.5, 10.0)],
)


def test_signs_along_the_train_flip_and_the_gyro_keeps_its_own():
    turned = far_cab.turned_inputs(structs.replace(ONE_OF_EACH, second=ONE_OF_EACH), 80.0)
    for seen in (turned, turned.second):
        assert (seen.tachometers[0].turns, seen.accelerations[0].force_mps2) == (-2.5, -0.5)
        assert [one.speed_mps for one in (*seen.radar_speeds, *seen.fixes)] == [-7.0, None, 7.0]
        assert seen.yaw_rates[0].rate_dps == 1.5
    assert far_cab.turned_inputs(turned.second, 80.0) == ONE_OF_EACH


def test_every_kind_of_sample_with_an_offset_is_measured_from_the_other_end():
    """A train with a cab signal's coil may not change cab."""
    mounted = [
        field.name
        for field in structs.fields(Inputs)
        for kind in getattr(field.type, "__args__", ())
        if issubclass(kind, msgspec.Struct) and "antenna_offset_m" in kind.__struct_fields__
    ]
    mounted.remove("coil_blocks")
    turned = far_cab.turned_inputs(ONE_OF_EACH, 80.0)
    assert [getattr(turned, name)[0].antenna_offset_m for name in mounted] == [70.0] * 6


def test_with_no_database_the_new_direction_counts_as_the_worst_of_the_line():
    loaded = configuration_of(rules=Rules(track_data="balises"), slowest_kmh=30.0)
    for far, permille in ((True, 10), (False, -10)):
        line = far_cab.seen_from(loaded, far).line
        assert [one.speed_kmh for one in line.speed_limit] == [30.0]
        assert [one.permille for one in line.gradient] == [permille]


@pytest.mark.parametrize(
    ("train", "direction", "far"), [(1, -1, True), (1, 1, False), (2, -1, False)]
)
def test_only_its_own_record_of_the_other_direction_wakes_a_train_in_the_far_cab(
    train, direction, far
):
    record = StoredPosition(train, direction, 5.0, 4.0, 6.0).pack()
    assert far_cab.slept_in(configuration_of(), Start("order", record)) is far
    assert not far_cab.slept_in(configuration_of(), Start("order", record[:-1]))


def test_the_doubt_about_the_length_covers_the_file_and_the_card():
    filed = structs.replace(PLAIN, length_m=100.0, length_tolerance_m=0.25)
    assert tuple(far_cab.length_doubt_m(filed, filed)) == (-0.25, 0.25)
    assert tuple(far_cab.length_doubt_m(filed, structs.replace(filed, length_m=120))) == (
        -0.25,
        20.75,
    )
