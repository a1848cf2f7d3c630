"""Small networks, drawn in metres east and north of a place near Brussels."""

import json
import math

NORTH, EAST = 50.9, 4.5
METRES_A_DEGREE = 111_246.0, 70_348.0  # of latitude and of longitude there


def lon_lat(east_m, north_m):
    return [EAST + east_m / METRES_A_DEGREE[1], NORTH + north_m / METRES_A_DEGREE[0]]


def line(name, points, **properties):
    geometry = {"type": "LineString", "coordinates": [lon_lat(*point) for point in points]}
    return {"type": "Feature", "properties": {"id": name, **properties}, "geometry": geometry}


def mark(point, **properties):
    geometry = {"type": "Point", "coordinates": lon_lat(*point)}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def relation(a, on_a, b, on_b, navigability="both"):
    properties = {"id": f"{a}-{b}", "type": "netrelation", "navigability": navigability}
    properties |= {"netelementA": a, "positionOnA": on_a, "netelementB": b, "positionOnB": on_b}
    return {"type": "Feature", "properties": properties, "geometry": None}


def sidestep(from_m, to_m, north_m, to_north_m):
    """An S-curve from one track to another beside it."""
    shares = [step / 20 for step in range(21)]
    rise_m = to_north_m - north_m
    return [
        (from_m + (to_m - from_m) * s, north_m + rise_m * (1 - math.cos(math.pi * s)) / 2)
        for s in shares
    ]


def write(folder, features):
    path = folder / "network.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path
