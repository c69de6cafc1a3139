"""`python -m benchmarks.no_coordinator`: how a node's traffic and state grow without a coordinator."""

from collections import Counter
from enum import Enum
from statistics import mean
from typing import Any
from unittest.mock import patch

from motewalk.inputs.fields import build_world
from motewalk.inputs.scenario import load_scenario
from motewalk.record.records import Sent
from motewalk.runs.run import simulate
from node_agent.config import NodeConfig
from node_agent.frames import MESH_FRAMES
from node_agent.mesh.distributed import messages
from node_agent.mesh.distributed.node import DistributedNode
from node_agent.net.radio import Radio
from node_agent.node import Node
from node_agent.store.storage import FlashImage, Storage

SEEDS = {50: range(1, 6), 1000: range(1, 2)}
# As these begin, the tables of the wave before are full.
SAMPLED = (messages.Connect, messages.Merge, messages.Assign, messages.Prepare)
NOT_CONTROL = (Node, NodeConfig, Radio, Storage, FlashImage)


def count_values(root: object) -> int:
    """The numbers and strings that can be reached from it, apart from the flash and the transfers."""
    seen, waiting, values = set(), [root], 0
    while waiting:
        item = waiting.pop()
        if isinstance(item, int | float | str | bytes | bytearray | Enum):
            values += 1
        elif not (id(item) in seen or isinstance(item, NOT_CONTROL) or callable(item)):
            seen.add(id(item))
            if isinstance(item, dict):
                waiting += [*item, *item.values()]
            elif isinstance(item, tuple | list | set):
                waiting += item
            else:
                waiting += getattr(item, "__dict__", {}).values()
                waiting += [getattr(item, name) for name in getattr(item, "__slots__", ())]
    return values


def measure(nodes: int, seed: int) -> tuple[float, int]:
    """The mean bytes that a node sends for control, and the largest state of any."""
    peaks: Counter[int] = Counter()

    class Measured(DistributedNode):
        def on_wave(self, message: Any) -> None:
            if isinstance(message, SAMPLED):
                peaks[self.config.address] = max(peaks[self.config.address], count_values(self))
            super().on_wave(message)

    sizes = [
        f"field.nodes={nodes}",
        f"data.nodes={nodes * 64 // 100}",
        "data.overflow=2kB",
        "node.storage=2kB",
    ]
    world = build_world(load_scenario(None, ["mission.control=none", *sizes], seed=seed))
    with patch("node_agent.mesh.distributed.node.DistributedNode", Measured):
        simulation = simulate(world)
    assert simulation.summary["outcome"] == "preserved" and not simulation.summary["violations"]
    frames = (record for _, record in simulation.trace.records() if type(record) is Sent)
    return sum(sent.size for sent in frames if sent.head[1] in MESH_FRAMES.by_kind) / nodes, max(
        peaks.values()
    )


if __name__ == "__main__":
    print("| Nodes | Control bytes sent by a node, mean | Values in the largest state |\n|---|---|---|")
    for nodes, seeds in SEEDS.items():
        sent, states = zip(*(measure(nodes, seed) for seed in seeds), strict=True)
        print(f"| {nodes:,} | {mean(sent):,.0f} | {mean(states):,.0f} |", flush=True)
