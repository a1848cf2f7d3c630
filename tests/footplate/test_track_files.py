import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from msgspec import structs
from pyproj import Transformer

from footplate._errors import InputError
from footplate._files.tracks import load_track, surveyed, track_of_line
from journeys import Ground, winding_line

LINE = winding_line(4, 3000)
GROUND = Ground.of(LINE)


def points(from_m, to_m):
    """Unevenly spaced, as longitude and latitude."""
    shares = np.cumsum(np.random.default_rng(from_m).uniform(1, 5, abs(to_m - from_m) // 12))
    latitudes, longitudes = GROUND.at(from_m + (to_m - from_m) * np.append(0, shares / shares[-1]))
    return np.column_stack([longitudes, latitudes]).tolist()


def aside(line, degrees):
    return (np.array(line) + np.outer(degrees, [0, 1])).tolist()


def branch(at_m, length_m=300):
    line = points(at_m, at_m + length_m)
    return aside(line, np.linspace(0, 5e-4, len(line)))


def write(content, name="track.geojson"):
    Path(name).write_text(content if isinstance(content, str) else json.dumps(content))
    return Path(name)


def collection(*pieces):
    shapes = [{"type": "LineString", "coordinates": piece} for piece in pieces]
    shapes.append({"type": "Point", "coordinates": [9.2, 47.1]})
    features = [{"type": "Feature", "geometry": shape} for shape in shapes]
    return write({"type": "FeatureCollection", "features": features})


def assert_is_the_line(track, reverse=False):
    along_m = 3000 - np.array(track.positions_m) if reverse else np.array(track.positions_m)
    assert track.positions_m[-1] == pytest.approx(3000, abs=0.3)
    assert track.latitudes_deg == pytest.approx(GROUND.at(along_m)[0], abs=3e-6)
    assert track.longitudes_deg == pytest.approx(GROUND.at(along_m)[1], abs=4e-6)
    ends_m = np.arange(1, len(track.curvatures_per_m) + 1)
    true_rad = np.interp(
        3000 - ends_m if reverse else ends_m, GROUND.positions_m, GROUND.headings_rad
    )
    assert np.std(np.cumsum(track.curvatures_per_m) - true_rad) < 0.002


def test_a_line_is_laid_out_as_the_simulator_lays_it():
    assert_is_the_line(track_of_line(LINE))


def test_a_line_without_an_origin_gives_curvature_only():
    track = track_of_line(structs.replace(LINE, origin=None))
    assert (track.positions_m, track.curvatures_per_m) == ((), track_of_line(LINE).curvatures_per_m)


@pytest.mark.parametrize(
    ("pieces", "reverse"),
    [
        ([(0, 3000)], False),
        ([(3000, 0)], True),
        ([(500, 0), (3000, 1200), (500, 1200)], False),
        ([(1200, 500), (1200, 3000), (0, 500), (0, 500)], False),
        ([(2000, 2600), (0, 2000), (3000, 2600)], True),
        ([(0, 1300), (3000, 1100)], False),
        ([(0, 900), (0, 2000), (1500, 1800), (1990, 3000), (2000, 1000)], False),
        ([(0, 900), (915, 3000)], False),
    ],
)
def test_pieces_join_in_any_order_and_begin_at_the_end_nearer_to_the_first(pieces, reverse):
    assert_is_the_line(load_track(collection(*(points(*piece) for piece in pieces))), reverse)


def test_a_bare_multi_line_string_with_heights_and_repeated_points():
    parts = [
        [[*point, 440.0] for point in part for _ in "12"]
        for part in (points(0, 900), points(900, 3000))
    ]
    assert_is_the_line(load_track(write({"type": "MultiLineString", "coordinates": parts})))


@pytest.mark.parametrize(
    ("outer", "inner"), [("<trk><trkseg>{}</trkseg></trk>", "trkpt"), ("<rte>{}</rte>", "rtept")]
)
def test_gpx(outer, inner):
    body = "".join(f'<{inner} lat="{lat}" lon="{lon}"/>' for lon, lat in points(0, 3000))
    head = '<?xml version="1.0" encoding="UTF-16"?><gpx xmlns="http://www.topografix.com/GPX/1/1">'
    Path("track.gpx").write_text(f"{head}{outer.format(body)}</gpx>", encoding="utf-16")
    assert_is_the_line(load_track(Path("track.gpx")))


def segments(*spans):
    lines = ("".join(f'<trkpt lat="{y}" lon="{x}"/>' for x, y in points(*one)) for one in spans)
    return write(f"<gpx><trk><trkseg>{'</trkseg><trkseg>'.join(lines)}</trkseg></trk></gpx>")


def test_a_pause_in_a_ride_is_bridged_only_where_the_track_is_straight_enough():
    assert_is_the_line(load_track(segments((0, 60), (150, 3000))))
    with pytest.raises(InputError, match=r"gap of \d+ m between segment 1 and segment 2"):
        load_track(segments((0, 1000), (1900, 3000)))


def each(form, between="\n"):
    line = points(0, 3000)
    return between.join(form.format(x=x, y=y, n=n, m=n // 90) for n, (x, y) in enumerate(line))


def feature(*span):
    shape = {"type": "LineString", "coordinates": points(*span)}
    return json.dumps({"type": "Feature", "geometry": shape})


def in_a_grid():
    to_grid = Transformer.from_crs("EPSG:4326", "EPSG:2056", always_xy=True)
    line = [to_grid.transform(*point) for point in points(0, 3000)]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2056"}}
    return json.dumps({"type": "LineString", "crs": crs, "coordinates": line})


KML = "<kml><Placemark><LineString><coordinates>{}</coordinates></LineString></Placemark></kml>"
SPELLINGS = {
    "kml": KML.format(each("{x}, {y},0")),
    "csv": "Breite;Lon (deg);km\n" + each("{y};{x};{n}").replace(".", ","),
    "xy": "X,Y\n" + each("{x},{y}"),
    "gtfs": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n"
    + "\n".join(sorted(each("{m},{y},{x},{n}").split())),
    "wkt": f'WKT,name\n"LINESTRING Z ({each("{x} {y} 0", ",")})",main\n',
    "sequence": f"{feature(0, 900)}\n{feature(900, 3000)}\n",
    "grid": in_a_grid(),
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_other_kinds_of_track(text):
    assert_is_the_line(load_track(write(text, "track")))


def test_kmz():
    with zipfile.ZipFile("track.kmz", "w") as archive:
        archive.writestr("files/icon.png", "")
        archive.writestr("doc.kml", SPELLINGS["kml"])
    assert_is_the_line(load_track(Path("track.kmz")))


def test_ttobench_has_right_hand_curves_positive():
    line = {
        "stops": {"values": [0, 1000]},
        "speed limits": {"values": [[0, 80]]},
        "curvatures": {"values": [[0, "infinity", "infinity"], [400, 500, 500]]},
    }
    curvatures = load_track(write(line, "line.json")).curvatures_per_m
    assert (curvatures[200], curvatures[700], len(curvatures)) == (0, pytest.approx(-0.002), 1000)


def test_a_map_is_read_back_as_it_was_saved():
    surveyed.save(track_of_line(LINE), Path("map.json"))
    assert load_track(Path("map.json")) == track_of_line(LINE)


MAP = {"kind": "footplate-track-map", "format": 1}


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (
            lambda: collection(points(0, 900), points(1000, 3000)),
            "gap of 100 m between feature 1 and feature 2",
        ),
        (
            lambda: collection(points(0, 900), points(900, 2000), branch(900)),
            "feature 3 branches",
        ),
        (lambda: collection(points(0, 3000), branch(900)), "feature 2 branches off feature 1 at"),
        (lambda: collection(branch(900), points(0, 3000)), "feature 1 branches off feature 2 at"),
        (
            lambda: collection(points(0, 3000), aside(points(900, 1300), 1e-4)),
            r"feature 2 is another track, \d+ m beside feature 1",
        ),
        (lambda: collection(points(0, 900), branch(900, -300)), "no train can turn from feature 1"),
        (lambda: collection([[31.2, 121.4], [31.3, 121.4]]), "are not swapped"),
        (lambda: write("lat,lon\n47,8\n47,8.02\n47,8.01\n"), "line 3: the track turns back"),
        (lambda: write("lat,lon\n47,8\n47,x\n47,8.1\n47,8.2\n"), "line 3: lon: 'x' is no number"),
        (lambda: write("lat,lon\n,8\n47,8.1\n47,8.2\n"), "line 2: half of the point"),
        (lambda: write("47,8\n47,8.1\n"), "no line names the columns latitude and longitude"),
        (
            lambda: collection([[162004.2, 175808.9], [162104.2, 175808.9]]),
            "point 1: 175808.9 is no latitude",
        ),
        (lambda: collection([[9.2, 47.1], [9.2, None]]), "point 2: None is no latitude"),
        (lambda: collection([[9.2, 47.1], [9.2, 47.1]]), "is 0 m long"),
        (lambda: collection([[9.2, 47.1]]), "needs two points"),
        (lambda: write({"type": "Line"}), "'Line' is no GeoJSON type"),
        (collection, "holds no LineString"),
        (lambda: write('{"type": '), "not valid JSON"),
        (lambda: write("<gpx><trk>"), "not valid XML"),
        (lambda: write("<gpx/>"), "no GPX track"),
        (lambda: write("time_s,latitude"), "this is no track"),
        (lambda: write(MAP | {"format": 2}), "reads format 1, not 2"),
        (lambda: write(MAP), "neither points nor curvature"),
        (lambda: write(MAP | {"positions_m": [0, 1]}), "one latitude and one longitude"),
        (lambda: write(MAP | {"curvatures_per_m": [0, "x"]}), r"curvatures_per_m\[2\]"),
    ],
)
def test_a_bad_track_is_named_with_its_place(make, words):
    with pytest.raises(InputError, match=f"^track.geojson: .*{words}"):
        load_track(make())
