"""The field as the faults have left it: which nodes can still work together, and their room."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from motewalk.analysis.final_flash import FinalFlash
from motewalk.analysis.history import History
from motewalk.inputs.fields.geometry import parts_of
from motewalk.record.records import Header, TracedLink
from node_agent.energy import EnergyModel
from node_agent.runtime.notes import Ledger

SIGNAL_BYTES = 20  # a beacon or an acknowledgement, at the most


@dataclass(frozen=True, eq=False)
class Part:
    nodes: frozenset[int]
    free_bytes: int


class Survivors:
    def __init__(self, header: Header, history: History, final_flash: FinalFlash) -> None:
        self._header, self._history, self._final_flash = header, history, final_flash
        self.alive = {node for node, ledger in history.ledgers.items() if ledger.condition == "alive"}

    def left_j(self, node: int) -> float:
        ledger = self._history.ledgers[node]
        return ledger.battery_j - sum(ledger.spent_j)

    def free_bytes(self, node: int) -> int:
        return max(0, self._header.nodes[node - 1].capacity_bytes - self._final_flash.used_bytes[node])

    def links(self) -> Iterator[TracedLink]:
        """Those between living nodes that carry frames both ways, and that no standing fault severs."""
        standing = self._history.standing.values()
        cuts = {frozenset(fault.nodes) for fault in standing if fault.kind == "cut"}
        sides = [frozenset(fault.nodes) for fault in standing if fault.kind == "partition"]
        for link in self._header.links:
            ends = frozenset((link.a, link.b))
            severed = ends in cuts or any(len(ends & side) == 1 for side in sides)
            if link.delivery_ab and link.delivery_ba and ends <= self.alive and not severed:
                yield link

    def parts(self, links: Iterable[TracedLink]) -> dict[int, Part]:
        """Each node's part, if only these links count."""
        found: dict[int, Part] = {}
        for nodes in parts_of(len(self._header.nodes), [(link.a, link.b, link.length_m) for link in links]):
            found |= dict.fromkeys(nodes, Part(frozenset(nodes), sum(map(self.free_bytes, nodes))))
        return found


def drained_nodes(header: Header, ledgers: Mapping[int, Ledger]) -> set[int]:
    """Living nodes that a fault has drained, or that cannot pay for a beacon or for one frame of data."""
    energy, lengths_m = (
        EnergyModel(header.electronics_j_per_bit, header.amplifier_j_per_bit_m2),
        defaultdict(list),
    )
    for link in header.links:
        lengths_m[link.a].append(link.length_m)
        lengths_m[link.b].append(link.length_m)
    frame_bytes = min([header.frame_bytes, *(n.overflow_bytes for n in header.nodes if n.overflow_bytes)])
    drained = set()
    for address, ledger in ledgers.items():
        node = header.nodes[address - 1]
        frame_j = energy.receive_j(frame_bytes)
        if node.overflow_bytes:
            frame_j = energy.send_j(frame_bytes, min(lengths_m[address], default=0.0))
        least_j = max(energy.send_j(SIGNAL_BYTES, header.range_m), frame_j)
        spent = ledger.battery_j - sum(ledger.spent_j) < least_j
        if ledger.condition == "alive" and (spent or ledger.battery_j < node.battery_j):
            drained.add(address)
    return drained
