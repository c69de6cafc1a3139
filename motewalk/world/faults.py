"""The scenario's faults: when each strikes and ends, and what it does. It does no I/O."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import TypeVar

from motewalk.inputs.scenario.schema import Fault
from motewalk.inputs.world import World
from motewalk.record.records import Struck
from motewalk.record.trace import TraceWriter
from motewalk.world.medium import Medium
from node_agent.runtime.notes import Injection
from node_agent.runtime.steps import COORDINATOR

T = TypeVar("T")
VIRTUAL_ONLY = ("commit-crash", "control-loss", "rot")
# What a fault does to a node or the coordinator as it begins, and as it ends.
ACTIONS = {
    "crash": ("crash", "boot"),
    "commit-crash": ("crash", "boot"),
    "coordinator-crash": ("crash", "boot"),
    "destroy": ("destroy", ""),
    "pause": ("pause", "resume"),
    "drain": ("drain", "recharge"),
    "rot": ("rot", ""),
}
LATE_SHARE = 0.25  # of the messages that control-loss takes, these turn up after all
LATEST_S = 30.0


@dataclass(slots=True)
class Entry:
    number: int
    fault: Fault
    nodes: tuple[int, ...]
    stage: str = "waiting"  # then "armed", for a commit-crash "triggered", then "active" and "over"
    due_at: float = math.inf
    due_frames: float = math.inf


class FaultSchedule:
    def __init__(self, world: World, medium: Medium, trace: TraceWriter) -> None:
        address_of = {mote.name: mote.address for mote in world.roster.motes}
        self._entries = [
            Entry(
                number,
                fault,
                tuple(address_of[name] for name in ((fault.node,) if fault.node else fault.nodes)),
            )
            for number, fault in enumerate(world.scenario.faults)
        ]
        self._medium = medium
        self._trace = trace
        self._random = Random(f"{world.scenario.seed}/control")
        self._in_force: Counter[tuple[int, str]] = Counter()  # by node and action, as faults may overlap
        self.crash_at_commit: dict[int, list[Entry]] = {}  # by node
        self.control_losses: list[Entry] = []
        self.coordinator_is_down = False
        self.changes = 0
        self.on_change: Callable[[float, list[Injection]], None] = lambda now, injections: None
        self.due_at = self.due_frames = math.inf

    @property
    def settled(self) -> bool:
        """No fault has a time set at which it will begin or end."""
        return self.due_at == math.inf

    def unstruck(self) -> tuple[int, ...]:
        return tuple(entry.number for entry in self._entries if entry.stage not in ("active", "over"))

    def exposed_nodes(self) -> set[int]:
        """Those that a fault may strike at any moment: by a count of frames, or at their next commit."""
        sudden = [e for e in self._entries if e.due_frames < math.inf and e.fault.kind in ACTIONS]
        return {*self.crash_at_commit, *(entry.nodes[0] if entry.nodes else COORDINATOR for entry in sudden)}

    def on_phase(self, now: float, phase: str) -> None:
        for entry in self._entries:
            if entry.stage == "waiting" and entry.fault.phase == phase:
                entry.stage = "armed"
                if entry.fault.after_frames:
                    entry.due_frames = self._medium.frames + entry.fault.after_frames
                else:
                    entry.due_at = now + (entry.fault.after_s or 0.0)
        self._find_next()

    def strike(self, now: float) -> list[Injection]:
        """Begin and end the faults that are due. Call it when `due_at` or `due_frames` is reached."""
        injections = []
        for entry in self._entries:
            if entry.due_at <= now or entry.due_frames <= self._medium.frames:
                entry.due_at = entry.due_frames = math.inf
                if entry.stage == "armed" and entry.fault.kind == "commit-crash":
                    entry.stage = "triggered"
                    self.crash_at_commit.setdefault(entry.nodes[0], []).append(entry)
                else:
                    injections += self._switch(now, entry)
        self._find_next()
        self.on_change(now, injections)
        return injections

    def on_commit(self, now: float, node: int) -> list[Injection]:
        """A node in `crash_at_commit` has committed, and has not yet sent."""
        injections = [
            injection for entry in self.crash_at_commit.pop(node) for injection in self._switch(now, entry)
        ]
        self._find_next()
        self.on_change(now, injections)
        return injections

    def replay(self, now: float, struck: Struck) -> None:
        """Take up a change that an earlier process made."""
        entry = self._entries[struck.fault]
        entry.due_at = entry.due_frames = math.inf
        self._medium.on_injections(now, self._turn(now, entry), replayed=True)
        self._find_next()

    def standing_injections(self) -> list[Injection]:
        """What brings a process that may have missed some injections to where the faults now stand."""
        ended = [
            injection
            for entry in self._entries
            if entry.stage == "over"
            for injection in self._injections(entry, False)
            if not self._in_force[injection.node, ACTIONS[entry.fault.kind][0]]
        ]
        active = (entry for entry in self._entries if entry.stage == "active")
        return ended + [injection for entry in active for injection in self._injections(entry, True)]

    def control_delay_s(self, node: int) -> float:
        """How much later a control message to or from `node` arrives: inf if never."""
        draw = self._random.random
        for entry in self.control_losses:
            if (not entry.nodes or node in entry.nodes) and draw() < entry.fault.ratio:
                return draw() * LATEST_S if draw() < LATE_SHARE else math.inf
        return 0.0

    def _switch(self, now: float, entry: Entry) -> list[Injection]:
        self._trace.write(now, Struck(entry.number, entry.fault.kind, entry.stage != "active", entry.nodes))
        return self._medium.on_injections(now, self._turn(now, entry), replayed=False)

    def _turn(self, now: float, entry: Entry) -> list[Injection]:
        begins = entry.stage != "active"
        entry.stage = "active" if begins else "over"
        if begins and entry.fault.for_s is not None:
            entry.due_at = now + entry.fault.for_s
        self.changes += 1
        self._change_impairments(entry, begins)
        injections = self._injections(entry, begins)
        for injection in injections:
            key = (injection.node, ACTIONS[entry.fault.kind][0])
            self._in_force[key] += 1 if begins else -1
            self.coordinator_is_down = self._in_force[COORDINATOR, "crash"] > 0
            if not begins and self._in_force[key]:
                return []
            if injection.action == "boot" and self._in_force[injection.node, "pause"]:
                return [injection, Injection(injection.node, "pause", 0.0)]
        return injections

    @staticmethod
    def _injections(entry: Entry, begins: bool) -> list[Injection]:
        if entry.fault.kind not in ACTIONS:
            return []
        node = entry.nodes[0] if entry.nodes else COORDINATOR
        return [Injection(node, ACTIONS[entry.fault.kind][not begins], float(entry.fault.left_j))]

    def _change_impairments(self, entry: Entry, begins: bool) -> None:
        impairments, nodes = self._medium.impairments, entry.nodes

        def toggle(items: list[T], item: T) -> None:
            (items.append if begins else items.remove)(item)

        match entry.fault.kind:
            case "crash" | "commit-crash" | "destroy" | "pause":
                toggle(impairments.silent, nodes[0])
            case "cut":
                toggle(impairments.cuts, (nodes[0], nodes[1]))
            case "partition":
                toggle(impairments.sides, frozenset(nodes))
            case "loss":
                toggle(impairments.losses, (frozenset(nodes), entry.fault.ratio))
            case "control-loss":
                toggle(self.control_losses, entry)
        self._medium.reconsider()

    def _find_next(self) -> None:
        self.due_at = min((entry.due_at for entry in self._entries), default=math.inf)
        self.due_frames = min((entry.due_frames for entry in self._entries), default=math.inf)
