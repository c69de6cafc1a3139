"""The node as a state machine without I/O.

Feed it events with `on_frame`, `on_order` and `on_timer`. While `has_effects` is set, call `take`.
Several events may come before one `take`, which then acknowledges them together.
"""

import math

from node_agent.config import NodeConfig
from node_agent.control import (
    ORDERS,
    REPORTS,
    Alert,
    Carry,
    Discover,
    Elect,
    Hello,
    Label,
    Leg,
    Measured,
    Order,
    Progress,
    Release,
    Report,
    Signature,
    Start,
    Status,
    Survey,
)
from node_agent.energy import DISCOVERY, ELECTION, MOTE_PURPOSES, OVERHEAD, RETRY, EnergyLedger
from node_agent.frames import FRAMES, Ack, Beacon, Bid, Data, Frame, Heard, Probe, Receipt, decode_checked
from node_agent.net.discovery import Discovery
from node_agent.net.election import Election
from node_agent.net.link import MAX_WINDOW
from node_agent.net.radio import radio_for
from node_agent.net.signals import Retransmitter
from node_agent.net.transfer import LegState
from node_agent.policy.ram import PLACE_BYTES
from node_agent.runtime.firmware import Effects
from node_agent.store import aggregation
from node_agent.store.arrivals import Forecast
from node_agent.store.storage import FlashImage, Storage
from node_agent.wire import WireError


def is_well_formed(order: Order) -> bool:
    """Whether an order's parts agree with each other."""
    if not isinstance(order, Elect | Carry):
        return True
    known = {0, *(peer.address for peer in order.peers)}
    places = order.ballots if isinstance(order, Elect) else order.legs
    for place in places:
        if not {place.before, place.after} <= known or not (place.before or place.after):
            return False
        if bool(place.before) != bool(place.position):
            return False
    return isinstance(order, Elect) or (
        order.chunk_bytes > 0
        and len({leg.label.number for leg in order.legs if leg.token}) <= 1
        and 0 < order.window <= MAX_WINDOW
        and all(leg.span.start < leg.span.end <= leg.label.size for leg in order.legs)
    )


