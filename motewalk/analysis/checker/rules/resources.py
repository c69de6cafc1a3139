"""What the surviving field could certainly still do, for rules 7 and 8.

Whether scarce batteries or poor links allow a plan is a hard question. So only the links count that
deliver well, between nodes whose batteries could carry the load in question several times over.
"""

from functools import cached_property

from coordinator.mission.events import PhaseBegan
from motewalk.analysis.checker.rule import Evidence, Rule
from motewalk.analysis.final_flash import Placement
from motewalk.analysis.survivors import Part, Survivors
from motewalk.record.records import Record, Sent, Struck, TracedLink
from node_agent.energy import EnergyModel
from node_agent.frames import Advert, Beacon

LEAST_DELIVERY = 0.4  # each way, with loss and corruption counted in
BATTERY_MARGIN = 8
SIGNALLING_BYTES = 1_000  # beacons, bids and receipts, on top of any load


class ResourceRule(Rule):
    """A rule that binds only as far as the field has the means."""

    frames = (Beacon, Advert)

    def __init__(self, evidence: Evidence) -> None:
        super().__init__(evidence)
        header = self.header
        self.final_flash = evidence.final_flash
        self._clear = (1 - header.loss) * (1 - header.corrupt)
        self._lossy = self._clear < 1 or any(0 < d < 1 for k in header.links for d in k[3:5])
        self._lossy |= header.platform is not None  # beacons collide
        self._reached: dict[int, set[int]] = {}  # by each node's beacons in its last discovery
        self._beaconed: set[int] = set()  # in this discovery, which may be of only a few nodes
        self._undisturbed = False  # no fault has begun or ended since that discovery began

    def on_record(self, time_s: float, record: Record) -> None:
        if isinstance(record, Struck):
            self._undisturbed = False
            self._reached.clear()
        elif isinstance(record, PhaseBegan) and record.phase == "discover":
            self._undisturbed = True
            self._beaconed.clear()

    def on_sent(self, time_s: float, sent: Sent) -> None:
        if self._lossy and self._undisturbed:
            if sent.src not in self._beaconed:
                self._beaconed.add(sent.src)
                self._reached[sent.src] = set()
            self._reached[sent.src].update(hearer for hearer in sent.hearers if hearer not in sent.spoiled)

    @cached_property
    def survivors(self) -> Survivors:
        return Survivors(self.header, self.history, self.final_flash)

    @cached_property
    def parts_for_one(self) -> dict[int, Part]:
        """Each node's part, among the nodes that could carry any one block."""
        return self.survivors.parts(self.able_links(max(node.overflow_bytes for node in self.header.nodes)))

    def able_links(self, load_bytes: int) -> list[TracedLink]:
        header, left_j = self.header, self.survivors.left_j
        energy = EnergyModel(header.electronics_j_per_bit, header.amplifier_j_per_bit_m2)
        troubled = self._struck_by("loss") | self._struck_by("control-loss")
        # A reading may put a faint link out of range, and a mission may have measured one before it changed.
        unsure = {frozenset(ends) for ends in (*header.faint, *self.history.relinked)}
        able = []
        for link in self.survivors.links():
            delivery = min(link.delivery_ab, link.delivery_ba) * self._clear
            if delivery < LEAST_DELIVERY or link.a in troubled or link.b in troubled or self._was_mute(link):
                continue
            if frozenset((link.a, link.b)) in unsure:
                continue
            need_j = (
                energy.hop_j(load_bytes + SIGNALLING_BYTES, max(link.length_m, header.range_m)) / delivery
            )
            if min(left_j(link.a), left_j(link.b)) >= BATTERY_MARGIN * need_j:
                able.append(link)
        return able

    @cached_property
    def in_sight(self) -> dict[int, Placement]:
        """Each block's newest form, on the nodes that are sure to answer. A mission knows of no others."""
        answering = self.survivors.alive - self._struck_by("control-loss")
        return {
            block: Placement(
                found.label, {node: held for node, held in found.held.items() if node in answering}
            )
            for block, found in sorted(self.final_flash.newest.items())
        }

    def is_intact(self, found: Placement) -> bool:
        return found.whole and all(above and above.whole for above in self._chain(found))

    def waits(self, found: Placement) -> bool:
        """It is of no use until its whole chain of references has a home."""
        return any(above and above.homeless_bytes for above in self._chain(found))

    def _chain(self, found: Placement) -> list[Placement | None]:
        return [self.in_sight.get(block) for block in self.final_flash.chain(found.label.block)]

    def _struck_by(self, kind: str) -> set[int]:
        faults = (fault for fault in self.history.standing.values() if fault.kind == kind)
        return {node for fault in faults for node in fault.nodes or self.custody.states}

    def _was_mute(self, link: TracedLink) -> bool:
        """Chance took every beacon one way, so to the mission the link was down."""
        ways = ((link.a, link.b), (link.b, link.a))
        return any(src in self._reached and dst not in self._reached[src] for src, dst in ways)
