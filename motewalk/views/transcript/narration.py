"""Each record of a trace in words, with the nodes and blocks that it concerns."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from coordinator.mission.events import (
    NOTICES,
    Counted,
    Noticed,
    PhaseBegan,
    PlanMade,
    Rested,
    TransferOrdered,
)
from motewalk.base.names import printable, shown
from motewalk.base.units import counted, energy_text, size_text
from motewalk.record.frame_heads import AnyFrame, frame_of
from motewalk.record.radio_records import Aired, GaveUp, Metered, Switched
from motewalk.record.records import Ended, Header, Rebased, Record, Sent, Struck
from motewalk.record.sensing_records import Gauged, Sensed, Visited
from motewalk.views.csv_files import value_text
from node_agent.control import Span
from node_agent.frames import Ack, Beacon, Bid, Data, MeshFrame
from node_agent.net.packets import Packet, PacketAck
from node_agent.runtime.notes import Committed, Extent, Holds, Ledger, Missed, Recorded, Rotted
from node_agent.runtime.values import unpack_value
from node_agent.store import spans

# As each fault begins, and as it ends.
FAULT_TEXT = {
    "crash": ("{nodes} crashes", "{nodes} reboots"),
    "commit-crash": ("{nodes} crashes between a commit and its sends", "{nodes} reboots"),
    "destroy": ("{nodes} is destroyed, with its flash", ""),
    "drain": ("the battery of {nodes} is drained", "the battery of {nodes} is restored"),
    "pause": ("{nodes} pauses", "{nodes} resumes"),
    "cut": ("the link {link} is cut", "the link {link} works again"),
    "partition": ("a partition cuts off {nodes}", "the partition around {nodes} heals"),
    "coordinator-crash": ("the coordinator crashes", "the coordinator restarts"),
    "loss": ("frames begin to be lost at {nodes}", "frames stop being lost at {nodes}"),
    "control-loss": ("control messages begin to be lost at {nodes}", "control messages reach {nodes} again"),
    "rot": ("the flash of {nodes} rots", ""),
    "missed-visit": ("the next visit will be missed", ""),
    "late-visit": ("the next visit will be late", "that delay is settled"),
}
ENDING_TEXT = {
    "rested": "the mission is at rest",
    "halted": "it was asked to stop here",
    "abandoned": "the coordinator is gone",
    "hung": "the mission never came to rest",
    "interrupted": "it was interrupted",
    "failed": "the environment failed",
}
MOST_NAMED = 8


class Line(NamedTuple):
    kind: str
    text: str
    nodes: Collection[int] = ()
    blocks: Collection[int] = ()
    general: bool = False  # it bears on every node and block
    numbers: Collection[int] = ()  # of those blocks; empty for any


class Narrator:
    """Must be given the records in order, since a frame names its block only through an earlier order."""

    def __init__(self, header: Header) -> None:
        self._names = {node.address: printable(node.name) for node in header.nodes}
        self._protocol = header.protocol
        self._platform = header.platform
        self._is_numbered = bool(header.sensing) or any(len(node.cuts) > 1 for node in header.nodes)
        self.aired: Aired | None = None  # how the next frame was sent, on a real platform
        self._transfers: dict[tuple[int, int, bool], TransferOrdered] = {}

    def tell(self, record: Record) -> Line:
        match record:
            case Sent():
                return self._sent(record)
            case Committed() if self._protocol:
                what = f"begins boot {record.state.epoch}" if record.state else "writes its flash"
                return Line("commit", f"{self._name(record.node)} {what}", (record.node,))
            case Committed():
                return self._commit(record)
            case TransferOrdered():
                self._transfers[record.epoch, record.transfer, record.purpose == "election"] = record
                return self._order(record)
            case Struck():
                return self._fault(record)
            case Header():
                field = f"{counted(len(record.nodes), 'node')}, {counted(len(record.links), 'link')}"
                return Line("start", f"{field}, seed {record.seed}", general=True)
            case PhaseBegan() if self._protocol:
                return Line("phase", f"{shown(self._protocol)} begins", general=True)
            case Recorded():
                value = shown(value_text(unpack_value(record.value)))
                return Line(
                    "record", f"{self._name(record.node)} {shown(record.name)} = {value}", (record.node,)
                )
            case PhaseBegan():
                return Line("phase", f"{record.phase} begins, in epoch {record.epoch}", general=True)
            case PlanMade():
                return Line("plan", _plan_text(record), general=True)
            case Noticed():
                text = NOTICES.get(record.notice, record.notice)
                which = f" ({self._listed(record.nodes)})" if record.nodes else ""
                return Line("notice", text + which, record.nodes, general=not record.nodes)
            case Rested():
                text = "every byte in sight has a home" if record.complete else "some bytes have no home"
                absent = f"; no answer from {self._listed(record.absent)}" if record.absent else ""
                return Line("rest", f"the mission rests: {text}{absent}", general=True)
            case Ended():
                text = ENDING_TEXT.get(record.reason, record.reason)
                return Line("end", f"the run ends: {text}", general=True)
            case Counted():
                return Line("control", f"{counted(record.messages, 'message')}, {size_text(record.size)}")
            case GaveUp() | Switched() | Metered():
                return self._radio(record)
            case Holds() | Ledger() | Missed() | Rebased() | Rotted():
                return self._note(record)
            case Sensed():
                return self._sensed(record)
            case Visited():
                return Line(
                    "visit", f"the collector has all blocks below number {record.below}", general=True
                )
            case Gauged():
                return Line(
                    "battery", f"{record.mean:.1%} is left on average, and {record.least:.1%} at the least"
                )
        fields = (f"{name} {shown(value)}" for name, value in record._asdict().items())
        return Line(type(record).__name__.lower(), ", ".join(fields))

    def _name(self, address: int) -> str:
        return self._names.get(address, f"(unknown address {address})")

    def _listed(self, addresses: Sequence[int]) -> str:
        rest = f" and {len(addresses) - MOST_NAMED:,} more" if len(addresses) > MOST_NAMED else ""
        noun = "node" if len(addresses) == 1 else "nodes"
        return f"{noun} {', '.join(map(self._name, addresses[:MOST_NAMED]))}{rest}"

    def _sent(self, sent: Sent) -> Line:
        frame = frame_of(sent)
        order = None
        if frame is not None and not isinstance(frame, Beacon | MeshFrame | Packet | PacketAck):
            key = (frame.epoch, frame.transfer)
            # Heard answers bids and receipts alike, and elections come first in an epoch.
            order = self._transfers.get((*key, isinstance(frame, Bid))) or self._transfers.get((*key, True))
        if sent.dst:
            result = {0: ", LOST", 1: ""}.get(len(sent.hearers), ", heard twice")
            result += ", CORRUPTED" if sent.spoiled else ""
        else:
            result = f", heard by {len(set(sent.hearers))}"
            result += f" ({len(sent.spoiled)} corrupted)" if sent.spoiled else ""
        size = sent.size
        if aired := self.aired:
            size, result = aired.size, self._airing(aired) + result
        route = f"{self._name(sent.src)} > {self._name(sent.dst) if sent.dst else 'all'}"
        return Line(
            type(frame).__name__ if frame else "junk",
            f"{route}  {self._frame_text(frame, order)}, {size:,} B{result}",
            (sent.src, sent.dst, *sent.hearers),
            (order.block,) if order else (),
            numbers=(order.number,) if order else (),
        )

    def _airing(self, aired: Aired) -> str:
        levels = self._platform.levels[aired.level :] if self._platform else ()
        parts = (
            f" at {levels[0].dbm:g} dBm" if levels else "",
            f", try {aired.attempt + 1}" if aired.attempt else "",
            f", {aired.copies:,} copies" if aired.copies > 1 else "",
            f", collided at {self._listed(aired.collided)}" if aired.collided else "",
        )
        return "".join(parts)

    def _radio(self, record: GaveUp | Switched | Metered) -> Line:
        node, name = record[0], self._name(record[0])
        if isinstance(record, GaveUp):
            why = "the channel stayed busy" if record.cause == "busy" else "no acknowledgement came"
            return Line("mac", f"{name} gives up a frame: {why}", (node, record.dst))
        if isinstance(record, Metered):
            times = f"{record.radio_on_s:,.3f} s of {record.powered_s:,.3f} s"
            return Line(
                "meter",
                f"{name} spent {energy_text(sum(record.spent_j))}; its radio was on for {times}",
                (node,),
            )
        if record.empty:
            return Line("fault", f"the battery of node {name} is empty", (node,))
        return Line("power", f"{name} is switched {'on' if record.on else 'off'}", (node,))

    def _frame_text(self, frame: AnyFrame | None, order: TransferOrdered | None) -> str:
        if frame is None:
            return "not a valid frame"
        if isinstance(frame, Beacon):
            return f"number {frame.number}"
        if isinstance(frame, MeshFrame):
            return f"epoch {frame.epoch}, number {frame.number}"
        if isinstance(frame, Packet | PacketAck):
            return f"number {frame.sequence}" + (
                f", {shown(frame.payload)}" if isinstance(frame, Packet) else ""
            )
        what = f"transfer {frame.epoch}.{frame.transfer}"
        if order and order.block:
            what += f" ({order.purpose} of block {self._name(order.block)})"
        what += f" hop {frame.hop}"
        match frame:
            case Data():
                return f"{what}, chunk {frame.chunk}"
            case Ack():
                beyond = f" and {frame.mask.bit_count()} later" if frame.mask else ""
                return f"{what}, has {counted(frame.missing, 'chunk')}{beyond}"
            case Bid():
                claim = f"{energy_text(frame.cost_j)} extra, {energy_text(frame.battery_j)} left"
                return (
                    f"{what}, {self._name(frame.bidder)} {f'bids {claim}' if frame.able else 'cannot start'}"
                )
        return what

    def _order(self, order: TransferOrdered) -> Line:
        what = order.purpose
        if order.block:
            extent = Extent(order.block, order.reference, order.start, order.end)
            what += f" of {self._extents([extent], order.number)}"
        text = (
            f"transfer {order.epoch}.{order.transfer}: {what} along {' > '.join(map(self._name, order.path))}"
        )
        return Line("order", text, order.path, (order.block,), numbers=(order.number,))

    def _sensed(self, sensed: Sensed) -> Line:
        by_fate = defaultdict(list)
        for block in sensed.blocks:
            by_fate[block.fate].append(block.label.block)
        fates = "; ".join(f"{fate} at {self._listed(nodes)}" for fate, nodes in by_fate.items())
        nodes = [block.label.block for block in sensed.blocks]
        return Line(
            "sense", f"block {sensed.number} is made: {fates}", nodes, nodes, numbers=(sensed.number,)
        )

    def _commit(self, commit: Committed) -> Line:
        changes = []
        for verb, extents, others in (
            ("stores", commit.added, commit.removed),
            ("gives up", commit.removed, commit.added),
        ):
            if net := _without(extents, others):
                changes.append(f"{verb} {self._extents(net, commit.number)}")
        if state := commit.state:
            marks = ", its block a reference" * state.pinned + ", its block not shrinkable" * state.declined
            if commit.number and not (state.own or changes):
                changes.append(f"forgets block {self._name(commit.node)}/{commit.number}")
            elif marks or not changes:
                changes.append(f"is in epoch {state.epoch}{marks}")
        blocks = {block for extent in (*commit.added, *commit.removed) for block in extent[:2]}
        if state and (state.pinned or state.declined):
            blocks.add(commit.node)
        text = f"{self._name(commit.node)} {'; '.join(changes)}"
        return Line("commit", text, (commit.node,), blocks, numbers=(commit.number,))

    def _extents(self, extents: Iterable[Extent], number: int) -> str:
        suffix = f"/{number}" if number or self._is_numbered else ""
        return ", ".join(
            f"block {self._name(block)}{suffix} [{start}:{end}]"
            + (f" recoded against {self._name(reference)}" if reference else "")
            for block, reference, start, end in extents
        )

    def _fault(self, struck: Struck) -> Line:
        texts = FAULT_TEXT.get(struck.kind, (f"{struck.kind} begins at {{nodes}}", ""))
        text = (texts[not struck.begins] or f"{struck.kind} ends at {{nodes}}").format(
            nodes=self._listed(struck.nodes) if struck.nodes else "every node",
            link=" > ".join(map(self._name, struck.nodes)),
        )
        general = not struck.nodes or struck.kind == "partition"
        return Line("fault", text, struck.nodes, struck.nodes, general)

    def _note(self, note: Holds | Ledger | Missed | Rebased | Rotted) -> Line:
        blocks, numbers = [], []
        match note:
            case Holds():
                held = (
                    self._extents([Extent(*label[:2], *span) for span in own], label.number)
                    for label, own in note.holdings
                )
                kind, text = "flash", f"holds {', '.join(held) or 'nothing'}"
                blocks = [own.label.block for own in note.holdings]
                numbers = [own.label.number for own in note.holdings]
            case Ledger():
                spent = f"{energy_text(sum(note.spent_j))} of {energy_text(note.battery_j)}"
                kind = "ledger"
                text = f"is {note.condition}, has spent {spent} and stores {size_text(note.stored_bytes)}"
            case Missed():
                kind, text = "missed", f"is down or flat, and does not hear a frame of {note.size:,} B"
            case Rebased():
                kind, text = "meter", f"has its meter corrected by {note.correction_j:+.3g} J after a restart"
            case Rotted():
                kind, text = "fault", f"has a bit flipped in {self._extents([note.extent], note.number)}"
                blocks, numbers = [note.extent.block], [note.number]
        return Line(kind, f"{self._name(note.node)} {text}", (note.node,), blocks, numbers=numbers)


def _plan_text(plan: PlanMade) -> str:
    walks = f"{counted(len(plan.walks), 'walk')} through {counted(len(plan.aggregators), 'aggregator')}"
    work = [walks] * bool(plan.walks) + [counted(len(plan.moves), "move")] * bool(plan.moves)
    total = energy_text(plan.aggregation_j + plan.offload_j)
    stranded = f", and finds no home for {counted(len(plan.stranded), 'block')}" if plan.stranded else ""
    planned = f"has {' and '.join(work)}, for {total}" if work else "moves nothing"
    return f"the {plan.planner} plan {planned}{stranded}"


def _without(extents: Sequence[Extent], others: Sequence[Extent]) -> list[Extent]:
    """A piece that is trimmed is removed and its rest added, but a reader wants the difference."""

    def of_form(among: Sequence[Extent], form: tuple[int, int]) -> tuple[Span, ...]:
        return tuple(spans.merge([Span(*extent[2:]) for extent in among if extent[:2] == form]))

    return [
        Extent(*form, *span)
        for form in dict.fromkeys((extent.block, extent.reference) for extent in extents)
        for span in spans.subtract(of_form(extents, form), of_form(others, form))
    ]
