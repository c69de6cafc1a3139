"""The blocks of the scripted trials, and the transfers that a script makes of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from random import Random

from motewalk.studies.conform.roles import BLOCK_BYTES, MOTE
from node_agent.control import Label, Leg, Span
from node_agent.store.storage import FlashImage, NodeState, cut_pieces, digest_of

SHARED_BYTES = BLOCK_BYTES // 2
WHOLE = Span(0, BLOCK_BYTES)
# The mote's neighbours. The first two have blocks that begin as the mote's does.
SIMILAR, ALSO_SIMILAR, UNRELATED, SPOILED = NEIGHBOURS = (2, 3, 4, 5)


def _block(owner: int) -> bytes:
    """Each half begins with a byte of its own, so that no prefix is longer by chance."""
    halves = (owner if owner == UNRELATED else 0, owner + 100)
    return b"".join(bytes([seed]) + Random(seed).randbytes(SHARED_BYTES - 1) for seed in halves)


BLOCKS = {owner: _block(owner) for owner in (MOTE, *NEIGHBOURS)}
LABELS = {owner: Label(owner, 0, "", BLOCK_BYTES, BLOCK_BYTES, digest_of(BLOCKS[owner])) for owner in BLOCKS}
RECODED = LABELS[MOTE]._replace(reference=SIMILAR, codec="prefix", size=BLOCK_BYTES - SHARED_BYTES)


def bytes_of(label: Label) -> bytes:
    return BLOCKS[label.block][SHARED_BYTES if label.reference else 0 :]


def first_flash_of(neighbour: int) -> FlashImage:
    """One block has a wrong bit, which only its digest betrays."""
    label, data = LABELS[neighbour], bytearray(BLOCKS[neighbour])
    data[SHARED_BYTES // 2] ^= neighbour == SPOILED
    return FlashImage(NodeState(own=label), {label: {p.start: p for p in cut_pieces(label, 0, bytes(data))}})


@dataclass(frozen=True, slots=True)
class Transfer:
    """The path's end keeps the bytes, unless they are a token."""

    path: tuple[int, ...]
    span: Span = WHOLE
    token: bool = False
    recode: bool = False
    receipt: bool = False
    block: int = 0  # if it is not the source's own

    def places(self) -> Iterator[tuple[int, int, int, int]]:
        """Each node, with its position and the nodes before and after it."""
        padded = (0, *self.path, 0)
        return ((node, at, padded[at], padded[at + 2]) for at, node in enumerate(self.path))

    def leg(self, number: int, position: int, before: int, after: int) -> Leg:
        keeps = () if after or self.token else (self.span,)
        cargo = (LABELS[self.block or self.path[0]], self.span, self.token)
        return Leg(number, position, before, after, *cargo, self.recode and not after, keeps, self.receipt)


def offload(*path: int, span: Span = WHOLE) -> Transfer:
    return Transfer(path, span, receipt=True)


def token(*path: int) -> Transfer:
    """The mote recodes its block if the walk ends there."""
    return Transfer(path, token=True, recode=path[-1] == MOTE)
