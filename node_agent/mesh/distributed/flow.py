"""Offloading as a min-cost flow, by successive shortest paths from all sources at once.

Free room has the price 0, and every other node's is that of its cheapest way there. Bytes are booked along
those ways. Taking a booking back refunds its cost, so later bytes can displace earlier ones, and the flow
ends as the cheapest there is. A node keeps only its neighbours' prices and the bytes booked on each link.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from node_agent.control import Holding, Span
from node_agent.mesh.distributed.legs import Legs
from node_agent.mesh.distributed.messages import Booked, Cargo, Price
from node_agent.mesh.distributed.routes import Routes
from node_agent.mesh.messages import Tally
from node_agent.mesh.node import MeshNode
from node_agent.store import spans

MOST_WAITS = 4


class Flow:
    def __init__(self, mote: MeshNode, routes: Routes, legs: Legs, supply: Sequence[Holding]) -> None:
        self.price: int | None = None
        self._mote, self._routes, self._legs = mote, routes, legs
        self._address, self._mesh = mote.config.address, mote.mesh
        self._supply = supply
        self._excess_bytes = sum(spans.length(holding.spans) for holding in supply)
        self._room_bytes = 0 if supply else legs.room_bytes
        self._taken_bytes = 0
        self._booked: Counter[int] = Counter()  # towards each neighbour; below 0 for bytes that come from it
        self._prices: dict[int, int] = {}  # the most that each neighbour's can be
        self._asking: set[int] = set()  # those that have withdrawn theirs
        self._next = self._last_price = 0
        self._offer_at = math.inf
        if self._room_bytes:
            self.price = 0
            self._offer(routes.costs)

    # Prices

    def on_price(self, sender: int, price: int | None, rise: int) -> None:
        if price is None:
            self._prices.pop(sender, None)
            self._asking.add(sender)
            if sender == self._next:
                self._withdraw()
            return
        self._prices[sender] = price
        cost = self._routes.costs[sender]
        price += -cost if self._booked[sender] < 0 else cost
        if self.price is None or price < self.price:
            self.price, self._next = price, sender
            # Prices that have risen more are passed on later, as in Dijkstra's order, and so seldom twice.
            costs = self._routes.costs
            links = max(0, price - self._last_price - rise) * len(costs) / sum(costs.values())
            wait_s = min(links, MOST_WAITS) * self._mote.config.timing.answer_s
            self._offer_at, self._mesh.waves.held = min(self._offer_at, self._mote.now + wait_s), True

    def pump(self) -> None:
        if self._offer_at <= self._mote.now:
            self._offer_at, self._mesh.waves.held = math.inf, False
            self._offer(self._routes.costs)
        self._mote.node.radio.wake(self._offer_at)

    def reprice(self) -> None:
        self._offer(sorted(self._asking))
        self._asking.clear()

    def _offer(self, neighbours: Iterable[int]) -> None:
        """A neighbour's price only falls until it is withdrawn, so most need not be told."""
        if self.price is None:
            return
        offer = Price(self.price, max(0, self.price - self._last_price))
        for neighbour in neighbours:
            cost = self._routes.costs[neighbour]
            through_here = self.price + (-cost if self._booked[neighbour] > 0 else cost)
            if through_here < self._prices.get(neighbour, math.inf):
                self._prices[neighbour] = through_here
                self._mesh.send_in_wave(neighbour, offer, latest=True)

    def _withdraw(self) -> None:
        self._last_price, self.price, self._next = self.price or 0, None, 0
        self._routes.tell_all(Price(None))

    # Bookings

    def on_booked(self, sender: int, size: int) -> None:
        self._booked[sender] -= size
        self._excess_bytes += size
        self.push()

    def push(self) -> None:
        """Tallies the bytes that have found room, and the bookings."""
        if self.price is None or not self._excess_bytes:
            return
        limit = -self._booked[self._next] if self._next else self._room_bytes
        size = min(self._excess_bytes, limit) if limit > 0 else self._excess_bytes
        self._excess_bytes -= size
        if self._next:
            self._booked[self._next] += size
            self._mesh.send_in_wave(self._next, Booked(size))
        else:
            self._room_bytes -= size
            self._taken_bytes += size
        self._mesh.waves.add(Tally((0 if self._next else size, 1)))
        if size == limit:
            self._withdraw()

    # Transfers

    def assign(self, number: int) -> None:
        for label, own in self._supply:
            for span in own if self._legs.is_due(label.number, number) else ():
                self.on_cargo(Cargo(label, span, ()))

    def on_cargo(self, cargo: Cargo) -> None:
        label, (start, end), path = cargo.label, cargo.span, (*cargo.path, self._address)
        if size := min(self._taken_bytes, end - start):
            self._taken_bytes -= size
            self._legs.lay(label, Span(start, start + size), path, "offload", path[0] == label.block)
            start += size
        while start < end and (ways := +self._booked):
            # The tightest way that takes all of it, or else the widest, keeps the pieces few.
            fitting = [at for at in ways if ways[at] >= end - start]
            way = min(fitting, key=ways.__getitem__) if fitting else max(ways, key=ways.__getitem__)
            size = min(ways[way], end - start)
            self._booked[way] -= size
            self._mesh.send_in_wave(way, Cargo(label, Span(start, start + size), path))
            start += size
