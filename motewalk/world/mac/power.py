"""Which nodes have power: what faults and energy sources switch, and what each node's gauge reads."""

import math
from collections.abc import Callable, Sequence

from motewalk.models.energy_sources import EnergySource
from motewalk.record.radio_records import Switched
from motewalk.record.trace import TraceWriter
from motewalk.world.mac.meter import Meter
from node_agent.runtime.notes import Injection

GAUGE_ERROR = 0.01  # of what is left or of what is spent, whichever is less


class PowerSupply:
    def __init__(
        self,
        meters: Sequence[Meter],
        sources: Sequence[EnergySource],
        switch_radio: Callable[[float, int, bool], None],
        trace: TraceWriter,
    ) -> None:
        """`meters` and `sources` go by address, so the first is nobody's."""
        self.due_at = math.inf  # `advance` has nothing to do before
        self.changes = 0  # sources that have run out or recovered
        self.paused: set[int] = set()
        self._meters, self._sources = meters, sources
        self._switch_radio, self._trace = switch_radio, trace
        self._nodes = range(1, len(meters))
        self._down: set[int] = set()  # by a fault
        self._destroyed: set[int] = set()
        self._empty: set[int] = set()
        self._read_j = [0.0 for _ in meters]  # what was spent beyond idling, at the last reading
        self._look_at = [math.inf for _ in meters]  # when a source is usable again, or is to be read

    def start(self, now: float) -> None:
        for node in self._nodes:
            self._switch(now, node, True)

    def replay(self, now: float, switched: Switched) -> None:
        node, on, empty, unpaid_j = switched
        self.switch_untraced(now, node, on)
        self._meters[node].unpaid_j += unpaid_j
        (self._empty.add if empty else self._empty.discard)(node)
        self._look_ahead(now, node)

    def follow(self, now: float, injection: Injection, replayed: bool = False) -> list[Injection]:
        """Follow a fault. Answers what its node's board is to be told in its place."""
        node, action, left_j = injection
        source = self._sources[node]
        match action:
            case "crash":
                self._down.add(node)
            case "destroy":
                self._down.add(node)
                self._destroyed.add(node)
            case "boot" if node not in self._destroyed:
                self._down.discard(node)
            case "pause" | "resume":
                (self.paused.add if action == "pause" else self.paused.discard)(node)
            case "drain":
                source.drain(now, left_j)
            case "recharge":
                source.restore(now)
        if replayed:
            return []
        if action == "recharge" and node in self._empty and source.left_j(now) > 0:
            return self._revive(now, node)
        on = node not in self._down and node not in self._empty
        if on != self._meters[node].on:
            self._switch(now, node, on)
        self._look_ahead(now, node)
        if action in ("drain", "recharge") or (action == "boot" and not on):
            return [self._reading(now, node)]
        return [self._reading(now, node), injection]

    def after_spending(self, now: float, nodes: Sequence[int]) -> list[Injection]:
        """New readings for those of `nodes` whose gauges have drifted."""
        readings = []
        for node in dict.fromkeys(nodes):
            meter, source = self._meters[node], self._sources[node]
            if (empty_at := source.empty_at(now)) < self.due_at:
                self.due_at = empty_at
            drift_j = abs(meter.extra_j - self._read_j[node])
            if drift_j > GAUGE_ERROR * meter.spent_j(now) or drift_j > GAUGE_ERROR * source.left_j(now):
                readings.append(self._reading(now, node))
        return readings

    def standing(self, now: float) -> list[Injection]:
        """What boards have to be told again after their process has died."""
        readings = [self._reading(now, node) for node in self._nodes]
        return readings + [Injection(node, "crash", 0.0) for node in sorted(self._empty)]

    def left_j(self, now: float, node: int) -> float:
        """A reading, which the caller passes on to the node."""
        self._read_j[node] = self._meters[node].extra_j
        return max(0.0, self._sources[node].left_j(now))

    def advance(self, now: float) -> list[Injection]:
        """Switch off the nodes whose sources are empty by now, and on those whose sources have recovered."""
        told = []
        for node in self._nodes:
            if self._sources[node].empty_at(now) <= now:
                self.changes += 1
                self._empty.add(node)
                self._switch(now, node, False)
                told.append(Injection(node, "crash", 0.0))
            elif self._look_at[node] <= now and node in self._empty:
                self.changes += 1
                told += self._revive(now, node)
            elif self._look_at[node] <= now:
                told.append(self._reading(now, node))
                self._look_ahead(now, node)
        self.due_at = min(min(self._look_at[node], self._sources[node].empty_at(now)) for node in self._nodes)
        return told

    def settle(self, now: float, node: int) -> None:
        """Write off what a node without power has been charged since it went off."""
        if unpaid_j := self._write_off(now, node):
            self._trace.write(now, Switched(node, False, node in self._empty, unpaid_j))

    def switch_untraced(self, now: float, node: int, on: bool) -> None:
        self._switch_radio(now, node, on)
        self._meters[node].switch(now, on)

    def _switch(self, now: float, node: int, on: bool) -> None:
        self.switch_untraced(now, node, on)
        self._trace.write(now, Switched(node, on, node in self._empty, self._write_off(now, node)))
        self._look_ahead(now, node)

    def _revive(self, now: float, node: int) -> list[Injection]:
        self._empty.discard(node)
        if node in self._down:
            self._look_ahead(now, node)
            return [self._reading(now, node)]
        self._switch(now, node, True)
        actions = ("boot", "pause") if node in self.paused else ("boot",)
        return [self._reading(now, node), *(Injection(node, action, 0.0) for action in actions)]

    def _look_ahead(self, now: float, node: int) -> None:
        source = self._sources[node]
        self._look_at[node] = source.usable_at(now) if node in self._empty else source.reading_due_at(now)
        self.due_at = min(self.due_at, self._look_at[node], source.empty_at(now))

    def _write_off(self, now: float, node: int) -> float:
        """Answers what the source could not cover."""
        unpaid_j = max(0.0, -self._sources[node].left_j(now))
        self._meters[node].unpaid_j += unpaid_j
        return unpaid_j

    def _reading(self, now: float, node: int) -> Injection:
        return Injection(node, "gauge", self.left_j(now, node))
