"""The interval's half-width beside the ETCS line: the meter, the result and the report."""

from pathlib import Path
from types import SimpleNamespace

import pytest
from msgspec import structs

from browser import chromium_page, overflowing
from firmware_py.model.line import BaliseGroup
from footplate._running.verdict import Judge, interval_figures
from running import cli, messages, scenario
from sim_hw.referee.width import EtcsLine, WidthMeter

GROUPS = BaliseGroup(position_m=100, group=1, count=3), BaliseGroup(position_m=400, group=2)
LINE = structs.replace(scenario().line, balise=GROUPS)


def state(half_m, limited_by="slip", located=True, **others):
    ends = {"min_m": -half_m, "max_m": half_m}
    return SimpleNamespace(located=located, far_cab=False, limited_by=limited_by, **ends, **others)


@pytest.mark.parametrize(
    ("direction", "runs_m"),
    [
        (1, {10: 0, 109: 99, 112: 2, 400: 290, 424: 20, 414: 30}),
        (-1, {500: 0, 397: 103, 390: 6, 97: 299, 90: 6}),
    ],
)
def test_the_line_counts_from_where_the_antenna_left_the_last_group(direction, runs_m):
    etcs = EtcsLine(LINE, direction, antenna_m=4, length_m=80)
    allowed_m = [etcs.allowed_m(at_m, False) for at_m in runs_m]
    assert allowed_m == pytest.approx([5 + 0.05 * run_m for run_m in runs_m.values()])


def test_a_change_of_cab_neither_adds_to_the_distance_nor_passes_a_group():
    etcs = EtcsLine(LINE, 1, antenna_m=4, length_m=80)
    places = [
        (350, False),
        (444, False),
        (364, True),
        (344, True),
        (4, True),
    ]  # the antenna is then 76 m back
    assert [etcs.allowed_m(*place) for place in places] == pytest.approx([5, 7, 7, 8, 6])


def test_only_located_frames_count_and_the_share_is_rounded_down():
    meter = WidthMeter(EtcsLine(LINE, 1, 0, 80))
    meter.add(state(50, located=False), 0)
    assert interval_figures(meter) is None
    for half_m, name, at_m in ((6, "balise", 20), (9, "slip", 60), (3, "balise", 80)):
        meter.add(state(half_m, name), at_m)
    assert structs.asdict(interval_figures(meter)) == {
        "mean_half_width_m": 6,
        "max_half_width_m": 9,
        "etcs_at_max_m": 8,
        "within_etcs_share": 0.6666,
        "limited_by": "slip",
        "limited_by_shares": {"balise": 0.6667, "slip": 0.3333},
    }


def test_on_a_bench_the_estimate_gives_the_distance():
    judge = Judge(scenario(line=LINE), simulated=False, antenna_m=4)
    for half_m, at_m in ((1, 300), (7, 424)):
        judge.add_frame(state(half_m, position_m=at_m, speed_mps=1, time_ns=0, mode=""), [])
    interval = judge.position().interval
    assert (interval.etcs_at_max_m, interval.within_etcs_share) == (6, 0.5)


def test_the_result_and_the_report_agree_with_the_recording():
    (result,) = cli("run", "--duration", 15, "--out", "out", "--json").records
    states = [one for one in messages(result["recording"], "/state") if one["located"]]
    halves_m = [(one["max_m"] - one["min_m"]) / 2 for one in states]
    interval = result["position"]["interval"]
    assert interval["max_half_width_m"] == pytest.approx(max(halves_m), abs=1e-4)
    assert interval["max_half_width_m"] > 10 * result["position"]["max_error_m"]
    share = interval["within_etcs_share"]
    assert 0 < sum(half_m <= 5 for half_m in halves_m) / len(halves_m) <= share + 1e-4 < 1
    with chromium_page() as page:
        page.goto(Path(result["report"]).resolve().as_uri())
        tiles = page.inner_text(".tiles")
        assert f"{max(halves_m):.2f} m" in tiles
        assert f"ETCS line in {int(1000 * share) / 10:g} %" in tiles
        for style in ("speed", "permitted"):
            assert page.get_attribute(f"#width svg[role=img] .line.{style}", "d").count("L") > 20
        assert overflowing(page) == []
