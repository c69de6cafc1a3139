"""How seldom the collector could come, and how little flash would do, without a block being dropped.

Both follow from the sizes of the blocks that were sensed, and leave faults and batteries aside. Nodes that
can offload share their flash within each connected part. There, the waiting blocks' room is kept as a margin.
"""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

from coordinator.mission.survey.topology import SeenLink, Topology
from motewalk.analysis.block_results import BlockResult
from motewalk.record.records import Header
from motewalk.record.sensing_records import Sensed, TracedSensing
from node_agent.policy.links import USABLE_DELIVERY

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class _Load(NamedTuple):
    """What a group of nodes that share their flash had to store."""

    nodes: list[int]
    numbers: "NDArray[np.int64]"
    totals: "NDArray[np.float64]"  # of the blocks before each of those numbers, and at last of all
    waiting: int  # periods that need no room


class Sizing:
    def __init__(self, header: Header, sensing: TracedSensing) -> None:
        self._header, self._sensing = header, sensing
        links = (SeenLink(*link[:5]) for link in header.links if min(link[3:5]) >= USABLE_DELIVERY)
        self._topology = Topology(range(1, len(header.nodes) + 1), () if sensing.policy == "keep" else links)
        # By part, for each period: its number, its bytes, and those of them that are in no reference.
        self._periods: dict[int, array[int]] = defaultdict(lambda: array("q"))
        self._visits = [0]  # the first number that each has not seen
        self._tried_bytes = self._saved_bytes = 0

    def on_sensed(self, sensed: Sensed) -> None:
        sizes = defaultdict(list)
        for block in sensed.blocks:
            sizes[self._topology.part_of(block.label.block)].append(block.label.size)
        for part, own in sizes.items():
            self._periods[part].extend((sensed.number, sum(own), sum(own) - max(own)))

    def on_visit(self, below: int) -> None:
        self._visits.append(below)

    def on_results(self, sensed: Sensed, results: Mapping[int, BlockResult]) -> None:
        if any(result.reference for result in results.values()):
            sizes = {label.block: label.size for label, *_ in sensed.blocks if label.block in results}
            self._tried_bytes += sum(sizes.values()) - max(sizes.values())
            self._saved_bytes += sum(size - results[node].size for node, size in sizes.items())

    def longest_interval_s(self) -> float | None:
        """Wherever in the run it begins. Beyond the run's length, at the run's mean rate."""
        import numpy as np

        periods = []
        for nodes, numbers, totals, waiting in self._loads():
            room_bytes = sum(self._header.nodes[node - 1].capacity_bytes for node in nodes)
            first_dropped = np.searchsorted(totals, totals[:-1] + room_bytes, side="right") - 1 + waiting
            within = first_dropped < len(numbers)
            if within.any():
                periods.append(int((numbers[first_dropped[within]] - numbers[within]).min()))
            else:
                span = int(numbers[-1]) + 1
                periods.append(max(span, int(room_bytes * span / totals[-1]) + waiting))
        return max(1, min(periods)) * self._sensing.every_s if periods else None

    def least_storage_bytes(self) -> int:
        """On every node, with the visits as they came."""
        import numpy as np

        least_bytes = 0
        for nodes, numbers, totals, waiting in self._loads():
            edges = np.searchsorted(numbers, [*self._visits, numbers[-1] + 1])
            needs = totals[np.maximum(edges[:-1], edges[1:] - waiting)] - totals[edges[:-1]]
            least_bytes = max(least_bytes, math.ceil(needs.max() / len(nodes)))
        return least_bytes

    def _loads(self) -> Iterator[_Load]:
        import numpy as np

        parts = self._topology.parts()
        for part, periods in self._periods.items():
            numbers, sizes, shrinkable = np.array(periods).reshape(-1, 3).T
            totals = np.cumsum([0.0, *(sizes - shrinkable * self._saving())])
            yield _Load(parts[part], numbers, totals, waiting=len(parts[part]) == 1)

    def _saving(self) -> float:
        """Of real blocks, only what this run's recodes have shown."""
        sensing = self._sensing
        if sensing.policy != "aggregate":
            return 0.0
        if self._header.generated:
            return math.floor(sensing.correlation * sensing.largest_bytes + 1e-9) / sensing.largest_bytes
        return self._saved_bytes / max(1, self._tried_bytes)
