"""`footplate import` on tables, as engineers keep them."""

import itertools
from pathlib import Path

import pytest

from footplate._files import lines, scenarios
from running import cli, refused, run_scenario

OUT = Path("line.toml")
LIMITS = "from_km,to_km,speed_kmh\n12.345,13,60\n13,14.5,80\n"


def options(tables):
    for kind, text in ({"limits": LIMITS} | tables).items():
        Path(f"{kind}.csv").write_bytes(text.encode() if isinstance(text, str) else text)
        yield from (f"--{kind}", f"{kind}.csv")


def imported(*more, **tables):
    outcome = cli("import", *options(tables), "--out", OUT, "--json", *more)
    assert outcome.status == 0, outcome.err
    told = outcome.records[0]
    words = "\n".join(told["missing"] + told["assumed"] + told["defects"])
    return lines.parse(OUT.read_text(), OUT), words


def limits(line):
    return [(one.from_m, one.speed_kmh) for one in line.speed_limit]


def gradients(line):
    return [(one.from_m, one.permille) for one in line.gradient]


@pytest.mark.parametrize(
    "table",
    [
        LIMITS,
        "起点里程,终点里程,限速(km/h)\nK12+345,K13+000,60\nDK13+000,DK14+500,80\n".encode("gbk"),
        "Strecke 2630\n\nvon km;bis km;Vmax\n13,000;14,500;80\n12,345;13,000;60\n",
        "km von;km bis;Geschwindigkeit [km/h]\n12,3+45;13,0+00;60\n13,0+00;14,5+00;80\n",
        "PK début\tPK fin\tVitesse\n12+345\t13+000\t60\n13+000\t14+500\t80\n",
        "Start,End,Line speed\nm,m,km/h\n12345,13000,60\n13000,14500,80\nTotal,2155,\n",
        'Start (m),End (m),Limit\n"12,345","13,000",60 km/h\n"13,000","14,500",80 km/h\n',
        'from_m,to_m,kmh\n"12,345","13,000.0",60\n"13,000","14,500",80\n',
        "from,to,limit\n14500,13000,80\n13000,12345,60\n",
        "Chainage,Speed\n12.345,60\n13.0,80\n14.5,\n",
        "km,km/h\n14.5,end\n13,80\n12.345,60\n",
        "from_station,to_station,from_km,to_km,speed\nA,B,12.345,13,60\nB,C,13,14.5,80\n",
        "Start km,Length,Max speed\n12.345,655,60\n13,1500,80\n",
        "No,Start Chainage,End Ch.,V (m/s)\n1,12k345m,13 km,16.6667\n2,13000 m,km 14.5,22.2222\n",
    ],
)
def test_each_way_to_write_the_limits_gives_the_same_line(table):
    line, words = imported(limits=table)
    assert (line.length_m, limits(line)) == (2155, [(0, 60), (655, 80)])
    assert "position 0 is at K12+345" in words


@pytest.mark.parametrize(
    "table",
    [
        "from_km,gradient_permille\n12.345,5\n13,0\n14,-12.5\n",
        "km;Neigung (‰)\n12,345;+5,0\n13;0\n14;\u221212,5\n",
        "from_m,to_m,Grade (%)\n12345,13000,0.5\n14000,14500,-1.25\n",
        "chainage,gradient\nK12+345,1 in 200\nK13+000,level\nK14+000,1 in 80 F\n",
        "chainage,Gradient (1 in N),Rise/Fall\n12345,200,R\n13000,0,L\n14000,80,F\n",
        "起点里程,坡长(m),坡度\nK12+345,655,5\nK13+000,1000,0\nK14+000,500,-12.5\n",
        "from,to,slope\n14.5,14,1.25%\n13,12.345,-1:200\n",
        "km,grade_1_in\n12.345,200\n13,0\n14,-80\n",
        "km,elevation_m\n12.345,100\n13,103.275\n14,103.275\n14.5,97.025\n",
    ],
)
def test_each_way_to_write_the_gradients_gives_the_same_line(table):
    assert gradients(imported(gradients=table)[0]) == [(0, 5), (655, 0), (1655, -12.5)]


def test_gaps_and_overlaps_take_the_lower_limit_and_are_named():
    table = "from_m,to_m,kmh\n0,1000,80\n400,600,45\n1200,2000,60\n"
    line, words = imported(limits=table)
    assert limits(line) == [(0, 80), (400, 45), (600, 80), (1000, 60)]
    assert "the lowest holds: 200 m (400 to 600 m)" in words
    assert "a speed limit over 200 m (1000 to 1200 m)" in words


EVERYTHING = {
    "limits": "from_m,to_m,kmh\n1000,1400,60\n1400,1800,45\n",
    "gradients": "from_m,permille\n1000,4\n1500,-6\n",
    "curves": "起点里程,终点里程,偏向,曲线半径(m),缓和曲线长(m)\nK1+100,K1+300,左,400,50\n",
    "tunnels": "Name,Start,Length\nHill,K1+350,100\n",
    "stations": "Station,Chainage\nAlpha,K1+000\nSource Road,K1+400\nOmega,K1+800\nFar,K9+000\n",
    "signals": "Signal,Signal km,Direction,Overlap\nS1,1.2,up,100\nS2,1.6,down,\n",
}


