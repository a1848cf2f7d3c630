"""A sample of the benchmark's journeys, and the real logs, on real networks."""

import json
import runpy
from collections import Counter
from pathlib import Path

import pytest

import footplate
from firmware_py.positioning.network.atlas import Atlas
from footplate._files.networks import read_network

JOURNEYS = runpy.run_path(str(Path(__file__).parents[2] / "bench/network_journeys.py"))


@pytest.mark.long
@pytest.mark.parametrize("name", ["infrabel/network.geojson", "networks/cologne-railway.osm.pbf"])
def test_simulated_journeys(outside_data, name):
    atlas = Atlas(read_network(outside_data / name))
    journeys = (JOURNEYS["simulate"](atlas.network, seed) for seed in range(1000, 1012))
    counts = sum((JOURNEYS["score"](atlas, journey) for journey in journeys), Counter())
    assert counts["right_switches"] == counts["switches"] > 10
    assert counts["right_rows"] >= 0.99 * counts["rows"]
    assert counts["sure_rows"] > 0.9 * counts["rows"]
    assert counts["sure_but_wrong"] <= 0.01 * counts["sure_rows"]
    assert counts["outside"] == counts["undrivable"] == counts["broken_paths"] == 0


@pytest.mark.parametrize(
    ("log", "underground"), [("28876", False), ("29083", False), ("29835", True), ("31259", True)]
)
def test_the_path_of_a_real_log_agrees_with_tp_lib(outside_data, tmp_path, log, underground):
    folder, out = outside_data / "infrabel", tmp_path / "path.geojson"
    footplate.locate(folder / f"{log}.csv", folder / "network.geojson", path=out)
    path = [one["properties"] for one in json.loads(out.read_text())["features"]]
    route = json.loads((folder / f"routes/{log}.geojson").read_text())["features"]
    theirs = [str(v) for one in route for v in one["properties"].values() if "_L_" in str(v)]
    sure = [one["id"] for one in path if one["confidence"] >= 0.99]
    assert sure == [name for name in theirs if name in sure]
    if underground:  # the platform track is a guess, and the rest is sure
        assert (sure[0], sure[-1]) == (theirs[0], theirs[-1])
        assert len(theirs) / 2 < len(sure) < len(theirs)
    else:
        assert [one["id"] for one in path] == theirs
