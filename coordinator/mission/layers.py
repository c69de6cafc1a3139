"""The blocks of one number are a layer. A block is only recoded within its layer, so each is planned as a
field with one block a node. Layers have only the nodes' room and batteries in common."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping

from coordinator.mission.inventory import Inventory, room_of, state_of
from coordinator.mission.topology import Topology
from node_agent import spans
from node_agent.control import Holding, NodeState, Status


class Layers:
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
        self.by_number = {
            number: Inventory(own, topology, reference_copies, estimate)
            for number, own in _split(statuses).items()
        }
        free = next(iter(self.by_number.values())).room
        self.room = {node: 0 if node in refusing else size for node, size in free.items()}
        for inventory in self.by_number.values():
            inventory.room = self.room
        self.waiting_bytes = sum(inventory.waiting_bytes for inventory in self.by_number.values())
        self.tried = sum(inventory.tried for inventory in self.by_number.values())

    @property
    def largest_bytes(self) -> int:
        return max(found.label.size for own in self.by_number.values() for found in own.blocks.values())


def _split(statuses: Mapping[int, Status]) -> dict[int, Mapping[int, Status]]:
    """What the nodes would have reported, had each layer been alone with the room that is free."""
    if not any(
        status.later
        or (status.own and status.own.number)
        or any(held.label.number for held in status.holdings)
        for status in statuses.values()
    ):
        return {0: statuses}
    holdings: dict[int, dict[int, list[Holding]]] = defaultdict(lambda: defaultdict(list))
    states: dict[int, dict[int, NodeState]] = defaultdict(dict)
    for node, status in statuses.items():
        for holding in status.holdings:
            holdings[holding.label.number][node].append(holding)
        for state in (state_of(status), *status.later):
            if state.own:
                states[state.own.number][node] = state
    numbers = sorted(holdings.keys() | states.keys())
    if not any(numbers):
        return {0: statuses}
    room = {node: room_of(status) for node, status in statuses.items()}

    def narrowed(status: Status, state: NodeState, held: list[Holding]) -> Status:
        stored_bytes = sum(spans.length(own) for label, own in held if label.block != status.node)
        return status._replace(
            **state._replace(epoch=status.epoch)._asdict(),
            capacity_bytes=room[status.node] + stored_bytes,
            holdings=tuple(held),
            later=(),
        )

    return {
        number: {
            node: narrowed(status, states[number].get(node, NodeState()), holdings[number][node])
            for node, status in statuses.items()
        }
        for number in numbers
    }
