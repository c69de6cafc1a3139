"""What became of each block, and why."""

from collections.abc import Mapping
from dataclasses import dataclass

from coordinator.mission.topology import SeenLink, Topology
from motewalk.collector import Collector, Rebuilt
from motewalk.results.history import History
from motewalk.trace.records import Header, TracedNode
from motewalk.units import counted
from node_agent import spans
from node_agent.storage import FlashImage


@dataclass(frozen=True, slots=True)
class Fate:
    block: int
    state: str  # "stored", "stranded" or "lost"
    size: int  # in its last form
    reference: int
    cause: str | None


def find_fates(header: Header, history: History, images: Mapping[int, FlashImage]) -> list[Fate]:
    collector = Collector(images)
    alive = [address for address, ledger in history.ledgers.items() if ledger.condition == "alive"]
    topology = Topology(
        alive, [SeenLink(*link) for link in header.links if link.delivery_ab and link.delivery_ba]
    )
    parts = topology.parts()
    rooms = {
        part: sum(
            header.nodes[node - 1].capacity_bytes - history.ledgers[node].stored_bytes for node in nodes
        )
        for part, nodes in parts.items()
    }

    def stranding(node: TracedNode, rebuilt: Rebuilt) -> str:
        label = rebuilt.label
        waiting = (
            spans.length(images[node.address].spans_of(label)) if label and node.address in images else 0
        )
        if label and label.reference and not waiting:
            return f"its reference, {header.nodes[label.reference - 1].name}, has no home"
        if history.ended is None or history.ended.reason != "rested":
            return "the run stopped before it was offloaded"
        if history.ledgers[node.address].condition != "alive":
            return f"its node is {history.ledgers[node.address].condition}"
        part = topology.part_of(node.address)
        if rooms[part] >= waiting:
            return "the batteries or the links could not carry it to the room that is left"
        if len(parts) > 1:
            return f"it is cut off in a part of {counted(len(parts[part]), 'node')} that has no room for it"
        return "the field has no room for it"

    fates = []
    for node in (node for node in header.nodes if node.overflow_bytes):
        rebuilt = collector.rebuild(node.address)
        size, reference = (
            (rebuilt.label.size, rebuilt.label.reference) if rebuilt.label else (node.overflow_bytes, 0)
        )
        if rebuilt.data is None:
            fates.append(Fate(node.address, "lost", size, reference, rebuilt.flaw))
        elif rebuilt.homed:
            fates.append(Fate(node.address, "stored", size, reference, None))
        else:
            fates.append(Fate(node.address, "stranded", size, reference, stranding(node, rebuilt)))
    return fates
