"""Messages to any node of the tree, by its index. A node needs only the range of indexes under each child."""

from typing import Any

from node_agent.mesh.distributed.messages import MESSAGES, Addressed, Indexed, Subtree
from node_agent.mesh.mesh import Mesh


class Directory:
    def __init__(self, mesh: Mesh) -> None:
        self.place = self.nodes = 0
        self.inbox: list[Any] = []  # what has come for this node
        self._mesh = mesh
        self._subtrees: dict[int, int] = {}

    def enumerate(self) -> None:
        tree = self._mesh.tree
        if self._subtrees.keys() == tree.children:
            nodes = 1 + sum(self._subtrees.values())
            if tree.parent:
                self._mesh.send_in_wave(tree.parent, Subtree(nodes))
            else:
                self.on_indexed(Indexed(0, nodes))

    def on_subtree(self, child: int, nodes: int) -> None:
        self._subtrees[child] = nodes
        self.enumerate()

    def on_indexed(self, indexed: Indexed) -> None:
        self.place, self.nodes = indexed
        first = self.place + 1
        for child, nodes in self._subtrees.items():
            self._mesh.send_in_wave(child, Indexed(first, self.nodes))
            first += nodes

    def towards(self, place: int) -> int:
        """The next node on the way, or 0 if it is this one."""
        offset = place - self.place
        for neighbour, nodes in ((0, 1), *self._subtrees.items()):
            if 0 <= offset < nodes:
                return neighbour
            offset -= nodes
        return self._mesh.tree.parent

    def send(self, place: int, message: Any) -> None:
        self.on_addressed(Addressed(place, MESSAGES.encode(message)))

    def on_addressed(self, addressed: Addressed) -> None:
        if neighbour := self.towards(addressed.place):
            self._mesh.send_in_wave(neighbour, addressed)
        else:
            self.inbox.append(MESSAGES.decode(addressed.body))

    def registrar_of(self, block: int, number: int) -> int:
        return (block + number) % self.nodes
