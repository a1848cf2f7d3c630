import bz2
import gzip
import lzma
from pathlib import Path

import numpy as np
import pytest
from msgspec import structs

from footplate._errors import InputError
from footplate._files.sensor_logs import Account, load_log, read_parts, whole
from footplate._files.sensor_logs.header import parse_choices
from footplate._files.sensor_logs.log import PART_ROWS
from hal.protocols.gnss import Epoch
from hal.protocols.gnss.encoding import gga

PLAIN = "time_s,wheel_speed_mps,latitude,longitude\n0.5,1.25,47.1,9.2\n1.5,,,\n"


def load(text, encoding="utf-8"):
    Path("log.csv").write_bytes(text.encode(encoding))
    return load_log(Path("log.csv"))


def told(text, encoding="utf-8", columns=()):
    """The log, and what the user is told of it."""
    Path("log.csv").write_bytes(text.encode(encoding))
    account = Account()
    log = whole(read_parts(Path("log.csv"), parse_choices(columns), account))
    return log, "\n".join(account.lines())


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8-sig"),
        (PLAIN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("sep=;\n" + PLAIN.replace(",", ";").replace(".", ","), "utf-8"),
        ("Fahrt über Zürich,,,\n\n" + PLAIN + ",,,\n\n", "cp1252"),
        ('"Time (s)", Wheel speed mps ,LAT,lon,note\n"0.5"," 1.25",47.1,9.2,"a, b"\n1.5', "utf-8"),
        (PLAIN.replace(",,,", ",NaN,N/A,null"), "utf-8"),
        (PLAIN.replace(",,,", ",,0,0"), "utf-8"),
        (PLAIN.replace("\n0.5", "\ns,m/s,°,°\n0.5"), "utf-8"),
        (PLAIN.replace("\n1.5", "\n# a pause\n" + PLAIN.split()[0] + "\n1.5"), "utf-8"),
    ],
)
def test_a_log_reads_the_same_however_it_was_saved(text, encoding):
    log = load(text, encoding)
    columns = [log.time_s, log.wheel_speed_mps, log.latitude, log.longitude, log.hdop]
    expected = [[0.5, 1.5], [1.25, np.nan], [47.1, np.nan], [9.2, np.nan], [np.nan] * 2]
    np.testing.assert_array_equal(columns, expected)


@pytest.mark.parametrize(
    "stamps",
    [
        ("2022-02-25T09:32:55.600", "2022-02-25T09:32:56"),
        ("2022-10-30 02:59:59.8+02:00", "2022-10-30T01:00:00.2Z"),
        ("1645781575.6", "1645781576"),
        ("1645781575600", "1645781576000"),
        ("44617.5", "44617.50000462963"),
        ("23:59:59.8", "00:00:00.2"),
        ("31.01.2024 23:59:59.8", "01.02.2024 00:00:00.2"),
        ("1/2/2024 11:59:59.8 AM", "1/2/2024 12:00:00.2 PM"),
    ],
)
def test_timestamps_count_from_the_first_row(stamps):
    log = load("timestamp,hdop\n" + "".join(f"{stamp},1\n" for stamp in stamps))
    assert log.time_s.tolist() == [0, 0.4]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ("a,b\n", "no line names a column time_s"),
        ("a\0b", "not a text file"),
        ("time_s,hdop\n", "line 1: no row follows"),
        ("time_s,weel_speed_mps\n0,1\n", "did you mean wheel_speed_mps"),
        ("time_s,latitude\n0,1\n", "latitude and longitude go together"),
        ("time_s,hdop,hdop\n0,1,2\n", "two columns hdop"),
        (PLAIN + "2,fast,,\n", "line 4: wheel_speed_mps: 'fast' is no number"),
        (PLAIN + "2,inf,,\n", "line 4: wheel_speed_mps: inf will not do"),
        (PLAIN + "2,1,4706.0,9\n", "line 4: latitude: 4706.0 will not do"),
        (PLAIN + "2,1,25,47,1,9,2\n" * 3, "line 4: it has 7 cells"),
        (PLAIN + "#REF!,1,,\n" * 3, "line 4: time_s: '#REF!' is no time"),
        (PLAIN + ",1,,\n" * 3, "line 4: time_s: the time is missing"),
        (PLAIN + "2,,,\n" * 9 + "1,1,,\n" * 3, "line 13: time_s: 1 cannot follow 2"),
        ("timestamp,hdop\nnoon,1\n", "line 2: timestamp: 'noon' is no time"),
    ],
)
def test_a_bad_log_is_named_with_its_line(text, words):
    with pytest.raises(InputError, match=f"^log.csv: .*{words}"):
        load(text)


