"""From a tree of the forest to its token's walk: the paper's LP-Walk.

A sweep inwards and out again tells each terminal how far the tree reaches along each branch. The two that
reach farthest are the ends of the longest path. The token takes the farthest branch last, and ends there.
"""

import math

from node_agent.control import Leg, Span
from node_agent.events import TokenRouted
from node_agent.mesh.distributed.blocks import OwnBlock
from node_agent.mesh.distributed.forest import Forest
from node_agent.mesh.distributed.legs import Legs
from node_agent.mesh.distributed.messages import Claim, Edge, Kept, Reach, Tour
from node_agent.mesh.mesh import Mesh
from node_agent.mesh.messages import Key, Tally

SIZE_CLASSES = 8  # for each doubling. A small reference holds little to share, so the largest class leads
FAR = 2**48


class Walk:
    def __init__(
        self, address: int, mesh: Mesh, forest: Forest, legs: Legs, block: OwnBlock | None, high: Key
    ) -> None:
        self._address, self._mesh, self._forest, self._legs = address, mesh, forest, legs
        self._block = block
        self._branches = {far: edge for far, edge in forest.branches.items() if edge.key <= high}
        self._reach: dict[int, Reach] = {}
        self._swept: set[int] = set()
        self._rank: Key = ()
        self._came_from: int | None = None  # 0 at the initiator
        self._one_way = True
        self._unvisited: list[int] = []

    def again(self, block: OwnBlock | None) -> None:
        """Be ready to plot the same walk for another block."""
        self._block, self._came_from = block, None

    def count(self) -> Tally:
        """Blocks that could shrink, edges, and what those are expected to save."""
        own = [edge.saving_bytes for far, edge in self._branches.items() if self._address < far]
        return Tally((int(self._forest.shrinks), len(own), sum(own))) if self._branches else Tally()

    def sweep(self) -> None:
        for far, edge in self._branches.items():
            others = self._branches.keys() - {far}
            if far not in self._swept and others <= self._reach.keys():
                self._swept.add(far)
                farthest = max((self._reach[other].cost for other in others), default=0)
                room_bytes = edge.room_bytes + sum(self._reach[other].room_bytes for other in others)
                self._forest.send([edge], Reach(edge.key[0] + farthest, room_bytes))

    def on_reach(self, origin: int, reach: Reach) -> None:
        self._reach[origin] = reach
        self.sweep()

    def vote(self, room_bytes: int, price: int | None) -> None:
        """Of a path's two ends the one nearer to room wins, since its block stays large.

        If the walk itself can keep more of the token than a recode would save, the farther one wins.
        """
        block = self._block
        if block and self._branches and block.need_bytes <= room_bytes:
            first_hops = (edge.path[1] for edge in self._branches.values())
            if any(self._legs.can_send(block.label.size, neighbour) for neighbour in first_hops):
                smallness = 64 * SIZE_CLASSES - int(SIZE_CLASSES * math.log2(block.label.size))
                shortness = max(0, FAR - max(self._reach.values()).cost)
                kept = sum(reach.room_bytes for reach in self._reach.values()) > block.saving_bytes
                distance = max(0, FAR - (price or 0)) if kept else price or 0
                self.on_claim(0, (int(self._forest.shrinks), smallness, shortness, distance, self._address))

    def on_claim(self, origin: int, rank: Key) -> None:
        if not self._rank or rank < self._rank:
            self._rank = rank
            self._forest.send((edge for far, edge in self._branches.items() if far != origin), Claim(rank))

    def plot(self) -> None:
        if self._block and self._rank[-1:] == (self._address,):
            label, transfer = self._block.label, self._legs.new_transfer()
            kept_bytes = label.size if self._block.stored_bytes else 0
            self._mesh.waves.add(Tally((1,)))
            self.on_tour(0, Tour(transfer, 0, label, kept_bytes, 0, (), True))

    def on_tour(self, sender: int, tour: Tour) -> None:
        label, legs = tour.label, self._legs
        size = 0 if label.block == self._address else legs.reserve(label.size - tour.kept_bytes)
        keeps = (Span(tour.kept_bytes, tour.kept_bytes + size),) if size else ()
        first_visit = not tour.ahead and self._came_from is None
        if first_visit:
            self._came_from, self._one_way = tour.origin, tour.one_way
            self._unvisited = sorted(
                self._branches.keys() - {tour.origin}, key=lambda far: -self._reach[far].cost
            )
        if not tour.ahead and (edge := self._next_edge()):
            one_way = self._one_way and not self._unvisited
            tour = tour._replace(origin=self._address, ahead=edge.path[1:], one_way=one_way)
        after = tour.ahead[0] if tour.ahead else 0
        recode = first_visit and bool(sender) and self._forest.shrinks
        whole = Span(0, label.size)
        legs.add(Leg(tour.transfer, tour.position, sender, after, label, whole, True, recode, keeps, False))
        legs.tell(TokenRouted(self._mesh.epoch, tour.transfer, self._address, after, label))
        kept_bytes = tour.kept_bytes + size
        if after:
            onward = tour._replace(position=tour.position + 1, kept_bytes=kept_bytes, ahead=tour.ahead[1:])
            self._mesh.send_in_wave(after, onward)
        else:
            self.on_kept(kept_bytes)

    def on_kept(self, kept_bytes: int) -> None:
        """It counts only once the token has got through. A failure ends the epoch, and this knowledge."""
        if self._came_from:
            self._forest.send([self._branches[self._came_from]], Kept(kept_bytes))
        elif self._block and kept_bytes and not self._block.stored_bytes:
            self._block.elsewhere = (Span(0, kept_bytes),)

    def _next_edge(self) -> Edge | None:
        if self._unvisited:
            return self._branches[self._unvisited.pop()]
        return None if self._one_way else self._branches[self._came_from or 0]
