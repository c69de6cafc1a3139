"""What the trace and the flash show of a stranded block. It states facts, and needs no scenario."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from motewalk.analysis.checker.rule import Evidence
from motewalk.analysis.survivors import Part, Survivors, drained_nodes
from motewalk.base.names import some_of
from motewalk.base.units import counted
from motewalk.record.collector import Collector
from motewalk.record.records import TracedLink
from node_agent.codecs import CodecError
from node_agent.policy.links import GOOD_DELIVERY
from node_agent.store.forms import best_recode

POOR_LINKS = "the links on its way to room lose too many frames"
SLOW_FRAMES = "If a mote is slow, raise radio.jitter_s to its delay: all waits on the radio allow for that."
STOPS = {
    "halted": "the run was stopped as asked",
    "abandoned": "the coordinator crashed for good",
    "hung": "the mission hung",
}


class Fact(NamedTuple):
    cause: str
    hint: str = ""  # what might help, for where that cannot be tried
    direct: bool = False  # it is about the block's own node or reference, so no experiment can tell better
    final: bool = False  # no resource would have helped


class Facts:
    """For the blocks of one number."""

    def __init__(self, evidence: Evidence) -> None:
        self._header, self._states = evidence.header, evidence.custody.states
        self._history, self._flash = evidence.history, evidence.final_flash
        self._whole = evidence.whole
        self._survivors = Survivors(self._header, self._history, self._flash)

    def explain(self, block: int) -> Fact:
        history = self._history
        # Without a back channel, a run also ends as abandoned once all batteries are empty.
        if history.reason != "rested" and not (history.reason == "abandoned" and history.empty):
            stop = STOPS.get(history.reason, "the run was interrupted")
            return Fact(f"{stop} before it was offloaded", final=True)
        if not (size := self._homeless_bytes(block)):
            return self._homeless_reference(block)
        if fact := self._state_of_owner(block):
            return fact
        part = self._parts[block]
        if part.free_bytes < size:
            return self._lack_of_room(part, size)
        if any(self._homeless_bytes(at) for at in self._flash.chain(block) if at in self._survivors.alive):
            return self._homeless_reference(block)
        return self._obstacle(block, part, size)

    def _state_of_owner(self, block: int) -> Fact | None:
        history = self._history
        if block in history.empty and history.ledgers[block].condition != "destroyed":
            return Fact("its node's battery ran out", direct=True)
        if block not in self._survivors.alive:
            condition = history.ledgers[block].condition if block in history.ledgers else "silent"
            return Fact(f"its node is {condition}", final=True)
        for fault in history.standing.values():
            if fault.kind == "control-loss" and (block in fault.nodes or not fault.nodes):
                return Fact("control messages to its node were still being lost", final=True)
        if block in history.left_out:
            return self._left_out("its node", {block})._replace(direct=True)
        return None

    def _homeless_reference(self, block: int) -> Fact:
        chain = self._flash.chain(block)
        above = next(filter(self._homeless_bytes, chain), None)
        if above is None:  # a newer form of it is not whole
            return Fact("its last form that can be rebuilt has no home")
        which = "its reference" if above == chain[0] else "a reference further up its chain"
        return Fact(f"{which}, {self._names([above])}, has no home", direct=True)

    def _lack_of_room(self, part: Part, size: int) -> Fact:
        alive, free_bytes = self._survivors.alive, self._survivors.free_bytes
        if self._free_bytes < size:
            whole = len(alive) == len(self._header.nodes)
            cause = "the field has no room for it" if whole else "the surviving nodes have no room for it"
        elif 2 * len(part.nodes) <= len(alive):
            cause = f"it is cut off in a part of {counted(len(part.nodes), 'node')} that has no room for it"
        else:
            with_room = self._names(node for node in alive - part.nodes if free_bytes(node))
            cause = f"the nodes within its reach are full, and no link leads to node {with_room}"
        # These may have kept recoding from making room.
        if unwilling := self._lacking_codec & part.nodes:
            shrinks = f"though the codec {self._header.codec} shrinks its block"
            return Fact(f"{cause}, and node {self._names(unwilling)} did not recode, {shrinks}")
        if left_out := self._history.left_out & part.nodes:
            return self._left_out(f"{cause}, and node {self._names(left_out)}", left_out)
        return Fact(cause)

    def _obstacle(self, block: int, part: Part, size: int) -> Fact:
        """Names one only if the block has too little room without what it bars. Several may add up."""
        history = self._history
        refusing = {node for nodes in history.named_in("write-refused") for node in nodes} & part.nodes

        def has_room(part: Part) -> bool:
            return part.free_bytes - sum(map(self._survivors.free_bytes, refusing & part.nodes)) >= size

        if not has_room(part):
            names = self._names(refusing)
            return Fact(f"the room within its reach is on node {names}, which refused every write")
        if block in self._drained:
            return Fact("its node's battery cannot pay for sending it")
        for parts, describe in self._barriers:
            if not has_room(parts[block]):
                return describe(part)
        if history.named_in("stalled"):
            return Fact("there is room within its reach, but work kept failing")
        if history.plans and history.plans[-1].links < sum(map(self._is_good, self._links)):
            return Fact("beacons were lost or came too late, so links to room were not found", SLOW_FRAMES)
        return Fact(
            "there is room within its reach, but no plan was found that the batteries and links allow"
        )

    @cached_property
    def _barriers(self) -> list[tuple[dict[int, Part], Callable[[Part], Fact]]]:
        """The surest first, each with the parts that it and those before it leave."""
        left_out, drained = self._history.left_out, self._drained
        broken = {frozenset(ends) for ends in self._history.named_in("link-broken")}

        def absent(part: Part) -> Fact:
            nodes = left_out & part.nodes
            return self._left_out(f"its way to room needs node {self._names(nodes)}, which", nodes)

        def empty(part: Part) -> Fact:
            return Fact(
                f"its way to room needs node {self._names(drained & part.nodes)}, whose battery is drained"
            )

        def unanswered(part: Part) -> Fact:
            names = self._names(part.nodes & frozenset().union(*broken))
            cause = f"answers between nodes {names} came too late or not at all, though their links are good"
            return Fact(cause, SLOW_FRAMES)

        kinds: list[tuple[Callable[[TracedLink], bool], Callable[[Part], Fact]]] = [
            (lambda link: left_out.isdisjoint(link[:2]), absent),
            (lambda link: drained.isdisjoint(link[:2]), empty),
            (self._is_good, lambda _: Fact(POOR_LINKS)),
            (lambda link: frozenset(link[:2]) not in broken, unanswered),
        ]
        barriers, usable = [], self._links
        for passes, describe in kinds:
            usable = list(filter(passes, usable))
            barriers.append((self._survivors.parts(usable), describe))
        return barriers

    def _left_out(self, subject: str, nodes: Iterable[int]) -> Fact:
        history, nodes = self._history, set(nodes)
        if 2 * len(history.rebooted & nodes) > len(nodes):
            return Fact(f"{subject} kept rebooting, and was left out")
        late_s = max(history.late_s.get(node, 0.0) for node in nodes)
        how = f"came up to {late_s:.2g} s too late" if late_s else "had not come when the run ended"
        hint = f"Answers of node {self._names(nodes)} {how}. A longer mission.patience_s may help."
        return Fact(f"{subject} did not answer the coordinator in time", hint)

    def _is_good(self, link: TracedLink) -> bool:
        """A standing `loss` fault counts as total, as the trace does not hold its ratio."""
        for fault in self._history.standing.values():
            if fault.kind == "loss" and not (fault.nodes and set(fault.nodes).isdisjoint(link[:2])):
                return False
        clear = (1 - self._header.loss) * (1 - self._header.corrupt)
        return min(link.delivery_ab, link.delivery_ba) * clear >= GOOD_DELIVERY

    @cached_property
    def _lacking_codec(self) -> set[int]:
        """Nodes that declined a recode which the codec, tried on the same bytes, does shrink."""
        collector, tokens, found = Collector(self._flash.images), self._history.tokens, set()
        for node in (node for node in tokens if self._states[node].declined):
            block, token = collector.rebuild(node).data, collector.rebuild(tokens[node]).data
            with suppress(CodecError):
                if block and token:
                    size = len(best_recode(self._header.codec, block, token).data)
                    if size < self._header.nodes[node - 1].overflow_bytes:
                        found.add(node)
        return found

    def _homeless_bytes(self, block: int) -> int:
        return self._flash.newest[block].homeless_bytes if block in self._flash.newest else 0

    def _names(self, nodes: Iterable[int]) -> str:
        return some_of(self._header.nodes[node - 1].name for node in sorted(nodes))

    @cached_property
    def _drained(self) -> set[int]:
        return drained_nodes(self._whole, self._history.ledgers)

    @cached_property
    def _free_bytes(self) -> int:
        return sum(map(self._survivors.free_bytes, self._survivors.alive))

    @cached_property
    def _links(self) -> list[TracedLink]:
        return list(self._survivors.links())

    @cached_property
    def _parts(self) -> dict[int, Part]:
        return self._survivors.parts(self._links)
