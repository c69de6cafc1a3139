"""Rule 1: a frame crosses only a link that exists."""

from motewalk.analysis.checker.rule import Evidence, Rule
from motewalk.record.radio_records import Relinked
from motewalk.record.records import Record, Sent, Struck
from node_agent.frames import BROADCAST

SILENCING = ("crash", "commit-crash", "destroy", "pause")


class Links(Rule):
    number = 1
    frames = (object,)

    def __init__(self, evidence: Evidence) -> None:
        super().__init__(evidence)
        self._in_range: list[set[int]] = [set() for _ in range(len(self.header.nodes) + 1)]
        for link in self.header.links:
            if link.delivery_ab:
                self._in_range[link.a].add(link.b)
            if link.delivery_ba:
                self._in_range[link.b].add(link.a)
        for src, dst in self.header.faint:
            self._in_range[src].add(dst)
        self._silent: set[int] = set()
        self._cuts: set[tuple[int, ...]] = set()
        self._sides: list[frozenset[int]] = []
        self._severed = False

    def on_sent(self, time_s: float, sent: Sent) -> None:
        src, dst, _, _, hearers, _ = sent
        in_range = self._in_range[src]
        if dst == BROADCAST and not self._severed and in_range.issuperset(hearers):
            return
        for hearer in hearers:
            if hearer not in in_range:
                why = "there is no link"
            elif dst != hearer and dst != BROADCAST:
                why = "it was not the addressee"
            elif self._severed and self._is_severed(src, hearer):
                why = "a fault had severed the link"
            else:
                continue
            self.broken(time_s, f"node {self.name(hearer)} heard its frame, though {why}", src)

    def on_record(self, time_s: float, record: Record) -> None:
        if isinstance(record, Relinked):
            a, b, open_ab, open_ba = record
            for src, dst, is_open in ((a, b, open_ab), (b, a, open_ba)):
                (self._in_range[src].add if is_open else self._in_range[src].discard)(dst)
        elif isinstance(record, Struck):
            standing = self.history.standing.values()
            self._silent = {fault.nodes[0] for fault in standing if fault.kind in SILENCING}
            self._cuts = {fault.nodes for fault in standing if fault.kind == "cut"}
            self._sides = [frozenset(fault.nodes) for fault in standing if fault.kind == "partition"]
            self._severed = bool(self._silent or self._cuts or self._sides)

    def _is_severed(self, src: int, hearer: int) -> bool:
        if src in self._silent or hearer in self._silent or (src, hearer) in self._cuts:
            return True
        return any((src in side) != (hearer in side) for side in self._sides)
