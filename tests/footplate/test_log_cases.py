"""Small made-up logs, each with a fault of its own, and the right result for each."""

import io
import json
from pathlib import Path

import numpy as np
import pytest

from running import cli, refused

CASES = Path(__file__).parents[1] / "cases/logs"


def located(log, track="straight.geojson"):
    """The times that have a position, and those positions."""
    outcome = cli("locate", CASES / log, "--track", CASES / track)
    table = np.genfromtxt(io.StringIO(outcome.out), delimiter=",", skip_header=1, usecols=(0, 1))
    return table[~np.isnan(table[:, 1])].T


@pytest.mark.parametrize(
    ("log", "rows"), [("held_fixes.csv", 181), ("ride.gpx", 8), ("split_time.csv", 8)]
)
def test_located_from_two_seconds_on(log, rows):
    time_s, position_m = located(log)
    assert (time_s[0], len(time_s)) == (2, rows)
    assert position_m == pytest.approx(100 + 20 * time_s, abs=0.1)


def test_a_frozen_fix_gives_no_position_until_it_thaws():
    time_s, position_m = located("frozen.csv")
    assert time_s.tolist() == [*range(2, 23), *range(103, 121)]
    assert position_m == pytest.approx(100 + 20 * time_s, abs=0.1)


def test_fixes_that_lead_backwards_give_no_position():
    time_s, position_m = located("stray.csv")
    assert time_s.tolist() == list(range(2, 32))
    assert position_m == pytest.approx(2500 + 10 * time_s, abs=0.1)


@pytest.mark.parametrize(
    "drawn",
    [lambda lap: lap, lambda lap: lap[:-1], lambda lap: lap + lap[1:6]],
    ids=["closed", "open", "overrun"],
)
def test_a_ring_is_followed_lap_after_lap(drawn):
    line = json.loads((CASES / "ring.geojson").read_text())["features"][0]["geometry"]
    Path("ring.json").write_text(json.dumps(line | {"coordinates": drawn(line["coordinates"])}))
    time_s, position_m = located("ring.csv", Path("ring.json").absolute())
    assert time_s.tolist() == list(range(2, 371))
    assert 0 <= position_m.min() < position_m.max() < 1885
    assert (position_m - (50 + 15 * time_s) + 900) % 1884.8 - 900 == pytest.approx(0, abs=2)


def test_no_train_turns_into_a_spur():
    words = refused("locate", CASES / "acute.csv", "--track", CASES / "acute.geojson")
    assert "no train can turn from feature 1 (main) into feature 2 (spur)" in words


def test_ubx_without_nav_pvt():
    records = cli("decode", "gnss", CASES / "nav_sol.ubx", "--json").records
    found = [(one["utc"], one["latitude"], one["longitude"], one["satellites"]) for one in records]
    assert found == [(f"00:01:{second}.000", 47, 8, 9) for second in (22, 23, 24)]


def test_a_wrapped_telegram():
    (record,) = cli("decode", "balise", CASES / "wrapped.tgm", "--json").records
    assert (record["header"]["NID_C"], record["header"]["NID_BG"]) == (1, 20)
