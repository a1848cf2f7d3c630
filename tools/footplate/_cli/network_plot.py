"""The picture of `locate` on a network: a map with the fixes and the path, and the figures."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from footplate._cli import plots
from footplate._logs.locating import SURE, LocatingOnNetwork
from footplate._logs.tracker import NetworkPlace, Place

_MARGIN_DEG = 0.001  # about 100 m


def _figures(place: Place | None) -> tuple[float, ...]:
    if not isinstance(place, NetworkPlace):
        return (math.nan,) * 4
    return place.position_m, place.min_m, place.max_m, place.confidence


def draw(
    path: Path, title: str, located: LocatingOnNetwork, rows: Sequence[tuple[float, Place | None]]
) -> None:
    from matplotlib.collections import LineCollection

    network, (passages, _), (north, east) = located.network, located.path(), located.fixes()
    time_s, position_m, min_m, max_m, confidence = np.array(
        [(at_s, *_figures(place)) for at_s, place in rows]
    ).T
    with plots.figure(path, title) as drawing:
        axes = drawing.subplot_mosaic(
            [["map", "along"], ["map", "around"], ["map", "sure"]], width_ratios=(3, 2)
        )
        ground = axes["map"]
        layers = (
            ("network", "0.7", 0.6, list(range(len(network.elements)))),
            ("path", "tab:blue", 3.0, [p.entry.element for p in passages if p.confidence >= SURE]),
            (
                f"path, confidence under {SURE}",
                "tab:orange",
                3.0,
                [p.entry.element for p in passages if p.confidence < SURE],
            ),
        )
        for label, colour, width, indices in (layer for layer in layers if layer[3]):
            lines = [network.elements[index].points[:, ::-1] for index in indices]
            ground.add_collection(
                LineCollection(lines, colors=colour, linewidths=width, label=label),
                autolim=not passages or label != "network",
            )
        ground.plot(east, north, ".", color="tab:red", markersize=1, label="fixes", zorder=3)
        ground.plot(east[:1], north[:1], "ko", fillstyle="none", label="first fix", zorder=4)
        ground.update_datalim(ground.dataLim.padded(_MARGIN_DEG).corners())
        ground.autoscale_view()
        ground.set_aspect(1 / math.cos(math.radians(float(np.median(north)))), "datalim")
        ground.ticklabel_format(useOffset=False)
        ground.locator_params(nbins=5)
        ground.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
        axes["along"].plot(time_s, position_m, linewidth=1)
        axes["around"].fill_between(time_s, min_m - position_m, max_m - position_m, alpha=0.3)
        axes["sure"].plot(time_s, confidence, linewidth=1)
        axes["along"].set(ylabel="Position (m)")
        axes["around"].set(ylabel="Interval about\nthe position (m)")
        axes["sure"].set(xlabel="Time (s)", ylabel="Confidence", ylim=(-0.03, 1.03))
        for name in ("along", "around", "sure"):
            panel, lost = axes[name], np.isnan(position_m)
            frame = panel.get_xaxis_transform()
            shade = panel.fill_between(time_s, 0, 1, lost, color="0.88", transform=frame)
            panel.grid(alpha=0.3)
            if name != "sure":
                panel.sharex(axes["sure"])
                panel.tick_params(labelbottom=False)
            elif lost.any():
                shade.set_label("no position")
        drawing.legend(loc="outside lower center", ncols=6)
