"""A mote's hardware, in both runtimes: the battery and the flash, which outlive the node running on them."""

import math
from collections.abc import Callable, Sequence
from random import Random
from typing import Any, cast

from node_agent.config import NodeConfig
from node_agent.control import Label
from node_agent.energy import EnergyLedger
from node_agent.net.envelope import flip_a_bit
from node_agent.node import Node
from node_agent.runtime.blame import CODE_FAILURES, blame
from node_agent.runtime.firmware import Boot, Effects, Firmware
from node_agent.runtime.notes import Answered, Extent, Holds, Injection, Ledger, Rotted, describe_commit
from node_agent.runtime.steps import MISSED, Output
from node_agent.store.arrivals import free_collected, store_block
from node_agent.store.storage import Commit, FlashImage, Storage

PIECE_HEAD_BYTES = 64


class Board:
    __slots__ = (
        "_committing",
        "_dropped",
        "_full_j",
        "_make_node",
        "_paused",
        "_peak_bytes",
        "config",
        "flash",
        "job",
        "journal",
        "ledger",
        "node",
    )

    def __init__(
        self,
        config: NodeConfig,
        flash: FlashImage | None,
        ledger: EnergyLedger,
        boot: Boot = Node,
    ) -> None:
        self.config = config
        self.flash = flash  # None once destroyed
        self.ledger = ledger = config.energy.ledger_from(ledger)
        self.node: Firmware | None = None  # while it runs
        self.journal: list[Commit] | None = None  # if set, the commits that a file has yet to get
        self.job: Callable[[], None] | None = None  # in virtual time, the next timer does it
        self._make_node = boot
        self._paused: Firmware | None = None
        self._full_j = ledger.battery_j
        self._dropped = self._peak_bytes = 0  # of earlier boots
        self._committing: Commit | None = None
        try:
            self._boot()
        except CODE_FAILURES as error:
            blame(error, config.address)
            raise

    @property
    def condition(self) -> str:
        if self.flash is None:
            return "destroyed"
        return "alive" if self.node else "paused" if self._paused else "crashed"

    def take(self, node: Firmware, now: float) -> Effects:
        """The running node's effects, with their commit already made."""
        effects = node.take(now)
        if effects.commit:
            self._commit(effects.commit)
        return effects

    def settle(self) -> None:
        """Complete the commit in hand. Called again after Ctrl-C, it keeps that commit atomic."""
        if self._committing and self.flash:
            self.flash.apply(self._committing)
        self._committing = None

    def inject(self, now: float, injection: Injection) -> None:
        match injection.action:
            case "crash" | "destroy":
                if stopped := self.node or self._paused:
                    self._dropped += stopped.dropped
                    self._peak_bytes = max(self._peak_bytes, stopped.storage.memory.peak_bytes)
                self.node = self._paused = None
                if injection.action == "destroy":
                    self.flash = None
            case "boot" if self.condition == "crashed":
                self._boot()
            case "pause" if self.node:
                self.node, self._paused = None, self.node
            case "resume" if self._paused:
                self.node, self._paused = self._paused, None
                self.node.on_timer(now)
            case "drain":
                self.ledger.battery_j = min(self.ledger.battery_j, self.ledger.spent_j + injection.left_j)
            case "recharge":
                self.ledger.battery_j = self._full_j
            case "gauge":
                self.ledger.read(now, injection.left_j)

    def reboot(self) -> None:
        if self.node or self._paused:
            self.inject(0.0, Injection(self.config.address, "crash", 0.0))
            self._boot()

    # Steps in virtual time

    def start(self, now: float) -> Output | None:
        try:
            return self._output(self.node, now) if self.node else None
        except CODE_FAILURES as error:
            blame(error, self.config.address, now)
            raise

    def on_frame(self, now: float, data: bytes, length_m: float) -> Output | None:
        node = self.node
        if node is None:
            return MISSED
        try:
            heard = node.on_frame(now, data, length_m)
            return self._output(node, now, not heard) if node.has_effects else None if heard else MISSED
        except CODE_FAILURES as error:
            blame(error, self.config.address, now)
            raise

    def on_control(self, now: float, data: bytes) -> Output | None:
        return self._step(now, lambda node: node.on_order(now, data))

    def do_job(self) -> None:
        job, self.job = self.job, None
        if job:
            job()

    def on_timer(self, now: float) -> Output | None:
        if self.job:
            self.do_job()
        return self._step(now, lambda node: node.on_timer(now))

    def on_injection(self, now: float, action: str, left_j: float, luck: int) -> Output | None:
        if action == "rot":
            return self._rot(Random(luck))
        try:
            self.inject(now, Injection(self.config.address, action, left_j))
        except CODE_FAILURES as error:
            blame(error, self.config.address, now)
            raise
        return self.start(now) if self.node and self.node.has_effects else None

    def on_block(self, now: float, fields: Sequence[Any], data: bytes) -> Output:
        """The sensor has made a block, with a label of these fields."""
        label, address, node = Label(*fields), self.config.address, self.node
        if self.flash and self.flash.state_of(label.number).own:  # its host has died before it could say so
            return _answer(Answered(address, "stored"))
        if node is None:
            return _answer(Answered(address, "down"))
        stored = store_block(node.storage, label, data)
        output = self._step(now, lambda node: cast(Node, node).on_block(now, label, stored))
        assert output
        return output._replace(
            records=[*output.records, Answered(address, "stored" if stored else "dropped")]
        )

    def on_read(self, now: float, first: int, most_bytes: int) -> Output:
        """The collector reads the flash itself, so the node need not run."""
        flash, pieces = self.flash or FlashImage(), []
        unread = sorted(flash.all_pieces())[first:]
        for piece in unread:
            pieces.append(piece)
            if (most_bytes := most_bytes - len(piece.data) - PIECE_HEAD_BYTES) <= 0:
                break
        own = () if first else tuple(flash.own_labels())
        return _answer(Answered(self.config.address, "", own, tuple(pieces), len(pieces) < len(unread)))

    def on_collected(self, now: float, below: int) -> Output:
        address, node = self.config.address, self.node or self._paused
        storage = node.storage if node else Storage(address, 0, (self.flash or FlashImage()).copy())
        free_collected(storage, below)
        if commit := storage.take_commit():
            self._commit(commit)
        return _answer(*(describe_commit(address, commit) if commit else ()), Answered(address))

    def _step(self, now: float, handle: Callable[[Firmware], None]) -> Output | None:
        node = self.node
        if node is None:
            return None
        try:
            handle(node)
            return self._output(node, now)
        except CODE_FAILURES as error:
            blame(error, self.config.address, now)
            raise

    def _output(self, node: Firmware, now: float, missed: bool = False) -> Output:
        commit, frames, reports, wake_at, records, job = node.take(now)
        if job:
            self.job, wake_at = job, now
        if commit:
            self._commit(commit)
            records = [*describe_commit(self.config.address, commit), *records]
        return tuple.__new__(Output, (missed, records, frames, reports, wake_at))

    def _commit(self, commit: Commit) -> None:
        self._committing = commit
        self.settle()
        if self.journal is not None:
            self.journal.append(commit)

    def _rot(self, random: Random) -> Output | None:
        """Flip one bit of one piece, behind the node's back."""
        pieces = [piece for piece in self.flash.all_pieces() if piece.sound] if self.flash else []
        if not pieces:
            return None
        piece = random.choice(sorted(pieces))
        rotten = piece._replace(data=flip_a_bit(piece.data, random))
        self._commit(Commit([piece], [rotten]))
        if node := self.node or self._paused:
            node.storage.image.add(rotten)
        extent = Extent(piece.label.block, piece.label.reference, *piece.span)
        return Output(False, [Rotted(self.config.address, extent, piece.label.number)], (), (), math.inf)

    def describe_flash(self) -> Holds:
        flash = self.flash or FlashImage()
        return Holds(self.config.address, flash.state, flash.holdings(), flash.later_states())

    def describe_ledger(self, final: bool) -> Ledger:
        address, ledger = self.config.address, self.ledger
        peak_bytes = self._peak_bytes
        if node := self.node or self._paused:
            stored_bytes, dropped = node.storage.stored_bytes, self._dropped + node.dropped
            peak_bytes = max(peak_bytes, node.storage.memory.peak_bytes)
        else:
            pieces = self.flash.all_pieces() if self.flash else []
            stored_bytes = sum(len(piece.data) for piece in pieces if piece.label.block != address)
            dropped = self._dropped
        spent_j = tuple(ledger.by_purpose)
        return Ledger(
            address, final, self.condition, ledger.battery_j, spent_j, stored_bytes, dropped, peak_bytes
        )

    def _boot(self) -> None:
        if self.flash is not None:
            self.node = self._make_node(self.config, self.flash.copy(), self.ledger)


def _answer(*records: Any) -> Output:
    return Output(False, records, (), (), math.inf)
