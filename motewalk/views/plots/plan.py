"""A plan as a figure: the walks beside the offloading. Both read in grey as well."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from coordinator.mission.events import PlanMade
from motewalk.base.names import printable
from motewalk.base.units import counted, energy_text, size_text
from motewalk.record.records import Header
from motewalk.views.plots.labels import place_labels
from motewalk.views.plots.layout import Points, has_positions, lay_out
from motewalk.views.plots.saving import figure_for

WALK, OFFLOAD, LINK = "#5a3fc0", "#0b7f94", "#d5d9e0"
# Marker, face, edge and relative size.
ROLES = {
    "storage node": ("s", "white", "#566070", 0.85),
    "data node": ("o", "#f5c15c", "#566070", 1.0),
    "aggregator": ("o", WALK, "white", 1.15),
    "initiator": ("D", "#f5c15c", "black", 1.1),
    "stranded": ("X", "#c2310e", "white", 1.4),
}
WIDTH_IN = 7.2  # two columns of a journal
MOST_NAMED = 60


def plot_plan(header: Header, plan: PlanMade, path: Path) -> None:
    points = lay_out(header)
    walked = Counter(hop for walk in plan.walks for hop in pairwise(walk))
    moved: Counter[tuple[int, int]] = Counter()
    for move in plan.moves:
        moved.update(dict.fromkeys(pairwise(move.path), move.size))
    panels = []
    if walked or not moved:
        walks = f"{counted(len(plan.walks), 'walk')}, {counted(len(plan.aggregators), 'aggregator')}"
        panels.append((f"{walks}: {energy_text(plan.aggregation_j)}", dict.fromkeys(walked, 0.7), WALK))
    if moved:
        most = max(moved.values())
        size = size_text(sum(move.size for move in plan.moves if len(move.path) > 1))
        shares = {hop: size / most for hop, size in moved.items()}
        panels.append((f"Offloading {size}: {energy_text(plan.offload_j)}", shares, OFFLOAD))

    extent = np.ptp(points, axis=0)
    extent = np.maximum(extent, 0.15 * extent.max() or 1)
    shape = float(np.clip(extent[1] / extent[0], 0.2, 1.6))
    stacked = shape < 0.45
    panel_in = WIDTH_IN if stacked else WIDTH_IN / 2 if len(panels) > 1 else 5.0
    rows, columns = (len(panels), 1) if stacked else (1, len(panels))
    roles = _roles(header, plan)
    marker_pt = float(np.clip(12 * panel_in * np.sqrt(shape / len(points)), 1.1, 8))
    with figure_for(path, columns * panel_in, rows * ((panel_in - 0.5) * shape + 0.7) + 0.6) as figure:
        grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
        for axes, (title, shares, colour) in zip(grid.flat, panels, strict=True):
            axes.set_title(title)
            _draw_field(axes, header, points, roles, marker_pt)
            _draw_hops(axes, points, shares, colour, marker_pt)
            if len(points) <= MOST_NAMED:
                _draw_names(axes, header, points, shares, marker_pt)
            _frame(axes, header, points, extent)
        field = f"{counted(plan.nodes, 'node')}, {counted(plan.links, 'link')}"
        figure.suptitle(f"{plan.planner} plan for {field}", fontweight="bold")
        keys = [
            Line2D([], [], linestyle="", marker=marker, mfc=face, mec=edge, ms=7 * scale, label=role)
            for role, (marker, face, edge, scale) in ROLES.items()
            if role in roles
        ]
        figure.legend(handles=keys, loc="outside lower center", ncols=5, handletextpad=0, columnspacing=0.8)


def _roles(header: Header, plan: PlanMade) -> list[str]:
    roles = ["data node" if node.overflow_bytes else "storage node" for node in header.nodes]
    initiators = [walk[0] for walk in plan.walks]
    for role, addresses in zip(list(ROLES)[2:], (plan.aggregators, initiators, plan.stranded), strict=True):
        for address in addresses:
            roles[address - 1] = role
    return roles


def _draw_field(axes: Axes, header: Header, points: Points, roles: list[str], marker_pt: float) -> None:
    links = [points[[link.a - 1, link.b - 1]] for link in header.links]
    axes.add_collection(LineCollection(links, colors=LINK, linewidths=marker_pt / 14, zorder=1))
    for role, (marker, face, edge, scale) in ROLES.items():
        x, y = points[np.equal(roles, role)].T
        size = marker_pt * scale
        axes.plot(x, y, linestyle="", marker=marker, mfc=face, mec=edge, ms=size, mew=size / 11, zorder=3)


def _draw_names(
    axes: Axes, header: Header, points: Points, hops: Iterable[tuple[int, int]], marker_pt: float
) -> None:
    point, font_pt = _point_length(points) or 1, min(8, 0.9 * marker_pt)
    names = [printable(node.name) for node in header.nodes]
    names = [name if len(name) <= 14 else f"{name[:7]}…{name[-6:]}" for name in names]
    sizes = font_pt * np.array([(0.64 * len(name), 0.9) for name in names])
    nodes = points / point
    lines = np.array([np.linspace(nodes[a - 1], nodes[b - 1], 24) for a, b in hops]).reshape(-1, 2)
    offsets = place_labels(nodes, sizes, lines, marker_pt) - nodes
    style: dict[str, Any] = {"ha": "center", "va": "center_baseline", "fontsize": font_pt, "zorder": 4}
    for name, place, offset in zip(names, points, offsets, strict=True):
        axes.annotate(name, tuple(place), tuple(offset), textcoords="offset points", **style)


def _point_length(points: Points) -> float:
    """Roughly how much of the field one typographic point covers."""
    return float(np.ptp(points, axis=0).max() / (0.8 * 72 * WIDTH_IN / 2))


def _draw_hops(
    axes: Axes, points: Points, shares: Mapping[tuple[int, int], float], colour: str, marker_pt: float
) -> None:
    """A hop that is also made the other way keeps to its right, so that both show."""
    if not shares:
        return
    ends = points[np.array(list(shares)) - 1]
    along = ends[:, 1] - ends[:, 0]
    lengths = np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-12)
    ahead = along / lengths
    point = _point_length(points)
    both_ways = np.array([[(b, a) in shares] for a, b in shares])
    ends += (both_ways * ahead[:, ::-1] * [1, -1] * 0.28 * marker_pt * point)[:, None]
    widths = marker_pt * (0.07 + 0.17 * np.sqrt(list(shares.values()))) + 0.15
    axes.add_collection(LineCollection(list(ends), colors=colour, linewidths=widths, zorder=2))
    roomy = lengths[:, 0] > 2.2 * marker_pt * point
    (x, y), (u, v) = ends[roomy].mean(axis=1).T, ahead[roomy].T
    head_in = 1.1 * marker_pt / 72
    # An arrow as long as its head is a head alone.
    shape: dict[str, Any] = {"width": head_in / 5, "headwidth": 4, "headlength": 5, "headaxislength": 4.4}
    axes.quiver(x, y, u, v, color=colour, pivot="mid", units="inches", scale=1 / head_in, zorder=2, **shape)


def _frame(axes: Axes, header: Header, points: Points, extent: Points) -> None:
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    low, high = (centre + sign * (extent / 2 + 0.08 * extent.max()) for sign in (-1, 1))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    if has_positions(header):
        axes.set(xlabel="x (m)", ylabel="y (m)")
        axes.label_outer()
    else:
        axes.set(xticks=[], yticks=[], xlabel="no positions: placed by links")
        axes.spines[:].set_visible(False)
