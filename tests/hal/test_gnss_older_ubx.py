"""Receivers that send no NAV-PVT. The messages are made by pyubx2."""

import pytest
from pyproj import Transformer
from pyubx2 import GET, UBXMessage

from footplate._files.gnss_captures import read_epochs
from hal.protocols.gnss import Epoch
from hal.protocols.gnss.encoding import gga, nav_pvt

PLACE = -33.8688197, 151.2092955
X, Y, Z = Transformer.from_crs("EPSG:4979", "EPSG:4978").transform(*PLACE, 900)


def nav(name, **fields):
    return UBXMessage("NAV", f"NAV-{name}", GET, iTOW=118_000, **fields).serialize()


def sol(week=2300, fix_type=3):
    place = {"ecefX": round(100 * X), "ecefY": round(100 * Y), "ecefZ": round(100 * Z)}
    return nav("SOL", week=week, gpsFix=fix_type, gpsfixOK=1, wknSet=1, numSV=7, **place)


def posllh(accuracy_mm=3000):
    return nav("POSLLH", lat=PLACE[0], lon=PLACE[1], hAcc=accuracy_mm)


@pytest.mark.parametrize(
    ("stream", "utc_s", "satellites", "hdop"),
    [
        (sol(), 100, 7, None),
        (posllh(), 100, None, None),
        (nav("DOP", hDOP=1.5) + posllh() + sol(), 100, 7, 1.5),
        (posllh() + sol(week=1600) + nav("DOP", hDOP=1.5), 103, 7, 1.5),
    ],
)
def test_a_fix(stream, utc_s, satellites, hdop):
    (epoch,) = read_epochs(stream)
    assert (epoch.utc_s, epoch.satellites, epoch.hdop) == (utc_s, satellites, hdop)
    assert (epoch.latitude_deg, epoch.longitude_deg) == pytest.approx(PLACE, abs=2e-7)


@pytest.mark.parametrize(
    "stream", [posllh() + sol(fix_type=1), posllh(2**32 - 1), posllh() + nav("STATUS", gpsFix=0)]
)
def test_no_fix(stream):
    assert [epoch.fix for epoch in read_epochs(stream)] == [False]


@pytest.mark.parametrize("encode", [gga, nav_pvt])
def test_they_add_nothing_beside_newer_messages(encode):
    newer = encode(Epoch(50.0, True, 47.0, 8.0, 9, 1.0))
    assert list(read_epochs(sol() + newer + posllh())) == list(read_epochs(newer))
