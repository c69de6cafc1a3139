"""Finding out where each block's bytes are, after a fault or when room is short.

Holders know what they store, but owners keep no list of holders. So each block has a *registrar*, the node
whose index its name picks, and all that have bytes of it report there.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from node_agent.control import Holding, Label, NodeState, Span
from node_agent.mesh.distributed.directory import Directory
from node_agent.mesh.distributed.messages import Basis, Copy, Depends, Drop, Entry, Share, Verdict
from node_agent.policy.placement import Placement
from node_agent.store import spans

NOWHERE = -1  # the index of an owner that is not in the tree


@dataclass
class _Record:
    entries: list[Entry] = field(default_factory=list)
    has_dependants: bool = False
    basis: Basis | None = None


class Registry:
    """The records of the blocks whose registrar this node is."""

    def __init__(self, directory: Directory, reference_copies: int) -> None:
        self.lacking_bytes = 0  # of second copies. Owners count the bytes that have no holder at all
        self._directory = directory
        self._reference_copies = reference_copies
        self._records: dict[tuple[int, int], _Record] = defaultdict(_Record)

    def on_entry(self, entry: Entry) -> None:
        self._records[entry.label.block, entry.label.number].entries.append(entry)

    def relate(self) -> None:
        for label in map(_newest, self._records.values()):
            if label.reference:
                registrar = self._directory.registrar_of(label.reference, label.number)
                self._directory.send(registrar, Depends(label))

    def on_depends(self, label: Label) -> None:
        basis = Basis(label, False, False)
        if record := self._records.get((label.reference, label.number)):
            record.has_dependants = True
            reference = self._placement(record)
            basis = Basis(label, reference.whole, reference.homeless_bytes > 0)
        self._directory.send(self._directory.registrar_of(label.block, label.number), basis)

    def on_basis(self, basis: Basis) -> None:
        self._records[basis.label.block, basis.label.number].basis = basis

    def judge(self, room_is_short: bool) -> None:
        records, self._records = self._records, defaultdict(_Record)
        for record in records.values():
            found = self._placement(record)
            basis = record.basis or Basis(found.label, True, False)
            intact = found.whole and basis.whole
            holders = self._drop_surplus(found, room_is_short)
            self._ask_for_copies(found)
            for label, (place, held), *_ in record.entries if intact else ():
                if label != found.label:
                    self._directory.send(place, Drop(Holding(label, held)))
            if found.owner:
                self._directory.send(found.owner_at, Verdict(found.label, holders, intact, basis.homeless))

    def _placement(self, record: _Record) -> Placement:
        label = _newest(record)
        held = {entry.share.place: entry.share.spans for entry in record.entries if entry.label == label}
        owner_at, owner = NOWHERE, None
        for entry in record.entries:
            if entry.owner:
                owner_at, owner = entry.share.place, NodeState(pinned=entry.pinned)
        return Placement(label, owner_at, owner, self._reference_copies, held, record.has_dependants)

    def _drop_surplus(self, found: Placement, room_is_short: bool) -> tuple[Share, ...]:
        """Answers the holders that remain."""
        dropped: dict[int, list[Span]] = defaultdict(list)
        for place, span in found.surplus(room_is_short):
            dropped[place].append(span)
            self._directory.send(place, Drop(Holding(found.label, (span,))))
        holders = dict.fromkeys(place for stretch in found.stretches for place in stretch.holders)
        shares = (Share(place, spans.subtract(found.held[place], dropped[place])) for place in holders)
        return tuple(share for share in shares if share.spans)

    def _ask_for_copies(self, found: Placement) -> None:
        self.lacking_bytes += found.waiting_bytes - found.homeless_bytes
        for stretch, _ in found.lacking:
            if stretch.holders:
                self._directory.send(stretch.holders[0], Copy(Holding(found.label, (stretch.span,))))


def _newest(record: _Record) -> Label:
    """A recoded form sorts after its original, and so replaces it."""
    return max(entry.label for entry in record.entries)
