"""Writes the report of a run."""

import shlex
from collections import Counter
from pathlib import Path

from footplate._recording.reader import Recording
from footplate._report import injections, overview, stops, tables
from footplate._report.charts import charts
from footplate._report.digest import Digest
from footplate._report.figures import figures_of
from footplate._report.page import write_page
from footplate._report.remaking import remaking
from footplate._report.track import Track
from footplate._running.result import Result


def write_report(recording: Path, out: Path, result: Result | None = None) -> str:
    """Gives the recording's `problem`, if it has one. Raises InputError.

    `result` adds what no recording holds: the cost of each task, and of a frame in lockstep.
    """
    digest = Digest(Recording(recording))
    header, track, figures = digest.header, Track(digest), figures_of(digest.end)
    events = tables.events(digest, track)
    write_page(
        out,
        "run.html",
        title=": ".join(filter(None, (header.scenario, header.title))),
        verdict=overview.verdict(digest, figures, result),
        header=header,
        tiles=overview.tiles(digest, figures),
        drawing=charts(digest, track, figures),
        stops=stops.table(figures.stops or digest.own_stops.stops),
        true_stops=bool(figures.stops),
        sources=tables.sources(digest),
        check_points=tables.check_points(figures),
        wake_ups=digest.wake_ups.kept,
        wake_up_count=digest.event_counts["awake"],
        injections=injections.table(digest, track),
        events=events,
        event_kinds=Counter(event.name for event in events),
        event_count=digest.event_counts.total(),
        on_line=track.on_line,
        percentiles=tables.percentiles(digest, result),
        tasks=tables.tasks(result),
        missed_frames=result.timing.missed_deadlines if result else digest.missed_frames,
        again=remaking(digest),
        replay_command=shlex.join(["footplate", "replay", _as_argument(recording.name)]),
        set_up=tables.set_up(digest, track, figures),
    )
    return digest.problem


def place_beside(recording: Path) -> Path:
    name = "report" if recording.name == "run.mcap" else recording.stem
    return recording.with_name(f"{name}.html")


def _as_argument(name: str) -> str:
    return f"./{name}" if name.startswith("-") else name
