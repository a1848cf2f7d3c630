"""The top of a report: the verdict, its reasons and the main figures."""

import math

from footplate._report import stops, wording
from footplate._report.digest import Digest
from footplate._report.figures import Figures
from footplate._report.page import Tile, Verdict
from footplate._running.result import Result

_WAYS = {"lockstep": "in lockstep", "realtime": "in real time", "bench": "on the bench"}
_KEPT_SHORT = "the train kept short of the danger point and within its speed margins"
_SAFE = f"{_KEPT_SHORT}, and its true position never left the controller's interval"
_PASSES = {
    "safety": [_SAFE, "no expectations were judged"],
    "safety and expectations": [_SAFE, "the run did all that its scenario expects"],
    "operation": [
        "the controller passed its self-test and ran to the end",
        "on a bench the truth is unknown, so safety was not judged",
    ],
}


def verdict(digest: Digest, figures: Figures, result: Result | None) -> Verdict:
    flaws = [
        f"{gap.messages} messages are missing from {gap.time_ns / 1e9:.2f} to "
        f"{gap.until_ns / 1e9:.2f} s, because the disk was slow"
        for gap in digest.gaps
    ]
    if digest.problem:
        flaws.append(
            f"the recording {digest.problem}, so this report ends at {digest.time_s:.2f} s"
        )
    ending = result or digest.end
    if ending is None:
        word, tone, reasons = "No verdict", "doubt", []
    elif ending.verdict == "pass" and not digest.gaps:  # `run` fails a recording with a gap
        word, tone = "Pass", "good"
        reasons = _PASSES.get(result.judged if result else figures.judged, ["no check failed"])
        if digest.header.other_controller and not digest.sources:
            reasons = [_KEPT_SHORT if text == _SAFE else text for text in reasons]
    else:
        word, tone, reasons = "Fail", "bad", ending.reasons
    remarks = result or figures
    return Verdict(
        word,
        tone,
        [wording.sentence(text) for text in (*reasons, *remarks.notes, *flaws)],
        tuple(map(wording.sentence, remarks.caveats)),
    )


def tiles(digest: Digest, figures: Figures) -> list[Tile]:
    header = digest.header
    distance_m = digest.distance_m if figures.distance_m is None else figures.distance_m
    motion = f"at up to {figures.top_speed_kmh or digest.top_kmh:.1f} km/h"
    if (final_kmh := figures.final_speed_kmh) is not None:
        motion += f", ending at {final_kmh:.1f} km/h" if final_kmh else ", ending at rest"
    frames = f"{wording.counted(digest.rows.count, 'frame')} {_WAYS.get(header.way, header.way)}"
    return [
        Tile("Time", wording.duration(figures.simulated_s or digest.time_s), frames),
        Tile("Distance", wording.length(distance_m), motion),
        *stops.tiles(
            figures.stops or digest.own_stops.stops,
            len(header.configuration.mission.calls) * any(digest.words["by"]),
            digest.energy_kwh,
            distance_m,
        ),
        _position(digest, figures),
        *digest.widths.tiles(),
        _interventions(digest),
        *_danger_point(figures),
        *(wake_up.tile() for wake_up in digest.wake_ups.kept[-1:]),
    ]


def _position(digest: Digest, figures: Figures) -> Tile:
    position, uses = figures.position, digest.sources.values()
    if position.max_error_m is not None:
        outside = position.cycles_outside_interval or 0
        held = f"outside the interval in {wording.counted(outside, 'frame')}"
        note = f"RMS {wording.number(position.rms_error_m, '.3f')} m, "
        note += held if outside else "always inside the interval"
        return Tile("Largest error", f"{position.max_error_m:.3f} m", note, "bad" * bool(outside))
    if errors_m := [use.max_error_m for use in uses if math.isfinite(use.max_error_m)]:
        return Tile("Largest error", f"{max(errors_m):.3f} m", "as far as the recording goes")
    if position.final_m is not None and position.final_interval_m:
        note = "between {:.2f} and {:.2f} m".format(*position.final_interval_m)
        return Tile("Final position", f"{position.final_m:.2f} m", note)
    if uses:
        return Tile("Position", "Located", "by " + ", ".join(digest.sources))
    return Tile("Position", "Not located", "in any frame")


def _interventions(digest: Digest) -> Tile:
    counts = digest.event_counts
    service, emergency = counts["service_brake"], counts["emergency_brake"]
    note = f"{service} service, {emergency} emergency"
    if counts["monitor_only"]:
        note += "; monitor only, with no brake to apply"
    return Tile("Interventions", str(service + emergency), note)


def _danger_point(figures: Figures) -> list[Tile]:
    overrun_m, margin_m = figures.protection.overrun_m, figures.protection.margin_m
    if overrun_m:
        return [Tile("Danger point", wording.length(overrun_m), "past it", "bad")]
    if margin_m is None:
        return []
    return [Tile("Danger point", wording.length(margin_m), "short of it, at the nearest")]