def test_every_kind_of_table_goes_into_the_line():
    balises = "NID_BG,Position (m),Count\n7,1050,2\n,1300,1\n"
    line, words = imported(balises=balises, **EVERYTHING)
    assert (line.length_m, line.balise_spacing_m, line.satellites) == (900, None, False)
    assert [(one.from_m, one.radius_m, one.end_radius_m) for one in line.curve] == [
        (0, 0, None),
        (100, 0, -400),
        (150, -400, None),
        (250, -400, 0),
        (300, 0, None),
    ]
    assert [(one.from_m, one.to_m) for one in line.tunnel] == [(350, 450)]
    assert [one.stop_m for one in line.station] == [0, 400, 800]
    assert [(one.position_m, one.direction, one.overlap_m) for one in line.signal] == [
        (200, "up", 100),
        (600, "down", 150),
    ]
    assert [(one.position_m, one.group, one.count) for one in line.balise] == [
        (50, 7, 2),
        (300, 1, 1),
    ]
    assert "off the line are left out: Far" in words


def test_from_and_to_cut_the_line_and_turn_it_round():
    line, _ = imported("--from", "omega", "--to", "K1+150", **EVERYTHING)
    assert (line.length_m, limits(line)) == (650, [(0, 45), (400, 60)])
    assert gradients(line) == [(0, 6), (300, -4)]
    assert [(one.radius_m, one.end_radius_m) for one in line.curve[1:]] == [(0, 400), (400, None)]
    assert [(one.name, one.direction) for one in line.signal] == [("S2", "up"), ("S1", "down")]


@pytest.mark.parametrize("signal_m", range(12_975, 13_030, 3))
def test_the_added_balises_keep_clear_where_a_signal_stands_by_a_mark(signal_m):
    imported(stations="name,km\nA,13\n", signals=f"name,position_m\nS,{signal_m}\n")
    groups = lines.load(OUT).balise
    places_m = sorted(one.balise_m(index) for one in groups for index in range(one.count))
    assert min(after - at for at, after in itertools.pairwise(places_m)) >= 2.5


def test_round_chainages_with_no_unit_are_metres():
    line, words = imported(limits="from,to,speed\n0,500,60\n500,900,80\n")
    assert (line.length_m, limits(line)) == (900, [(0, 60), (500, 80)])
    assert "from names no unit, and is taken in metres" in words


def test_a_column_and_a_unit_can_be_named():
    table = "a,b,Passenger speed,Freight speed\n120,150,50,30\n"
    named = ["--column=from=a:km", "--column=to=b", "--column=limit=Freight speed:mph"]
    line, _ = imported(*named, limits=table)
    assert (line.length_m, limits(line)) == (30_000, [(0, 48.28)])


@pytest.mark.parametrize(
    ("kind", "table", "words"),
    [
        ("limits", "", "is empty"),
        ("limits", "0,500,60\n500,900,80\n", "no line names a column of chainage"),
        ("limits", "from,to,kmh\n0,450,60\n", "metres or kilometres"),
        ("limits", "from_m,to_m,kmh\n0,120.500,60\n", "decimals or thousands"),
        ("limits", "from_m,to_m,kmh\n0,500,6O\n", "line 2: kmh: '6O' is no number"),
        ("limits", "from_m,to_m,kmh\n0,500,\n500,900,60\n", "line 2: kmh: '' gives no value"),
        ("limits", "from_m,to_m,kmh\n0,500,600\n", "is no limit"),
        ("limits", "from_m,to_m,kmh\n0,500,60\n500,90,60\n900,990,9\n", "line 3: to_m: '90'"),
        ("limits", "from_km,to_km,kmh\n0,0,5,60\n", "4 cells"),
        ("limits", "from,to,kmh\nK0+000,K0+1500,60\n", "over 999 m"),
        ("limits", "from_m,to_m,kmh\n0,50,60\n", "50 m long"),
        ("limits", "from_m,to_m,Up speed,Down speed\n0,500,60,70\n", "--column limit=NAME"),
        ("limits", '{"type": "FeatureCollection"}', "this is GeoJSON; give a table in CSV"),
        ("gradients", "km,gradient\n12.5,200\n", "would be 200 per mille"),
        ("gradients", "km,gradient\n12.5,0.012\n", "no clear unit"),
        ("curves", "from_km,to_km,radius,transition\n13,13.1,300,60\n", "do not fit"),
        ("signals", "name,km,direction\nA,13,east\n", "'east' is not a direction"),
        ("tunnels", "name,km\nA,13\n", "tunnel's end"),
    ],
)
def test_a_table_that_is_wrong_or_unclear_is_refused(kind, table, words):
    message = refused("import", *options({kind: table}), "--out", OUT)
    assert f"{kind}.csv" in message
    assert words in message
    assert not OUT.exists()


@pytest.mark.long
def test_a_line_from_tables_runs_safely_and_calls_at_its_stations():
    imported(**EVERYTHING)
    overrides = scenarios.Overrides(line=OUT, driver="automatic")
    result = run_scenario(scenarios.load(scenarios.find(scenarios.DEFAULT), overrides))
    assert result.verdict == "pass", result.reasons
    assert [one.station for one in result.stops] == ["Source Road", "Omega"]
    assert max(abs(one.error_m) for one in result.stops) < 0.3
