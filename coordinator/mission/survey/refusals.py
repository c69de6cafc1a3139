"""Finds holders whose flash takes no writes. A node says only that its work failed, and not why."""

from collections.abc import Mapping

from coordinator.mission.config import MissionConfig
from coordinator.mission.survey.inventory import room_of
from node_agent.control import Carry, Progress, Status


class Refusals:
    def __init__(self) -> None:
        self.holders: set[int] = set()
        self._suspects: dict[int, tuple[int, float]] = {}  # the room before the work, and a frame's cost

    def note(self, order: Carry, answer: Progress, before: Status, config: MissionConfig) -> None:
        """Suspect a node that was to store others' bytes, has failed, and blames no link."""
        holds = any(leg.keeps and leg.label.block != order.node for leg in order.legs)
        if holds and answer.failed and not answer.broken:
            size = min(order.chunk_bytes, max(leg.span.end - leg.span.start for leg in order.legs))
            header_bytes = config.frame_bytes - order.chunk_bytes
            frame_j = config.energy.hop_j(size + 2 * header_bytes, max(peer.length_m for peer in order.peers))
            self._suspects[order.node] = (room_of(before), frame_j)

    def judge(self, statuses: Mapping[int, Status]) -> set[int]:
        """The suspects that have stored nothing, and whose battery is not the reason."""
        found = {
            node
            for node, (room_bytes, frame_j) in self._suspects.items()
            if node in statuses
            and room_of(statuses[node]) == room_bytes
            and statuses[node].battery_j >= frame_j
        }
        self._suspects.clear()
        self.holders |= found
        return found