def test_every_outside_capture_serves_as_a_log(outside_data):
    logs = [load_log(path) for path in sorted((outside_data / "gnss").glob("*.log"))]
    assert all((np.diff(log.time_s) >= 0).all() for log in logs)
    assert sum((~np.isnan(log.latitude)).any() for log in logs) >= len(logs) - 2 > 10


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
def test_a_log_reads_the_same_wherever_its_blocks_end(monkeypatch, encoding, ending):
    monkeypatch.setattr("footplate._files.text._BLOCK_BYTES", 101)
    monkeypatch.setattr("footplate._files.sensor_logs.table.PART_ROWS", 7)
    rows = [f'23:59:{30 + n},{n},"für{ending}{n}"' for n in range(30)]
    rows += [f"0:00:{n:02},{30 + n},Zürich" for n in range(30)]
    text = ending.join(["timestamp,hdop,note", *rows, ""])
    log = load(text + "\0" * 300, encoding)
    assert log.time_s.tolist() == log.hdop.tolist() == list(range(60))
    assert "line 92: hdop: 'x'" in told(text + "0:01:00,x,", encoding)[1]
    assert "line 92: hdop: " in told(text + "0:01:00,\0,", encoding)[1]


def test_time_may_not_fall_between_two_parts_of_a_log():
    rows = "".join(f"{n},1\n" for n in range(PART_ROWS))
    log, words = told(f"time_s,hdop\n{rows}5,1\n")
    assert log.time_s.tolist() == list(range(PART_ROWS))
    assert f"line {PART_ROWS + 2}: time_s: 5 cannot follow 4095" in words


def test_a_decimal_mark_is_judged_by_the_whole_log():
    times = [f"{n / 20:.3f}".replace(".", ",") for n in range(2 * PART_ROWS)]
    log = load("time_s;hdop\n" + "".join(f"{time};1.5\n" for time in times))  # 0,050 settles it
    assert log.time_s[-1] == (2 * PART_ROWS - 1) / 20
    with pytest.raises(InputError, match=r"line 2: .* decimals or thousands"):
        load("time_s;hdop\n" + "1,250;1\n" * PART_ROWS + "1300;1.5\n")


@pytest.mark.parametrize(
    ("field", "value", "headings"),
    [
        ("wheel_speed_mps", 18, "speed|WheelSpeed|wheel_speed_ms|v [m/s]|Tacho|odo_speed|轮速"),
        (
            "wheel_speed_mps",
            5,
            "Wheel speed (km/h)|speed_kph|VehicleSpeed_KMH|速度\uff08km/h\uff09",
        ),
        ("wheel_speed_mps", 8.04672, "Speed (mph)|Speed in MPH"),
        ("wheel_speed_mps", 9.26, "speed_knots"),
        ("wheel_speed_mps", 0.18, "wheel_speed_cm_s"),
        ("yaw_rate_dps", 18, "gyro_z|GyroZ|gz|Yaw rate (°/s)|yawRate[deg/sec]|angular_velocity.z"),
        ("yaw_rate_dps", 1031.324, "yaw_rate_rad_s|Gyroscope z (rad/s)|wz_radps"),
        ("satellites", 18, "numSV|sats|NSat|Num Satellites|gps_satellites|Satellites used"),
        ("hdop", 18, "HDOP|hDOP|gps.hdop"),
        ("acceleration_mps2", 18, "acceleration_mps2|accel_x|ax (m/s²)|Longitudinal acc [m/s^2]"),
        ("acceleration_mps2", 0.17652, "AccX (mg)|acceleration_mg"),
        ("acceleration_mps2", 5, "Acceleration (km/h/s)"),
        ("radar_speed_mps", 18, "radar_speed_mps|Radar|doppler_radar_speed"),
        ("radar_speed_mps", 5, "Radar speed (km/h)|v_radar_kmh"),
    ],
)
def test_usual_names_and_units(field, value, headings):
    for heading in headings.split("|"):
        log, words = told(f"t,{heading}\n0,18\n")
        assert getattr(log, field)[0] == pytest.approx(value, rel=1e-4), heading
        assert f"Columns used: t as time, {heading}" in words


