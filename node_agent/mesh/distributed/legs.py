"""Collects a node's parts in the coming transfers, and turns them into orders for its own `Node`."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from itertools import count

from node_agent.control import Carry, Holding, Label, Leg, Release, Span, Start, Survey
from node_agent.events import TransferOrdered
from node_agent.frames import Data, chunk_bytes
from node_agent.mesh.distributed.messages import Defer, Lay
from node_agent.mesh.messages import Tally
from node_agent.mesh.node import MeshNode
from node_agent.policy import ram

WAITING_LEG_BYTES = 32  # it has no peers, and may share its label
WIDEST_UINT16, WIDEST_UINT32 = 2**16 - 1, 2**32 - 1


def chunk_size(frame_bytes: int, top_address: int, epoch: int, largest_bytes: int) -> int:
    chunks = largest_bytes // ram.LEAST_CHUNK_BYTES
    widest = Data(top_address, top_address, epoch, WIDEST_UINT32, WIDEST_UINT16, chunks, b"")
    return chunk_bytes(frame_bytes, widest)


class Legs:
    def __init__(self, mote: MeshNode) -> None:
        self.tell = mote.tell
        self.refusing = False  # it has failed to store bytes, and offers no room
        self.keeps = False  # the transfers under way leave others' bytes here
        self.offered_bytes = 0  # the most of its free flash that others may have
        self.start_step = 0
        self._mote, self._mesh, self._address = mote, mote.mesh, mote.config.address
        self._paces = list(ram.paces(mote.config.frame_bytes, mote.config.mesh.window))
        self._held_bytes = 0  # of RAM

    def open_epoch(self) -> None:
        self._legs: list[Leg] = []
        self._prepared: tuple[Leg, ...] = ()
        self._deferred: set[int] = set()
        self._reserved_bytes = self.start_step = 0
        self._steps, self._transfers = count(1), count()
        self._book()
        self.scrub()

    @property
    def room_bytes(self) -> int:
        storage = self._mote.storage
        free_bytes = storage.capacity_bytes - storage.stored_bytes - self._reserved_bytes
        return 0 if self.refusing else max(0, min(free_bytes, self.offered_bytes))

    def reserve(self, most_bytes: int) -> int:
        size = min(most_bytes, self.room_bytes)
        self._reserved_bytes += size
        return size

    def can_send(self, size: int, neighbour: int) -> bool:
        send_j = self._mote.config.energy.send_j(size, self._mesh.links.peer(neighbour).length_m)
        return send_j <= self._mote.node.ledger.left_j

    def new_transfer(self) -> int:
        """Cantor's pairing of the address with a counter gives a number that no other node uses."""
        turn = next(self._transfers)
        return (self._address + turn) * (self._address + turn + 1) // 2 + turn

    def add(self, leg: Leg) -> None:
        self._legs.append(leg)
        self._book()

    def lay(self, label: Label, span: Span, path: tuple[int, ...], purpose: str, receipt: bool) -> None:
        """Begin a transfer at whichever end of `path` this node is."""
        transfer, onward = self.new_transfer(), path[0] == self._address
        cargo = (label.block, label.reference, *span)
        self.tell(TransferOrdered(self._mesh.epoch, transfer, purpose, *cargo, path, label.number))
        self.on_lay(Lay(transfer, label, span, path, 0 if onward else len(path) - 1, onward, receipt))

    def on_lay(self, lay: Lay) -> None:
        before, _, after = (0, *lay.path, 0)[lay.position : lay.position + 3]
        keeps = () if after else (lay.span,)
        place = (lay.transfer, lay.position, before, after)
        self.add(Leg(*place, lay.label, lay.span, False, False, keeps, lay.receipt))
        neighbour, step = (after, 1) if lay.onward else (before, -1)
        if neighbour:
            self._mesh.send_in_wave(neighbour, lay._replace(position=lay.position + step))

    # Turns, where RAM has a limit

    def is_due(self, own_number: int, number: int) -> bool:
        """Even waiting legs take RAM, so blocks go number by number. The tally names the next."""
        if not self._mote.config.ram_bytes:
            return True
        if own_number > number:
            self._mesh.waves.add(Tally(least=((own_number,),)))
        return own_number == number

    def fit(self) -> None:
        for legs in self._by_transfer().values():
            fitting = ram.fastest_pace(self._paces, partial(self._load, legs), self._free_bytes)
            self._mesh.waves.add(Tally(most=((len(self._paces) - 1 if fitting is None else fitting,),)))

    def pick(self, pace: int) -> None:
        """All prefer the lower numbers, so the lowest that waits is taken all along its path."""
        load_bytes = 0
        for place, (transfer, legs) in enumerate(sorted(self._by_transfer().items())):
            need_bytes = self._load(legs, self._paces[pace])
            if place and load_bytes + need_bytes > self._free_bytes:
                self._mesh.waves.add(Tally((1,)))
                self.on_defer(0, transfer)
            else:
                load_bytes += need_bytes

    def on_defer(self, sender: int, transfer: int) -> None:
        if transfer not in self._deferred:
            self._deferred.add(transfer)
            for neighbour in _neighbours(leg for leg in self._legs if leg.transfer == transfer):
                if neighbour != sender:
                    self._mesh.send_in_wave(neighbour, Defer(transfer))

    @property
    def _free_bytes(self) -> int:
        return self._mote.config.ram_bytes - self._mote.table_bytes - self._held_bytes

    def _by_transfer(self) -> dict[int, list[Leg]]:
        legs = defaultdict(list)
        for leg in self._legs:
            legs[leg.transfer].append(leg)
        return legs

    def _load(self, legs: list[Leg], pace: ram.Pace) -> int:
        config, own = self._mote.config, self._mote.storage.image.state_of(legs[0].label.number).own
        return ram.load_bytes(legs, pace, config.ram_bytes, config.codec, own.original_size if own else 0)

    def _book(self) -> None:
        held_bytes = WAITING_LEG_BYTES * len(self._legs)
        self._mote.storage.memory.hold(held_bytes - self._held_bytes)
        self._held_bytes = held_bytes

    # Orders

    def scrub(self) -> None:
        self._mote.order(Survey(*self._header()))

    def release(self, holding: Holding) -> None:
        self._mote.order(Release(*self._header(), (holding,), False))

    def prepare(self, size: int, window: int) -> None:
        legs = self._prepared = tuple(leg for leg in self._legs if leg.transfer not in self._deferred)
        self._legs = [leg for leg in self._legs if leg.transfer in self._deferred]
        self._deferred.clear()
        self._book()
        if legs:
            peers = tuple(map(self._mesh.links.peer, _neighbours(legs)))
            self._mote.order(Carry(*self._header(), peers, size, window, legs))

    def go(self) -> None:
        legs, self._prepared, self._reserved_bytes = self._prepared, (), 0
        if legs:
            self.keeps = any(leg.keeps and leg.label.block != self._address for leg in legs)
            self._mote.node.appoint([leg.transfer for leg in legs if leg.token and not leg.before])
            start = Start(*self._header())
            self.start_step, self._mesh.waves.held = start.step, True
            self._mote.order(start)

    def _header(self) -> tuple[int, int, int]:
        return self._address, self._mesh.epoch, next(self._steps)


def _neighbours(legs: Iterable[Leg]) -> list[int]:
    return sorted({neighbour for leg in legs for neighbour in (leg.before, leg.after)} - {0})