class Node:
    """One mote's protocol. A variant overrides the methods under "Decisions"."""

    def __init__(self, config: NodeConfig, image: FlashImage, ledger: EnergyLedger) -> None:
        self.config = config
        self.address = config.address
        self.ledger = ledger
        self.storage = Storage(config.address, config.capacity_bytes, image, config.schedule.has_visits)
        self.forecast = Forecast(config.schedule, self.storage)
        self.radio = radio_for(config, ledger)
        self.discovery = Discovery(self.radio, config.range_m, self.storage.memory)
        self.dropped = 0  # frames and orders that could not be read
        self.has_effects = True
        self._byte_j = config.energy.receive_j(1)
        # What it was doing in its last epoch went with its memory, so it waits for a new one.
        self._booted = True
        self._reports: list[Report] = [Hello(self.address, self.epoch, True)]
        self._step = 0
        self._touched: dict[tuple[int, int], LegState] = {}  # legs with something to do in `take`
        self._leg_states: dict[tuple[int, int], LegState] = {}
        self._open_epoch(0)

    @property
    def epoch(self) -> int:
        return self.storage.image.state.epoch

    # Events

    def on_frame(self, now: float, data: bytes, length_m: float) -> bool:
        """Hear a frame from `length_m` away. Return False if the battery cannot pay for listening."""
        ledger = self.ledger
        joules = len(data) * self._byte_j
        if ledger.spent_j + joules > ledger.battery_j:
            self.radio.flat = self.has_effects = True
            return False
        try:
            frame = self.read_frame(data)
        except WireError:
            self.dropped += 1
            return ledger.pay(RETRY, joules)
        if type(frame) is Beacon:
            self.discovery.on_beacon(frame, length_m)
            return ledger.pay(DISCOVERY, joules)
        if frame.epoch != self.radio.epoch or frame.dst != self.address:
            return ledger.pay(RETRY, joules)
        self.has_effects = True
        if type(frame) is not Data:
            return ledger.pay(self._on_signal(now, frame), joules)
        leg_state = self._leg_state_from(frame)
        if leg_state and leg_state.on_data(now, frame):
            return ledger.pay(leg_state.purpose, joules, joules - len(frame.payload) * self._byte_j)
        return ledger.pay(RETRY, joules)

    def on_order(self, now: float, data: bytes) -> None:
        try:
            order = ORDERS.decode(data)
        except WireError:
            self.dropped += 1
            return
        if order.node != self.address or not is_well_formed(order):
            self.dropped += 1
            return
        self.has_effects = True
        self.ledger.pass_time(now)
        if self.refuses(order):
            self._reports.append(Hello(self.address, self.epoch, self._booted))
            return
        if order.epoch != self.radio.epoch:
            self._booted = False
            self.storage.open_epoch(order.epoch)
            self._open_epoch(order.epoch)
        if order.step < self._step:
            return
        if order.step > self._step:
            self._step = order.step
            self._obey(order)
        if isinstance(order, Survey):
            status = self._status()._replace(signatures=self._signatures(order.signatures))
            self._reports.append(self.forecast.report(now, status))
        else:
            self._progress_due = True

    def on_block(self, now: float, label: Label, stored: bool) -> None:
        """The sensor has made a block, and the board has stored or dropped it."""
        self.has_effects = True
        if self.forecast.on_block(now, label, stored):
            self._reports.append(Alert(self.address, self.epoch))

    def on_timer(self, now: float) -> None:
        self.has_effects = True
        self.radio.wake_at, self.radio.woken_at = math.inf, now
        self._touched = dict(self._leg_states)

    def take(self, now: float) -> Effects:
        reports = [REPORTS.encode(report) for report in self.work(now)]
        effects = Effects(self.storage.take_commit(), self.radio.outbox, reports, self.radio.wake_at)
        self.radio.outbox = []
        return effects

    def work(self, now: float) -> list[Report]:
        """Act on the events so far, and hand over the reports. The other effects wait for `take`."""
        for key, leg_state in self._touched.items():
            leg_state.pump(now)
            self._failed |= leg_state.failed
            if leg_state.done:
                self._unfinished.discard(key)
        self._touched.clear()
        self.retransmitter.pump(now)
        if self._progress_due or self._working:
            self._report_progress()
        reports, self._reports, self.has_effects = self._reports, [], False
        return reports

    def appoint(self, walks: list[int]) -> None:
        """It is to initiate these, having won an election that was not held by order."""
        self._won = walks

    # Decisions

    def read_frame(self, data: bytes) -> Frame:
        """Check and decode a frame, or raise `WireError`."""
        return decode_checked(data, FRAMES)

    def refuses(self, order: Order) -> bool:
        """Refuse older epochs, and a newer one that the order cannot open."""
        if order.epoch > self.epoch:
            return not isinstance(order, Discover | Survey)
        return order.epoch < self.epoch or self._booted

    def fetch(self, leg: Leg) -> bytes | None:
        """The bytes to send as a transfer's source. An initiator first pins its block as a reference."""
        if leg.token:
            state = self.storage.state
            if leg.transfer not in self._won or leg.label != state.own or leg.label.reference:
                return None
            if not (leg.span.start or leg.trial):
                self.storage.remember(state._replace(pinned=True, height=max(state.height, leg.height)))
        return self.storage.read(leg.label, leg.span)

    def keep(self, label: Label, start: int, data: bytes) -> bool:
        """Store bytes for good, and say whether there was room."""
        return self.storage.put(label, start, data)

    def on_token(self, leg: Leg, token: bytes) -> bool:
        """The whole token is here and the order is to recode. Say whether that order could be followed."""
        own, barred = self.storage.state.own, self.storage.state.pinned and not leg.chain
        block = None if barred else aggregation.read_original(self.storage)
        size = aggregation.recode(self.storage, self.config.codec, block, leg, token) if block else None
        if size is not None and leg.least_gain and self.storage.state.own == own:
            self._measured.append(Measured(leg.label.number, leg.label.block, size))
        return size is not None

    def on_receipt(self, leg: Leg) -> None:
        """The holder has stored what this node sent."""
        self.storage.drop(leg.label, leg.span)

    # Orders

    def _open_epoch(self, epoch: int) -> None:
        self.radio.reset(epoch)
        self.discovery.sent = 0
        self._step = 0
        self._won = []
        self._progress_due = False
        self._clear_work()

    def _clear_work(self) -> None:
        self.retransmitter = Retransmitter(self.radio)
        self.storage.transit_bytes = 0
        self._election: Election | None = None
        while self._leg_states:
            self._leg_states.popitem()[1].close()
        self._touched.clear()
        self._unfinished: set[tuple[int, int]] = set()
        self._working = self._failed = False
        self._measured: list[Measured] = []
        self._reported: tuple[bool, tuple[int, ...]] = (False, ())

    def _obey(self, order: Order) -> None:
        match order:
            case Discover():
                self.discovery.broadcast(order.beacons)
            case Survey():
                self.storage.scrub()
            case Elect():
                self._prepare(order)
                self.storage.memory.use(PLACE_BYTES * len(order.ballots))
                may_initiate = any(not own.reference for own in self.storage.image.own_labels())
                self._election = Election(self.radio, self.retransmitter, order.ballots, may_initiate)
                self._won = self._election.won
            case Carry():
                self._prepare(order)
                for leg in order.legs:
                    if leg.token:
                        self.storage.number = leg.label.number
                    self._leg_states[leg.transfer, leg.position] = LegState(
                        self, leg, order.chunk_bytes, order.window
                    )
                self._unfinished = set(self._leg_states)
            case Start():
                self._start()
            case Release():
                self._release(order)

    def _prepare(self, order: Elect | Carry) -> None:
        self.radio.reset(order.epoch, order.peers)
        self._clear_work()

    def _start(self) -> None:
        self._working = True
        if self._election:
            self._election.start()
        for leg_state in self._leg_states.values():
            leg_state.start()
        self._touched = dict(self._leg_states)

    def _release(self, order: Release) -> None:
        for label, spans in order.holdings:
            for span in spans:
                self.storage.drop(label, span)
        if order.unpin:
            self.storage.number = order.number
            self.storage.remember(self.storage.state._replace(pinned=False, height=0))

    # Frames

    def _on_signal(self, now: float, frame: Frame) -> int:
        """Handle a frame without payload, and return the purpose to book it under."""
        if type(frame) is Ack:
            leg_state = self._leg_state_towards(frame)
            if leg_state and leg_state.sender:
                leg_state.sender.on_ack(now, frame)
        elif type(frame) is Probe:
            leg_state = self._leg_state_from(frame)
            if leg_state and leg_state.receiver:
                leg_state.receiver.on_probe(now, frame)
        elif type(frame) is Receipt:
            leg_state = self._leg_state_towards(frame)
            return OVERHEAD if leg_state and leg_state.on_receipt(frame) else RETRY
        elif type(frame) is Bid:
            return ELECTION if self._election and self._election.on_bid(frame) else RETRY
        elif type(frame) is Heard:
            self.retransmitter.on_heard(frame)
        return OVERHEAD

    def _leg_state_from(self, frame: Data | Probe) -> LegState | None:
        key = (frame.transfer, frame.hop + 1)
        leg_state = self._leg_states.get(key)
        if leg_state is None or leg_state.leg.before != frame.src or not frame.src:
            return None
        self._touched[key] = leg_state
        return leg_state

    def _leg_state_towards(self, frame: Ack | Receipt) -> LegState | None:
        key = (frame.transfer, frame.hop)
        leg_state = self._leg_states.get(key)
        if leg_state is None or leg_state.leg.after != frame.src or not frame.src:
            return None
        self._touched[key] = leg_state
        return leg_state

    # Reports

    def _report_progress(self) -> None:
        done = (
            not self._unfinished and self.retransmitter.done and (not self._election or self._election.done)
        )
        broken = tuple([link.address for link in self.radio.links.values() if link.broken])
        failed = self._failed or self.radio.flat or bool(broken)
        if self._progress_due or done or self._reported != (failed, broken):
            header = (self.address, self.epoch, self._step)
            self._reports.append(
                Progress(
                    *header, done, failed, self.radio.moved, broken, tuple(self._won), tuple(self._measured)
                )
            )
        self._reported = (failed, broken)
        self._progress_due = False
        self._working &= not done

    def _signatures(self, numbers: tuple[int, ...]) -> tuple[Signature, ...]:
        signatures = (aggregation.sign(self.storage, self.config.codec, number) for number in numbers)
        return tuple(filter(None, signatures))

    def _status(self) -> Status:
        state = self.storage.image.state
        return Status(
            self.address,
            self.epoch,
            self._step,
            self.ledger.left_j,
            tuple(self.ledger.by_purpose[: len(MOTE_PURPOSES)]),
            self.config.capacity_bytes,
            state.own,
            state.pinned,
            state.declined,
            self.storage.image.holdings(),
            self.discovery.sent,
            self.discovery.neighbours(),
            self.storage.image.later_states(),
            state.height,
        )
