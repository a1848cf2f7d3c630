import itertools
import math
from importlib import resources

import pyproj
import pytest
from scipy.special import fresnel

from firmware_py.model.line import Curve, Origin
from footplate._files import lines
from sim_hw.environment.geography import Geography
from talkers import line

EARTH = pyproj.Geod(ellps="WGS84")


def bearing_and_distance(start, end):
    bearing_deg, _, distance_m = EARTH.inv(
        start.longitude_deg, start.latitude_deg, end.longitude_deg, end.latitude_deg
    )
    return bearing_deg, distance_m


@pytest.mark.parametrize(
    ("latitude", "longitude", "heading_deg"), [(47, 9, 0), (-60, 179.9, 80), (80, -20, 250)]
)
@pytest.mark.parametrize("position_m", [-30, 12_345.6, 20_050])
def test_straight_track_is_a_geodesic_beyond_both_ends(
    latitude, longitude, heading_deg, position_m
):
    origin = Origin(latitude=latitude, longitude=longitude, heading_deg=heading_deg)
    place = Geography(line(length_m=20_000, origin=origin)).place(position_m)
    wanted = EARTH.fwd(longitude, latitude, heading_deg, position_m)[:2]
    assert EARTH.inv(*wanted, place.longitude_deg, place.latitude_deg)[2] < 0.1


@pytest.mark.parametrize("side", [1, -1])
def test_a_positive_radius_turns_right(side):
    track = Geography(line(curve=(Curve(from_m=0, radius_m=side * 200),)))
    end = track.place(math.pi * 200)
    assert bearing_and_distance(track.place(0), end) == pytest.approx((side * 90, 400), abs=0.01)
    assert (end.heading_deg, track.curvature_per_m(50)) == pytest.approx(
        (180, -side / 200), abs=0.01
    )


def test_a_transition_is_a_clothoid():
    curves = (Curve(from_m=103, end_radius_m=200), Curve(from_m=183, radius_m=200))
    track = Geography(line(curve=curves))
    scale_m = math.sqrt(math.pi * 200 * 80)
    across_m, along_m = (scale_m * part for part in fresnel(80 / scale_m))
    wanted = math.degrees(math.atan2(across_m, along_m)), math.hypot(across_m, along_m)
    assert bearing_and_distance(track.place(103), track.place(183)) == pytest.approx(
        wanted, abs=0.005
    )
    assert [track.curvature_per_m(at_m) for at_m in (100, 143, 200)] == [0, -1 / 400, -1 / 200]


def test_the_mountain_line_is_smooth_and_its_limits_suit_its_curves():
    mountain = lines.load(resources.files("footplate") / "examples/lines/mountain.toml")
    track = Geography(mountain)
    positions_m = range(0, 8001, 2)
    steps = itertools.pairwise(map(track.place, positions_m))
    assert sum(bearing_and_distance(*step)[1] for step in steps) == pytest.approx(8000, abs=0.05)
    for position_m in positions_m:
        curvature_per_m = track.curvature_per_m(position_m)
        assert abs(track.curvature_per_m(position_m + 1) - curvature_per_m) < 1e-4
        limit = [limit for limit in mountain.speed_limit if limit.from_m <= position_m][-1]
        assert (limit.speed_kmh / 3.6) ** 2 * abs(curvature_per_m) < 1.35
    assert not mountain.balise
    assert not mountain.cable
