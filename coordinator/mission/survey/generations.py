"""The blocks of one number are a generation, and a block is only recoded within its generation.

So each is planned as a field with one block a node. They have only the nodes' room and batteries in common.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping

from coordinator.mission.survey.inventory import Field, Inventory, room_of
from coordinator.mission.survey.topology import Topology
from node_agent.control import Holding, NodeState, Status


class Generations:
    """An inventory for each number that is in the field. Each sees all the free room as its own."""

    def __init__(
        self,
        statuses: Mapping[int, Status],
        topology: Topology,
        reference_copies: int,
        estimate: Callable[[int], int],
        refusing: Collection[int] = (),
    ) -> None:
        self.statuses = statuses
        self.topology = topology
        self.room = {node: 0 if node in refusing else room_of(status) for node, status in statuses.items()}
        holdings: dict[int, list[tuple[int, Holding]]] = defaultdict(list)
        states: dict[int, dict[int, NodeState]] = defaultdict(dict)
        for node, status in statuses.items():
            for holding in status.holdings:
                holdings[holding.label.number].append((node, holding))
            first = NodeState(status.epoch, status.own, status.pinned, status.declined, status.height)
            for state in (first, *status.later):
                if state.own:
                    states[state.own.number][node] = state
        field = Field(statuses, topology, self.room, reference_copies)
        self.by_number = {
            number: Inventory(field, states[number], holdings[number], estimate)
            for number in sorted(holdings.keys() | states.keys()) or [0]
        }
        self.waiting_bytes = sum(inventory.waiting_bytes for inventory in self.by_number.values())
        self.tried = sum(inventory.tried for inventory in self.by_number.values())

    @property
    def largest_bytes(self) -> int:
        return max(found.label.size for own in self.by_number.values() for found in own.blocks.values())
