"""One small railway, written in each format that `import` reads.

A line runs from West to East, and another from South to North crosses it at a shallow angle.
A branch leaves the first line at a switch, and curves away to Quarry.
"""

import json
import math
from pathlib import Path
from xml.sax.saxutils import quoteattr

import drawn_networks as drawn

BRANCH = [(500 + 300 * math.sin(n / 15), -300 * (1 - math.cos(n / 15))) for n in range(1, 13)]
PLACES = {1: (0, 0), 2: (100, 0), 3: (300, 0), 4: (400, 0), 5: (500, 0), 6: (650, 0), 7: (800, 0)}
PLACES |= {8: (0, -60), 9: (600, 60), **dict(enumerate(BRANCH, 20))}
CROSSINGS = {
    "diamond": {"railway": "railway_crossing"},
    "untagged": {},
    "single slip": {"railway": "switch", "railway:switch": "single_slip"},
    "double slip": {"railway": "switch", "railway:switch": "double_slip"},
}


def stop(name):
    return {"railway": "stop", "name": name}


def railway(crossing="diamond"):
    """Nodes as (east, north, tags), and ways as (nodes, tags), by id."""
    tags = {1: stop("West"), 6: stop("East"), 8: stop("South"), 9: stop("North")}
    tags[2] = {"railway": "signal", "ref": "A1", "railway:signal:direction": "forward"}
    tags[3] = CROSSINGS[crossing]
    tags[5] = {"railway": "switch", "railway:maxspeed:diverging": "25"}
    tags[31] = stop("Quarry")
    nodes = {node: (*place, dict(tags.get(node, {}))) for node, place in PLACES.items()}
    rail = {"railway": "rail"}
    ways = {
        101: ([1, 2, 3, 4], rail | {"maxspeed": "60"}),
        102: ([5, 4], rail | {"maxspeed": "50", "tunnel": "yes", "incline": "1%"}),
        103: ([5, 6, 7], rail | {"maxspeed:forward": "70", "maxspeed:backward": "40"}),
        104: ([8, 3, 9], rail | {"maxspeed": "25 mph"}),
        105: ([5, *range(20, 32)], rail | {"service": "spur"}),
    }
    return nodes, ways


def overpass_elements(nodes, ways):
    """The ways come first, as Overpass gives them."""
    elements = [{"type": "way", "id": n, "nodes": ids, "tags": t} for n, (ids, t) in ways.items()]
    for node, (east_m, north_m, tags) in nodes.items():
        lon, lat = (round(one, 7) for one in drawn.lon_lat(east_m, north_m))
        elements.append({"type": "node", "id": node, "lat": lat, "lon": lon, "tags": tags})
    return elements


def overpass(nodes, ways):
    return saved("railway.json", {"generator": "test", "elements": overpass_elements(nodes, ways)})


def osm_xml(nodes, ways):
    rows = []
    for one in overpass_elements(nodes, ways):
        place = f' lat="{one["lat"]}" lon="{one["lon"]}"' if "lat" in one else ""
        rows.append(f'<{one["type"]} id="{one["id"]}"{place}>')
        rows += [f'<nd ref="{node}"/>' for node in one.get("nodes", ())]
        rows += [f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in one["tags"].items()]
        rows.append(f"</{one['type']}>")
    path = Path("railway.osm")
    path.write_text('<?xml version="1.0"?>\n<osm version="0.6">\n' + "\n".join(rows) + "</osm>\n")
    return path


def osm_pbf(nodes, ways):
    import osmium

    path = Path("railway.osm.pbf")
    with osmium.SimpleWriter(str(path), overwrite=True) as writer:
        for one in osmium.FileProcessor(str(osm_xml(nodes, ways))):
            writer.add(one)
    return path


def geojson(nodes, ways):
    features = [
        drawn.line(str(way), [nodes[node][:2] for node in ids], **tags)
        for way, (ids, tags) in ways.items()
    ]
    features += [drawn.mark(node[:2], **node[2]) for node in nodes.values() if node[2]]
    return drawn.write(Path(), features)


TRACKS = {"w": [1, 3], "m": [3, 5], "e": [5, 7], "s": [8, 3], "n": [3, 9], "q": [5, *range(20, 32)]}


def netelements():
    features = [drawn.line(name, [PLACES[node] for node in ids]) for name, ids in TRACKS.items()]
    moves = ("wm", "sn", "me", "mq")
    features += [drawn.relation(a, 1, b, 0) for a, b in moves]
    features += [drawn.relation(a, 1, b, 0, "none") for a, b in ("wn", "sm")]
    stops = (one for one in railway()[0].values() if one[2].get("railway") == "stop")
    return drawn.write(Path(), features + [drawn.mark(one[:2], **one[2]) for one in stops])


def railjson_data(crossing="crossing"):
    def track(name, ids):
        points = [PLACES[node] for node in ids]
        geo = {"type": "LineString", "coordinates": [drawn.lon_lat(*one) for one in points]}
        length_m = round(sum(map(math.dist, points, points[1:])))
        return {"id": name, "length": length_m, "geo": geo, "slopes": [], "curves": []}

    def switch(name, kind, **ports):
        ports = {
            port: {"track": on, "endpoint": "END" if port[0] == "A" else "BEGIN"}
            for port, on in ports.items()
        }
        return {"id": name, "switch_type": kind, "ports": ports}

    def limit(name, mps, on, begin, end, way="BOTH"):
        spans = [{"track": on, "begin": begin, "end": end, "applicable_directions": way}]
        return {"id": name, "speed_limit": mps, "track_ranges": spans}

    tracks = [track(name, ids) for name, ids in TRACKS.items()]
    tracks[1]["slopes"] = [{"begin": 100, "end": 200, "gradient": -10}]
    stops = {"West": ("w", 0), "East": ("e", 150), "South": ("s", 0), "North": ("n", 306)}
    return {
        "version": "3.4.12",
        "track_sections": tracks,
        "switches": [
            switch("X", crossing, A1="w", B1="m", A2="s", B2="n"),
            switch("P", "point_switch", A="m", B1="e", B2="q"),
        ],
        "speed_sections": [
            *(limit(one["id"], 20, one["id"], 0, one["length"]) for one in tracks),
            limit("slow", 10, "m", 50, 150, "STOP_TO_START"),
        ],
        "operational_points": [
            {"id": name, "parts": [{"track": on, "position": at_m}]}
            for name, (on, at_m) in stops.items()
        ],
        "signals": [{"id": "A1", "track": "w", "position": 100, "direction": "START_TO_STOP"}],
    }


def saved(name, data):
    Path(name).write_text(json.dumps(data))
    return Path(name)


TAGGED = {"xml": osm_xml, "pbf": osm_pbf, "overpass": overpass, "geojson": geojson}
FORMATS = {name: lambda write=write: write(*railway()) for name, write in TAGGED.items()}
FORMATS |= {"netelements": netelements, "railjson": lambda: saved("infra.json", railjson_data())}
