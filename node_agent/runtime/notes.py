"""What a host and the medium tell each other besides frames. Nodes never see these.

A host's notes come from its boards, below the node, so that the audit does not rest on a node's word.
"""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from node_agent.control import Holding, Label
from node_agent.events import NODE_EVENTS, NodeEvent
from node_agent.store.storage import Commit, FlashImage, NodeState, Piece, by_number
from node_agent.wire import Family


class Extent(NamedTuple):
    """Consecutive bytes of one form of a block."""

    block: int
    reference: int  # 0 for the original
    start: int
    end: int


class Missed(NamedTuple):
    """A frame was delivered but not heard, and so not paid for: the node was down, or its battery flat."""

    node: int
    size: int


class Committed(NamedTuple):
    """One atomic change to a node's flash. A piece that is trimmed is removed, and its rest added."""

    node: int
    removed: tuple[Extent, ...]
    added: tuple[Extent, ...]
    state: NodeState | None
    variables_bytes: int = 0  # that a user's protocol has written to its flash
    number: int = 0  # of these blocks, and of the own one that `state` is about


class Holds(NamedTuple):
    """All of a node's flash, at the start and whenever its host and the medium meet anew."""

    node: int
    state: NodeState
    holdings: tuple[Holding, ...]
    later: tuple[NodeState, ...] = ()  # its own blocks with numbers above 0

    def generations(self, numbers: Collection[int]) -> dict[int, "Holds"]:
        """For each of these numbers, what it would be if there were no other blocks."""
        if list(numbers) == [0] and not (self.later or any(held.label.number for held in self.holdings)):
            return {0: self}
        holdings = defaultdict(list)
        for holding in self.holdings:
            holdings[holding.label.number].append(holding)
        image = FlashImage(self.state, later=by_number(self.later))
        return {
            number: Holds(self.node, image.state_of(number), tuple(holdings[number])) for number in numbers
        }


class Ledger(NamedTuple):
    """A node's energy ledger, sent with Holds and at the end."""

    node: int
    final: bool
    condition: str  # "alive", "paused", "crashed" or "destroyed"
    battery_j: float  # lower than at the start if a fault has drained it
    spent_j: tuple[float, ...]  # by purpose
    stored_bytes: int  # by the node's own storage ledger, or from its flash if it is down
    dropped: int  # frames and orders that it could not read
    peak_ram_bytes: int = 0


class Rotted(NamedTuple):
    """The piece that a `rot` fault has spoiled."""

    node: int
    extent: Extent
    number: int = 0  # of its block


class Recorded(NamedTuple):
    """A user's protocol has called `record`."""

    node: int
    time_s: float  # by the node's clock, which begins with the run
    name: str
    value: bytes  # see `node_agent.runtime.values`


class Answered(NamedTuple):
    """A board's answer to its sensor or to the collector. It is not traced."""

    node: int
    fate: str = ""  # of a new block: "stored", "dropped" or "down"
    own: tuple[Label, ...] = ()
    pieces: tuple[Piece, ...] = ()
    more: bool = False  # pieces are still to be read


class Hearer(NamedTuple):
    node: int
    length_m: float


class Delivery(NamedTuple):
    """A frame, and the host's nodes that hear it."""

    frame: bytes
    hearers: tuple[Hearer, ...]


class Injection(NamedTuple):
    """The world acts on a node, or with node 0 on the coordinator."""

    node: int
    action: str  # "crash", "boot", "destroy", "pause", "resume", "drain", "recharge", "gauge" or "rot"
    left_j: float  # for "drain" and "gauge"


class Finish(NamedTuple):
    """The run is over. A host answers with final ledgers; when `confirmed`, they have all arrived."""

    confirmed: bool


Note = Missed | Committed | Holds | Ledger | Recorded | Rotted | Answered | NodeEvent
Directive = Delivery | Injection | Finish
NOTES: Family[Note] = Family(
    {
        64: Missed,
        65: Committed,
        66: Holds,
        67: Ledger,
        68: Recorded,
        69: Answered,
        101: Rotted,
        **NODE_EVENTS.by_kind,
    }
)
DIRECTIVES: Family[Directive] = Family({80: Delivery, 81: Injection, 82: Finish})


def describe_commit(node: int, commit: Commit) -> list[Committed]:
    """One for each number that it concerns."""
    if not (commit.removed or commit.added or commit.later):
        return [Committed(node, (), (), commit.state, commit.changed_bytes)]
    states = ({0: commit.state} if commit.state else {}) | commit.later
    extents: dict[int, tuple[list[Extent], list[Extent]]] = {number: ([], []) for number in states}
    for side, pieces in enumerate((commit.removed, commit.added)):
        for label, start, data, _ in pieces:
            extent = Extent(label.block, label.reference, start, start + len(data))
            extents.setdefault(label.number, ([], []))[side].append(extent)
    return [
        Committed(node, tuple(removed), tuple(added), states.get(number), commit.changed_bytes, number)
        for number, (removed, added) in sorted(extents.items())
    ]