@pytest.mark.parametrize(
    "heading",
    ["gps_speed", "Speed (GPS)", "speed_limit", "yaw", "gyro_x", "lat_acc", "pdop", "wheel_rpm"],
)
def test_a_like_name_for_another_quantity_is_ignored_aloud(heading):
    log, words = told(f"time_s,hdop,{heading}\n0,1,18\n")
    assert 18 not in np.array(structs.astuple(log))
    assert f"Columns ignored: {heading}.\nNo column is read as wheel speed" in words


def test_the_surest_of_several_names_wins():
    log, words = told("time,time_s,speed,wheel_speed_kmh,wheel_speed_mps\n7,1,2,3,4\n")
    assert (log.time_s[0], log.wheel_speed_mps[0]) == (1, 4)
    assert "Columns ignored: time, speed, wheel_speed_kmh." in words


def test_a_speed_with_no_unit_may_be_a_fast_train_in_kmh():
    assert load("t,speed\n0,320\n").wheel_speed_mps[0] == 320  # until the fixes settle its unit


def test_a_row_of_units_counts():
    log = load("time,speed,accel_x\nms,km/h,g\n500,36,0.5\n")
    assert [log.time_s[0], log.wheel_speed_mps[0], log.acceleration_mps2[0]] == [0.5, 10, 4.903325]


def test_units_in_the_cells_and_an_accountants_minus():
    log = load("time;speed;gz\n500 ms;36,0 km/h;(1,5)\n600 ms;72,0 km/h;2-\n")
    read = log.time_s, log.wheel_speed_mps, log.yaw_rate_dps
    np.testing.assert_allclose(read, [[0.5, 0.6], [10, 20], [-1.5, -2]])


def test_a_quote_that_is_left_open_costs_one_row():
    log, words = told('time_s,hdop,note\n0,1,"oh\n1,1,\n2,1,\n')
    assert (log.time_s.tolist(), "line 2: a quote is left open" in words) == ([1, 2], True)


def test_the_user_names_columns_and_units():
    columns = ["time=a:ms", "wheel_speed=B:km/h", "yaw_rate_dps=c:-0.5", "hdop=", "radar=d (mph)"]
    log, words = told("a,b,c,hdop,d (mph)\n500,36,4,1,10\n", columns=columns)
    read = log.time_s, log.wheel_speed_mps, log.yaw_rate_dps, log.hdop, log.radar_speed_mps
    np.testing.assert_allclose(np.ravel(read), [0.5, 10, -2, np.nan, 4.4704])
    assert "Columns ignored: hdop." in words


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("wheel_speed", "write QUANTITY=NAME"),
        ("pressure=a", "one of time, wheel_speed"),
        ("wheel_speed=a:furlongs", "give m/s, km/h"),
        ("time=a:-s", "the unit is not known"),
        ("wheel_speed=a:nan", "the unit is not known"),
        ("wheel_speed=b", "there is no column b; choose from time_s, a"),
    ],
)
def test_a_bad_choice_of_column(option, words):
    with pytest.raises(InputError, match=words):
        told("time_s,a\n0,1\n", columns=[option])


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("lat,lon", "47.5S,8.25W"),
        ("lat,lon", "S 47° 30.0',W8°15'"),
        ("lat,lon", "47 30 00 S,-8 15 00"),
        ("lat,NS,lon,EW", "47.5,S,8.25,W"),
        ("latitudeE7,longitudeE7", "-475000000,-82500000"),
        ("Lat (ddmm),lat_dir,Lon (dddmm),lon_dir", "4730.000,S,00815.000,W"),
    ],
)
def test_angles_in_any_spelling(headings, cells):
    log = load(f"time_s,{headings}\n0,{cells}\n")
    assert (log.latitude[0], log.longitude[0]) == pytest.approx((-47.5, -8.25))


@pytest.mark.parametrize(
    ("headings", "rows"),
    [
        ("Date,Time", "31.12.2023,23:59:59.5|01.01.2024,00:00:00|01.01.2024,00:00:01"),
        ("date,time", "311223,235959.5|010124,000000.0|010124,000001.0"),
        ("utc", "95959.50|100000.00|100001.00"),
        ("time", "59:59.5|00:00.0|00:01.0"),
        ("yy,month,day,hour,min,sec", "24,2,29,23,59,59.5|24,3,1,0,0,0|24,3,1,0,0,1"),
        ("hour,minute,second,ms", "9.0,59.0,59.0,500|10,0,0,0|10,0,1,0"),
        ("Time,ms", "09:59:59,500|10:00:00,0|10:00:01,0"),
        ("secs,nsecs", "1700000000,500000000|1700000001,0|1700000002,0"),
        ("%time", "1700000000500000000|1700000001000000000|1700000002000000000"),
        ("UnixTimeMillis", "1700000000500|1700000001000|1700000002000"),
        ("millis", "0|500|1500"),
        ("time_us", "0|500000|1500000"),
        ("Date", "2024-03-01 10:00:00.5|2024-03-01 10:00:01|2024-03-01 10:00:02"),
    ],
)
def test_times_in_other_forms_and_in_several_columns(headings, rows):
    log = load(f"{headings},hdop\n" + "".join(f"{row},1\n" for row in rows.split("|")))
    assert log.time_s.tolist() == [0, 0.5, 1.5]


