"""What a foreign mote and the medium say to each other. Every MQTT message is one of these, or a frame.

Nothing is numbered or acknowledged, so that a small mote needs no queue: the medium calls, and calls again.
"""

from typing import Any, NamedTuple

from node_agent.control import ORDERS, REPORTS, Holding, Label, NodeState
from node_agent.runtime.notes import DIRECTIVES, NOTES, Delivery, Holds, Missed
from node_agent.wire import Family

PROTOCOL_VERSION = 1
MOST_READ_BYTES = 1024


class Call(NamedTuple):
    """Asks whether the mote is there, at least twice a second."""

    version: int
    session: int  # a mote that has no Welcome with this number answers with Join, and otherwise with Tally
    stamp: int
    over: bool  # the run has ended: stop all work, and send Holds before the Tally


class Join(NamedTuple):
    """Asks for a Welcome."""

    version: int
    stamp: int  # of the Call that this answers
    many_blocks: bool = False  # it knows labels with a number
    by_radio: bool = False  # it can take part in the mesh, and relay orders and reports


class MeshTerms(NamedTuple):
    """What a mote must know where orders and reports travel by radio."""

    frame_bytes: int  # no frame may be larger
    adverts: int  # the least number in an epoch
    slot_s: float  # between two of them
    patience_s: float  # silence before a neighbour that is waited for is pinged


class Welcome(NamedTuple):
    """All that the mote needs to know. It boots its node afresh."""

    session: int
    run: str  # flash of any other run is to be erased
    capacity_bytes: int  # for others' blocks
    own: Label | None  # the block to fetch with Read, if the flash was erased
    codec: str
    battery_j: float  # when it was full
    spent_j: tuple[float, ...]  # the ledger so far, by purpose
    range_m: float
    electronics_j_per_bit: float
    amplifier_j_per_bit_m2: float
    timeout_s: float  # the least wait before anything is sent again
    numbers: int = 0  # if its data is cut: fetch the own blocks with numbers below this
    mesh: MeshTerms | None = None  # given if `mission.control` is "radio"


class Tally(NamedTuple):
    """The mote's ledger."""

    stamp: int  # of the Call that this answers
    sent: int  # frames published since the Welcome
    heard: int  # Deliveries received since the Welcome, whether sound, corrupt or missed
    spent_j: tuple[float, ...]  # by purpose


class Read(NamedTuple):
    """Asks for bytes: the mote for its own block at the start, the medium for the flash at the end."""

    block: int
    reference: int  # 0 for the original
    start: int
    size: int  # at most 1024
    number: int = 0  # of the block


class Excerpt(NamedTuple):
    """The answer to Read."""

    block: int
    reference: int
    start: int
    data: bytes
    number: int = 0
    label: Label | None = None  # from the medium, for a number above 0, unless the mote has no such block


class Layer(NamedTuple):
    """In place of Holds, after a change: the flash of one number. That of the others is as it was."""

    node: int
    number: int
    state: NodeState
    holdings: tuple[Holding, ...]


def excerpt_of(block: bytes, read: Read, label: Label | None = None) -> Excerpt:
    data = block[read.start : read.start + min(read.size, MOST_READ_BYTES)]
    return Excerpt(read.block, 0, read.start, data, read.number, label if read.number else None)


_BOTH_WAYS = {72: Read, 73: Excerpt}
TO_MOTE: Family[Any] = Family(
    {88: Call, 89: Welcome, DIRECTIVES.kind_of[Delivery]: Delivery, **_BOTH_WAYS, **ORDERS.by_kind}
)
FROM_MOTE: Family[Any] = Family(
    {
        74: Join,
        75: Tally,
        76: Layer,
        NOTES.kind_of[Holds]: Holds,
        NOTES.kind_of[Missed]: Missed,
        **_BOTH_WAYS,
        **REPORTS.by_kind,
    }
)
