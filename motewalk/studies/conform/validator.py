"""Watches all that passes between the medium and a mote, and holds each message against what came before.

A mission plans round a faulty node and may still save every byte, so its outcome alone proves little.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from motewalk.runs.mqtt.motes.checks import RADIO_FRAMES
from motewalk.runs.mqtt.motes.messages import FROM_MOTE, TO_MOTE
from motewalk.runs.mqtt.motes.readout import change_between
from motewalk.runs.mqtt.motes.tap import Tap
from motewalk.studies.conform.roles import MOTE
from node_agent.control import ORDERS, Carry, Discover, Hello, Leg, Progress, Release, Span, Status, Survey
from node_agent.frames import Ack, Beacon, Data, Fragment, Frame, MeshFrame, Receipt, decode_checked
from node_agent.runtime.notes import Committed, Delivery, Holds
from node_agent.store import spans
from node_agent.wire import WireError, unpack

STALE_STEP = 1_000  # beyond any that the coordinator reaches


@dataclass(slots=True)
class LegInput:
    """What the mote has been given at one position of a transfer."""

    leg: Leg
    limit: int
    chunks: dict[int, bytes] = field(default_factory=dict)
    receipt: bool = False


class Validator:
    def __init__(self, tell: Callable[[bytes], None] | None, complain: Callable[[str], None]) -> None:
        """With `tell` it adds orders of its own, which it cannot do where they travel by radio."""
        self._tell, self._complain = tell, complain
        self.failing_epochs: set[int] = set()  # in which the work is meant to fail
        self._tap = Tap()
        self._epoch = 0
        self._holds: Holds | None = None
        self._inputs: dict[tuple[int, int], LegInput] = {}
        self._released: dict[tuple[int, int], list[Span]] = defaultdict(list)  # by block and reference
        self._discoveries: dict[tuple[int, int], int] = {}  # by epoch and step: the beacons ordered
        self._beacons: dict[tuple[int, int], set[int]] = defaultdict(set)  # by epoch and sender
        self._surveyed: dict[tuple[int, int], dict[int, int]] = {}  # the beacons heard as each Survey came
        self._stale_epoch = 0  # of an order that the mote has yet to refuse
        self._sent_stale = False

    def see(self, data: bytes, from_mote: bool) -> None:
        value = unpack(data)
        if value[0] in RADIO_FRAMES.by_kind:
            self._on_sent(decode_checked(data, RADIO_FRAMES))
        elif from_mote:
            self._on_said(FROM_MOTE.read(value))
        else:
            self._on_told(TO_MOTE.read(value))

    def conclude(self) -> None:
        if self._stale_epoch:
            self._complain("did not answer an order of an older epoch with Hello")

    def _on_told(self, message: Any) -> None:
        match message:
            case Delivery():
                self._on_heard(message.frame)
            case Discover() if (message.epoch, message.step) not in self._discoveries:
                self._epoch = message.epoch
                self._discoveries[message.epoch, message.step] = message.beacons
                if self._tell:
                    self._tell(ORDERS.encode(message))  # a repeat, which it must answer and not obey
            case Survey() if message.epoch >= self._epoch:
                self._on_survey(message)
            case Carry():
                for leg in message.legs:
                    key = (leg.transfer, leg.position)
                    if key not in self._inputs or self._inputs[key].leg != leg:
                        self._inputs[key] = LegInput(leg, message.window)
            case Release():
                for label, held in message.holdings:
                    self._released[label.block, label.reference] += held

    def _on_survey(self, survey: Survey) -> None:
        heard = {src: len(own) for (epoch, src), own in self._beacons.items() if epoch == survey.epoch}
        self._surveyed.setdefault((survey.epoch, survey.step), heard)
        older, self._epoch = self._epoch, survey.epoch
        if older < survey.epoch:
            self._inputs.clear()
        if self._tell and 0 < older < survey.epoch and not self._sent_stale:
            self._sent_stale, self._stale_epoch = True, older
            self._tell(TO_MOTE.encode(Survey(survey.node, older, STALE_STEP)))

    def _on_heard(self, data: bytes) -> None:
        try:
            frame = decode_checked(data, RADIO_FRAMES)
        except WireError:
            return
        if isinstance(frame, MeshFrame):
            self._on_mesh_frame(frame)
            return
        if isinstance(frame, Beacon):
            self._beacons[frame.epoch, frame.src].add(frame.number)
            return
        given = self._inputs.get((frame.transfer, frame.hop + isinstance(frame, Data)))
        if given is None or frame.epoch != self._epoch or frame.dst != MOTE:
            return
        if isinstance(frame, Data):
            given.chunks[frame.chunk] = frame.payload
        elif isinstance(frame, Ack):
            given.limit = max(given.limit, frame.limit)
        elif isinstance(frame, Receipt):
            given.receipt = True
            self._released[given.leg.label.block, given.leg.label.reference].append(given.leg.span)

    def _on_mesh_frame(self, frame: MeshFrame) -> None:
        for message in self._tap.read(frame) if isinstance(frame, Fragment) else ():
            if message.node == MOTE:
                (self._on_said if frame.src == MOTE else self._on_told)(message)

    def _on_sent(self, frame: Frame | MeshFrame) -> None:
        if isinstance(frame, MeshFrame):
            self._on_mesh_frame(frame)
        if not isinstance(frame, Data | Ack | Receipt) or frame.epoch != self._epoch:
            return
        what = f"{type(frame).__name__} for transfer {frame.transfer}, hop {frame.hop}"
        given = self._inputs.get((frame.transfer, frame.hop + (not isinstance(frame, Data))))
        if given is None or frame.dst != (given.leg.after if type(frame) is Data else given.leg.before):
            self._complain(f"sent node {frame.dst} a frame that none of its legs calls for: {what}")
        elif flaw := self._flaw_of(frame, given):
            self._complain(f"{flaw} ({what})")

    def _flaw_of(self, frame: Data | Ack | Receipt, given: LegInput) -> str:
        leg, chunks = given.leg, given.chunks
        if isinstance(frame, Data):
            if frame.chunk >= given.limit:
                return f"sent chunk {frame.chunk}, though its limit was {given.limit}"
            if leg.before and frame.payload != chunks.get(frame.chunk):
                return f"passed on a chunk {frame.chunk} that it never heard with a sound checksum"
        elif isinstance(frame, Ack):
            masked = (frame.missing + bit for bit in range(frame.mask.bit_length()) if frame.mask >> bit & 1)
            claimed = (*range(min(frame.missing, len(chunks) + 1)), *masked)
            if unheard := [chunk for chunk in claimed if chunk not in chunks]:
                return f"acknowledged chunk {unheard[0]}, which it never heard with a sound checksum"
        elif leg.after and not given.receipt:
            return "passed on a receipt that it never heard"
        elif not leg.after:
            held = dict(self._holds.holdings if self._holds else ()).get(leg.label, ())
            if not spans.covers(held, leg.span):
                return "sent a receipt before its Holds showed the bytes in flash"
        return ""

    def _on_said(self, message: Any) -> None:
        if isinstance(message, Holds):
            if self._holds and (change := change_between(self._holds, message)):
                self._on_change(change)
            self._holds = message
        elif isinstance(message, Hello) and not message.booted:
            self._stale_epoch = 0
        elif isinstance(message, Status) and not message.epoch:
            self._complain("answered the roll call, a Survey of epoch 0, with Status and not with Hello")
        elif isinstance(message, Status | Progress) and message.step == STALE_STEP:
            self._complain(f"obeyed an order of epoch {message.epoch} in epoch {self._epoch}")
        elif isinstance(message, Status):
            self._on_status(message)
        elif isinstance(message, Progress) and message.failed and message.epoch not in self.failing_epochs:
            broken = f", giving up on node {message.broken[0]}" if message.broken else ""
            self._complain(f"reported that its work had failed{broken}")

    def _on_change(self, change: Committed) -> None:
        own = change.state.own if change.state else None
        for block, reference, start, end in change.removed:
            recoded = own and own.reference and (block, reference) == (own.block, 0)
            if not recoded and not spans.covers(self._released[block, reference], Span(start, end)):
                self._complain(f"gave up bytes {start} to {end} of block {block} with no Receipt or Release")

    def _on_status(self, status: Status) -> None:
        ordered = sum(beacons for (epoch, _), beacons in self._discoveries.items() if epoch == status.epoch)
        if status.beacons != ordered:
            self._complain(
                f"sent {status.beacons} beacons for an order of {ordered}, which was repeated once"
            )
        least = self._surveyed.get((status.epoch, status.step), {})
        told = {neighbour.address: neighbour.beacons for neighbour in status.neighbours}
        for src in sorted({*least, *told}):
            most = len(self._beacons.get((status.epoch, src), ()))
            if not least.get(src, 0) <= told.get(src, 0) <= most:
                self._complain(
                    f"reported {told.get(src, 0)} beacons of node {src}, and heard {most} distinct ones"
                )
        if self._holds and sorted(status.holdings) != sorted(self._holds.holdings):
            self._complain("reported other holdings in its Status than in its last Holds")