ROWS = [f"{1_700_000_000 + n / 10:.1f},20,0.5,47,8" for n in range(50)]


@pytest.mark.parametrize("at", [0, 20, 49])
@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [
        (0, "0", "1 row out of order"),
        (0, "9e12", "1 row out of order"),
        (0, "", "1 row without a time"),
        (0, "#REF!", "1 row without a time"),
        (1, "ERR", "1 cell of wheel_speed_mps"),
        (1, "65535", "1 cell of wheel_speed_mps"),
        (1, "150", "1 spike in wheel_speed_mps"),
        (2, "-250", "1 spike in yaw_rate_dps"),
        (3, "inf", "1 cell of lat"),
        (4, "8,1,2", "1 damaged row"),
        (1, "2\0\0\0", "1 cell of wheel_speed_mps"),
    ],
)
def test_one_wild_cell_is_skipped_and_counted(at, column, cell, words):
    rows = [row.split(",") for row in ROWS]
    rows[at][column] = cell
    log, said = told("time,wheel_speed_mps,yaw_rate_dps,lat,lon\n" + "\n".join(map(",".join, rows)))
    assert f"Skipped {words} (line {at + 2}: " in said
    assert (len(log), 4.79 < log.time_s[-1] < 4.91) == (50 - ("row" in words), True)
    assert (np.nanmax(log.wheel_speed_mps), np.nanmin(log.yaw_rate_dps)) == (20, 0.5)


@pytest.mark.parametrize(("source", "target"), [(30, 5), (5, 30), (10, 11), (49, 0), (0, 49)])
def test_one_row_out_of_order_costs_only_itself(source, target):
    rows = ROWS.copy()
    rows.insert(target, rows.pop(source))
    log, said = told("time,speed,gz,lat,lon\n" + "\n".join(rows))
    assert (len(log), "Skipped 1 row out of order" in said) == (49, True)


@pytest.mark.parametrize("rows", [ROWS[::-1], ROWS + ROWS, ROWS[25:] + ROWS[:25]])
def test_a_log_that_is_not_sorted_is_refused(rows):
    with pytest.raises(InputError, match="sort the rows by time, or split the log there"):
        load("time,speed,gz,lat,lon\n" + "\n".join(rows))


def test_a_placeholder_for_no_reading_may_be_common():
    log, said = told("time_s,lat,lon\n0,47,8\n1,47,8\n" + "2,-999,-999\n" * 30)
    assert (np.isnan(log.latitude).sum(), "Skipped 30 cells of lat" in said) == (30, True)


KML = "<kml xmlns:gx='g'><Placemark><gx:Track>{}{}</gx:Track></Placemark></kml>".format(
    "<when>2024-03-01T10:00:00Z</when><when>2024-03-01T10:00:01Z</when>",
    "<gx:coord>8 47 400</gx:coord>" * 2,
)
ANDROID = (
    "# Raw,utcTimeMillis,Svid\n# Fix,Provider,LatitudeDegrees,LongitudeDegrees,UnixTimeMillis\n"
    "Fix,GPS,47,8,1700000000000\nRaw,1700000000500,1,2,3,4\nFix,GPS,47,8,1700000001000\n"
)
ANDROID_NMEA = ANDROID + "".join(
    f"NMEA,{gga(Epoch(n, True, 47, 8, 9, 1)).decode().strip()},170000000{n}000\n" for n in (0, 1)
)


@pytest.mark.parametrize("text", [KML, ANDROID, ANDROID_NMEA, "# t lat lon\n0  47 8\n 1 47 8 \n"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_other_kinds_of_log_packed_or_not(text, pack):
    Path("log").write_bytes(pack(text.encode()))
    log = load_log(Path("log"))
    np.testing.assert_array_equal(
        [log.time_s, log.latitude, log.longitude], [[0, 1], [47] * 2, [8] * 2]
    )
