"""The medium as the host of one foreign mote.

It passes orders and reports on, so that the mote has one topic each way and a report never overtakes the
frames before it. And it turns what the mote says of its flash and ledger into the notes of a trace.
"""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from motewalk.inputs.settings import first_flash
from motewalk.record.records import Rebased
from motewalk.runs.mqtt.endpoint import Endpoint
from motewalk.runs.mqtt.forwarder import Forwarder
from motewalk.runs.mqtt.motes.checks import RADIO_PURPOSES, check_message, not_understood, read_published
from motewalk.runs.mqtt.motes.joining import check_join, welcome_for
from motewalk.runs.mqtt.motes.messages import (
    PROTOCOL_VERSION,
    TO_MOTE,
    Call,
    Excerpt,
    Join,
    Layer,
    Read,
    Tally,
    excerpt_of,
)
from motewalk.runs.mqtt.motes.readout import Readout, change_between
from motewalk.runs.mqtt.motes.tap import Tap
from motewalk.runs.mqtt.run_state import RunState
from node_agent.control import REPORTS
from node_agent.energy import MOTE_PURPOSES, RETRY
from node_agent.frames import Fragment, Frame, MeshFrame
from node_agent.runtime.mqtt.service import new_session
from node_agent.runtime.mqtt.signals import bundles, read_bundle
from node_agent.runtime.mqtt.stream import HEARTBEAT_S
from node_agent.runtime.mqtt.topics import Topics
from node_agent.runtime.notes import Holds, Ledger, Missed
from node_agent.store import spans
from node_agent.store.storage import FlashImage
from node_agent.wire import WireError, pack

log = logging.getLogger(__name__)
BUSY_CALL_S = 0.05  # while frames flow, so that the last known ledger is a recent one
ROUNDING = 1e-4  # a ledger in single precision may differ from the meter by this share
MOST_COMPLAINTS = 20


