"""Figures 7 and 8: the walks on one field."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from coordinator.mtsw import aggregation_graph
from motewalk.reproduce.charts import STYLES
from motewalk.reproduce.tables import write_csv
from motewalk.reproduce.trials import PLANNERS, Setting
from motewalk.results.plans import plan_world
from motewalk.world import World
from node_agent.energy import EnergyModel

MAPPED = {7: Setting(33), 8: Setting(32)}


def figures_7_and_8(folder: Path, seed: int) -> None:
    for number, setting in MAPPED.items():
        figure = Figure(figsize=(13, 9.4), layout="constrained")
        field, joined, *panels = figure.subplots(2, 3).flat
        world = setting.world(seed, "lp-walk")
        graph = nx.Graph(
            (link.a, link.b, {"weight": EnergyModel().hop_j(1, link.length_m)}) for link in world.links
        )
        data_nodes = [mote.address for mote in world.roster.motes if mote.overflow_bytes]
        _draw(field, world, graph.edges, "The field")
        _draw(joined, world, aggregation_graph(graph, data_nodes).edges, "Its aggregation graph")
        rows = []
        for axes, planner in zip(panels, PLANNERS[1:], strict=True):
            plan = plan_world(setting.world(seed, planner))
            hops = Counter(tuple(sorted(hop)) for walk in plan.walks for hop in pairwise(walk))
            title = f"{planner}: {plan.aggregation_j:.1f} J, or {plan.aggregation_j + plan.offload_j:.1f} J with offloading"
            _draw(
                axes,
                world,
                hops,
                title,
                STYLES[planner][0],
                [3.5 if uses > 1 else 1.3 for uses in hops.values()],
            )
            for end, marker, label in ((0, "s", "initiator"), (-1, "<", "last aggregator")):
                ends = _places(world, [walk[end] for walk in plan.walks])
                axes.scatter(
                    *ends.T, s=150, marker=marker, facecolors="none", edgecolors="black", label=label
                )
            rows += [
                {"planner": planner, "walk": index, "hop": hop, "node": node, "x_m": x_m, "y_m": y_m}
                for index, walk in enumerate(plan.walks, 1)
                for hop, (node, (x_m, y_m)) in enumerate(
                    zip(walk, _places(world, walk).tolist(), strict=True)
                )
            ]
        figure.legend(
            *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
        )
        figure.suptitle(
            f"Figure {number}. p = {setting.data_nodes}, q = {setting.q}, ρ = 0.5, seed {seed}. "
            "Thick links are crossed more than once."
        )
        figure.savefig(folder / f"figure{number}.png", dpi=110)
        write_csv(folder / f"figure{number}.csv", rows)


def _draw(
    axes: Axes,
    world: World,
    links: Iterable[Sequence[int]],
    title: str,
    colour: str = "#bbbbbb",
    widths: Sequence[float] = (0.8,),
) -> None:
    axes.add_collection(
        LineCollection([_places(world, link) for link in links], colors=colour, linewidths=widths)
    )
    for has_data, fill, label in ((True, "black", "data node"), (False, "white", "storage node")):
        nodes = [mote.address for mote in world.roster.motes if bool(mote.overflow_bytes) == has_data]
        axes.scatter(*_places(world, nodes).T, s=22, c=fill, edgecolors="black", zorder=3, label=label)
    axes.set(title=title, aspect="equal", xlim=(-30, 1030), ylim=(-30, 1030), xlabel="metres")


def _places(world: World, nodes: Sequence[int]) -> np.ndarray:
    return np.array(world.positions_m)[np.array(nodes) - 1]
