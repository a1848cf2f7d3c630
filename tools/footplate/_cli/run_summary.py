"""A run's result, for a person."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

from rich.text import Text

from footplate._algorithms import figures
from footplate._cli import output
from footplate._running.result import Result

if TYPE_CHECKING:
    from sim_hw.scenario import Scenario

_MAX_EVENTS = 30
_WAYS = {"lockstep": "in lockstep", "realtime": "in real time", "bench": "on the bench"}


def show(result: Result, scenario: Scenario) -> None:
    console = output.console()
    passed = result.verdict == "pass"
    heading = ": ".join(part for part in (result.scenario, scenario.title) if part)
    badge = (f" {result.verdict.upper()} ", "bold reverse " + ("green" if passed else "red"))
    for caveat in result.caveats:
        console.print(_sentence(caveat), style="bold yellow")
    console.print(Text.assemble(badge, " ", (output.plain(heading), "bold")))
    for reason in result.reasons:
        console.print(f"  {_sentence(reason)}", style="red")
    for note in result.notes:
        console.print(f"  {_sentence(note)}", style="yellow")
    if result.explanation:
        console.print(
            "\n" + textwrap.indent(output.plain(textwrap.fill(result.explanation, 96)), "  ")
        )
    console.print()
    for label, text in _rows(result, scenario):
        console.print(Text.assemble((f"  {label:<11}", "bold"), output.plain(text)))
    console.print()
    shown = [event for event in result.events if event.name != "authority"]
    lines = [output.event_line(event.time_s, event.name, event.detail) for event in shown]
    if len(lines) > _MAX_EVENTS:
        hidden = f"{'':12}... {len(lines) - _MAX_EVENTS} more; --json lists them all"
        lines[_MAX_EVENTS - 8 : -8] = [hidden]
    console.print("\n".join(lines))


def _sentence(text: str) -> str:
    return output.plain(f"{text[0].upper()}{text[1:]}.")


def _rows(result: Result, scenario: Scenario) -> list[tuple[str, str]]:
    timing = result.timing
    pace = f"{result.simulated_s:.1f} s {_WAYS[result.way]}"
    if result.way == "lockstep":
        pace += f", {result.simulated_s / max(result.wall_s, 1e-4):.0f} times real time"
    if result.seed is not None:
        pace += f"; seed {result.seed}, {scenario.driver} driver"
    frames = f"{result.cycles} frames, cost p99 {timing.compute_us.p99} us"
    if result.way != "lockstep":
        priority = "real-time priority" if timing.realtime_priority else "ordinary priority"
        frames += f", lateness p99 {timing.lateness_us.p99} us, {timing.missed_deadlines} missed"
        frames += f"; {priority}"
    ending = f"at {result.final_speed_kmh:.1f} km/h" if result.final_speed_kmh else "at rest"
    return [
        ("Run", pace),
        (
            "Train",
            f"{result.distance_m:.1f} m at up to {result.top_speed_kmh:.1f} km/h, ending {ending}",
        ),
        ("Position", _position(result)),
        *_interval(result),
        ("Protection", _protection(result)),
        *_stops(result),
        *figures.lines(result.estimator, result.supervisor),
        *_trackside(result),
        *([("Timing", frames)] if timing.tasks else []),  # another controller's is not known
        ("Judged on", result.judged),
        *([("Recording", result.recording)] if result.recording else []),
        *([("Report", result.report)] if result.report else []),
    ]


def _stops(result: Result) -> list[tuple[str, str]]:
    if not result.stops:
        return []
    error_m = max(abs(stop.error_m) for stop in result.stops)
    parts = [f"{len(result.stops)}, at most {error_m:.3f} m from the mark"]
    timed = [stop.run_s - stop.planned_s for stop in result.stops if stop.planned_s is not None]
    if timed:
        parts[0] += f" and {max(map(abs, timed)):.1f} s off the running time"
    parts.append(f"{sum(stop.energy_kwh for stop in result.stops):.1f} kWh")
    if result.max_jerk_mps3 is not None:
        parts.append(f"jerk at most {result.max_jerk_mps3:.2f} m/s3")
    return [("Stops", "; ".join(parts))]


def _trackside(result: Result) -> list[tuple[str, str]]:
    rows, share = [], result.transmitters_on_share
    if share is not None:
        rows.append(("Cable", f"its transmitters were on for {100 * share:.3g} % of the time"))
    points = result.position.check_points
    if errors_m := [abs(one.error_m) for one in points if one.error_m is not None]:
        passed = f"{len(errors_m)} of {len(points)} check points passed"
        rows.append(("Checks", f"{passed}, with an error of at most {max(errors_m):.2f} m"))
    awake_s = [event.time_s for event in result.events if event.name == "awake"]
    if awake_s:
        located_s = [one.time_s for one in result.events if one.name == "located"]
        after_s = [time_s - awake_s[-1] for time_s in located_s if time_s >= awake_s[-1]]
        rows.append(("Wake-up", f"located after {after_s[0]:.1f} s" if after_s else "not located"))
    return rows


def _position(result: Result) -> str:
    position, parts = result.position, []
    if position.max_error_m is not None:
        parts.append(
            f"error at most {position.max_error_m:.3f} m, RMS {position.rms_error_m:.3f} m"
        )
        outside = position.cycles_outside_interval
        parts.append(
            f"truth outside the interval in {outside} frames"
            if outside
            else "truth always in the interval"
        )
    if position.final_interval_m is None:
        parts.append("not located at the end")
    elif not parts:
        low_m, high_m = position.final_interval_m
        parts.append(f"{position.final_m:.2f} m at the end, between {low_m:.2f} and {high_m:.2f} m")
    return "; ".join(parts)


def _interval(result: Result) -> list[tuple[str, str]]:
    interval = result.position.interval
    if interval is None:
        return []
    widths = (
        f"half-width {interval.mean_half_width_m:.2f} m on average, "
        f"at most {interval.max_half_width_m:.2f} m"
    )
    if interval.limited_by:
        widths += f", there limited by {interval.limited_by.replace('_', ' ')}"
    within_pct = int(1000 * interval.within_etcs_share) / 10
    return [
        ("Interval", widths),
        ("", f"within ETCS's 5 m + 5 % in {within_pct:g} % of the located frames"),
    ]


def _protection(result: Result) -> str:
    protection = result.protection
    text = f"{protection.service_brakes} service and {protection.emergency_brakes} emergency brakes"
    if any(event.name == "monitor_only" for event in result.events):
        return f"monitor only, with no brake to apply; it would have given {text}"
    if protection.margin_m is None:
        return text
    side = "past" if protection.overrun_m else "short of"
    return f"{text}; {abs(protection.margin_m):.1f} m {side} the danger point"