class Gateway(Endpoint):
    def __init__(self, state: RunState, forwarder: Forwarder, name: str, nodes: frozenset[int]) -> None:
        super().__init__(state, forwarder, name, nodes)
        self.send = self._deliver
        self.complaints: list[str] = []  # what the mote has got wrong
        # Sees each message, and whether it is the mote's.
        self.watch: Callable[[bytes, bool], None] | None = None
        self._mote = state.world.roster.motes[min(nodes) - 1]
        self._sizes = [
            [cut.size for cut in mote.cuts] or [mote.original_bytes] for mote in state.world.roster.motes
        ]
        self._frame_bytes = state.world.scenario.radio.frame
        self._by_radio = state.world.scenario.control.relays_orders
        self._tap = Tap()
        self._first = FlashImage()  # what the mote is to fetch
        self._outbox: list[bytes] = []
        self._reports: list[bytes] = []
        self._frames: list[bytes] = []  # not yet carried
        self._session = new_session()
        self._stamp = self._sent = self._heard = 0
        self._welcomed_stamp = -1
        self._over_stamp = math.inf  # calls from this one on say that the run is over
        self._heard_at = self._called_at = -math.inf
        self._has_answered_all = True
        self._awaited_stamp = 0  # of the first Call after the last delivery or ping
        self._holds: Holds | None = None
        self._numbers = range(max(map(len, self._sizes)))
        self._generations: dict[int, Holds] = {}  # kept up to date between one Holds and the next
        self._readout: Readout | None = None
        self._last: Tally | None = None

    @property
    def heard_at(self) -> float:
        return self._heard_at

    @property
    def wake_at(self) -> float:
        eager = self._busy and self._has_answered_all
        return math.inf if self.finished else self._called_at + (BUSY_CALL_S if eager else HEARTBEAT_S)

    def ping(self, even_if_idle: bool) -> int:
        """A Call serves as the ping."""
        if even_if_idle:
            self._awaited_stamp = self._stamp + 1
        if self._busy:
            self._called_at = -math.inf
        return self._awaited_stamp

    def tell(self, message: bytes) -> None:
        self._outbox.append(message)
        if self.watch:
            self.watch(message, False)

    def complain(self, complaint: str) -> None:
        if complaint not in self.complaints and len(self.complaints) < MOST_COMPLAINTS:
            self.complaints.append(complaint)
            if not self.watch:
                log.warning("medium: %s %s", self.name, complaint)

    def receive(self, now: float, topic: str, payload: bytes) -> None:
        if self.finished or self.closed:
            return
        if topic.endswith("/order"):
            for order in read_bundle(self.state.checkpoint.run, payload) if self._at_work else ():
                self.tell(order)
            return
        message = None
        try:
            message, payload = read_published(
                payload, self._mote.address, self._sizes, self._frame_bytes, self._by_radio
            )
            if isinstance(message, Fragment):
                self._check_reports(message)
            if isinstance(message, Frame | MeshFrame):
                self._on_frame(now, payload)
            else:
                self._on_message(now, message, payload)
        except WireError as error:
            self.complain(str(error) if message is None else not_understood(type(message), error, payload))
            raise
        self._heard_at = now
        if self.watch:
            self.watch(payload, True)

    def take(self, now: float, topics: Topics) -> Iterator[tuple[str, bytes]]:
        self._carry(now)
        if now >= self.wake_at:
            self._call(now)
        outbox, reports, self._outbox, self._reports = self._outbox, self._reports, [], []
        yield from ((topics.rx(self.name), message) for message in outbox)
        yield from (
            (topics.report(self.name), bundle) for bundle in bundles(self.state.checkpoint.run, reports)
        )

    def finish(self) -> None:
        self._over_stamp = self._stamp + 1
        self._called_at = -math.inf

    @property
    def _busy(self) -> bool:
        return self._awaited_stamp > self._stamp

    @property
    def _at_work(self) -> bool:
        return self.ready and self._over_stamp == math.inf

    @property
    def _meter_j(self) -> float:
        self.forwarder.settle()
        return self.state.monitor.medium.meter_j[self._mote.address]

    def _deliver(self, delivery: tuple[Any, ...], size: int) -> None:
        if self.ready:
            self._heard += 1
            self._awaited_stamp = self._stamp + 1
            self.tell(pack(delivery))
        else:
            self._refund(self.forwarder.now, Missed(self._mote.address, len(delivery[1])))

    def _refund(self, now: float, missed: Missed) -> None:
        self.state.monitor.medium.unmeter(missed)
        self.forwarder.note(now, missed)

    def _call(self, now: float) -> None:
        self._stamp += 1
        self._called_at = now
        self._has_answered_all = False
        call = Call(PROTOCOL_VERSION, self._session, self._stamp, self._stamp >= self._over_stamp)
        self.tell(TO_MOTE.encode(call))
        if self._readout and self._readout.request:
            self.tell(TO_MOTE.encode(self._readout.request))

    def _check_reports(self, fragment: Fragment) -> None:
        for message in self._tap.read(fragment):
            if not 0 < message.node <= len(self._sizes):
                raise WireError(f"there is no node {message.node}")
            check_message(message, message.node, self._sizes)

    def _on_frame(self, now: float, data: bytes) -> None:
        if not self.ready or self._readout:
            return
        self._sent += 1
        self._frames.append(data)
        self._carry(now)

    def _carry(self, now: float) -> None:
        """By radio a mote advertises as soon as it boots, when the hosts may not be there to hear it."""
        if self._frames and (self.state.monitor.phase or not self._by_radio):
            frames, self._frames = self._frames, []
            self.forwarder.carry(now, frames, self.nodes)

    def _on_message(self, now: float, message: Any, payload: bytes) -> None:
        match message:
            case Join():
                self._on_join(message)
            case Read() if not self.ready:
                self.moved += 1
                own = self._first.state_of(message.number).own
                block = b"".join(piece.data for piece in self._first.pieces[own].values()) if own else b""
                self.tell(TO_MOTE.encode(excerpt_of(block, message, own)))
            case Holds() if self._welcomed_stamp >= 0 and not self._readout:
                self._on_holds(now, message)
            case Layer() if self.ready and not self._readout:
                self._on_generation(now, message.number, Holds(message.node, message.state, message.holdings))
            case Tally():
                self._on_tally(now, message)
            case Missed() if self.ready:
                self._refund(now, message)
            case Excerpt() if self._readout and self._readout.take(message):
                self.moved += 1
                self._read_on(now)
            case _ if type(message) in REPORTS.kind_of and self._at_work:
                self._reports.append(payload)

    def _on_join(self, join: Join) -> None:
        check_join(join, self.name, self.state.world)
        self._has_answered_all = True
        if not self._welcomed_stamp < join.stamp <= self._stamp:  # sent before the last Welcome arrived
            return
        state, mote, roster = self.state, self._mote, self.state.world.roster
        self.note_arrival()
        self.forwarder.forget(self.nodes)
        self._frames.clear()
        self._welcomed_stamp, self._sent, self._heard, self._readout = self._stamp, 0, 0, None
        # Once the mission has begun, a mote that has lost its flash must not get its block back.
        begun = state.monitor.phase if self._by_radio else state.checkpoint.epoch
        self._first = FlashImage() if begun else first_flash(roster, mote)
        unspent_j = [0.0] * len(RADIO_PURPOSES if self._by_radio else MOTE_PURPOSES)
        spent_j = state.checkpoint.tallies[self.name] = _fitted(
            state.checkpoint.tallies.get(self.name, unspent_j), self._meter_j
        )
        self.tell(TO_MOTE.encode(welcome_for(mote, state, self._session, self._first, spent_j)))

    def _on_holds(self, now: float, holds: Holds) -> None:
        before, self._holds = self._holds, holds
        if not (self.ready and before):
            self.ready = True
            self.forwarder.note(now, holds)
            self.forwarder.note(now, self._ledger(False, self.state.checkpoint.tallies[self.name]))
            self._generations = holds.generations(self._numbers)
        else:
            for number, generation in holds.generations(self._numbers).items():
                self._on_generation(now, number, generation)

    def _on_generation(self, now: float, number: int, generation: Holds) -> None:
        before, self._generations[number] = self._generations[number], generation
        if change := change_between(before, generation, number):
            self.forwarder.note(now, change)

    def _on_tally(self, now: float, tally: Tally) -> None:
        self._answered_ping = tally.stamp
        self._has_answered_all = tally.stamp >= self._stamp
        if not (self.ready and self._holds):
            if tally.stamp > self._welcomed_stamp >= 0:
                self.complain("answered a Call with a Tally, but no Holds had come since its Welcome")
                self._session = new_session()  # so that it joins again
            return
        self.state.checkpoint.tallies[self.name] = list(tally.spent_j)
        if tally.stamp >= self._over_stamp and not self._readout:
            self._last, self._readout = tally, Readout(self._holds)
        if self._readout and (tally is self._last or not self._readout.request):
            self._read_on(now)

    def _read_on(self, now: float) -> None:
        assert self._readout and self._last
        if request := self._readout.request:
            self.tell(TO_MOTE.encode(request))
            return
        state, tally, meter_j = self.state, self._last, self._meter_j
        state.folder.write_flash(self.name, state.catalogue, {self._mote.address: self._readout.image})
        spent_j, total_j = list(tally.spent_j), sum(tally.spent_j)
        if (tally.sent, tally.heard) != (self._sent, self._heard):
            self.complain(
                f"counted {tally.sent} frames sent and {tally.heard} heard, and the medium {self._sent} and "
                f"{self._heard}. Unless the broker lost some, it miscounts"
            )
            state.monitor.medium.meter_j[self._mote.address] = total_j
            self.forwarder.note(now, Rebased(self._mote.address, total_j - meter_j))
        elif math.isclose(total_j, meter_j, rel_tol=ROUNDING):
            spent_j = [joules * meter_j / (total_j or 1.0) for joules in spent_j]
        self.forwarder.note(now, self._ledger(True, spent_j))
        self.finished = True

    def _ledger(self, final: bool, spent_j: Sequence[float]) -> Ledger:
        address, holdings = self._mote.address, self._holds.holdings if self._holds else ()
        stored = sum(spans.length(spans.merge(held)) for label, held in holdings if label.block != address)
        return Ledger(address, final, "alive", float(self._mote.battery_j), tuple(spent_j), stored, 0)


def _fitted(spent_j: list[float], meter_j: float) -> list[float]:
    """The last known ledger, made to agree with the meter. Any energy beyond it is booked as retries."""
    fitted = list(spent_j)
    if sum(fitted) > meter_j:
        return [joules * max(0.0, meter_j) / (sum(fitted) or 1.0) for joules in fitted]
    fitted[RETRY] += meter_j - sum(fitted)
    return fitted
