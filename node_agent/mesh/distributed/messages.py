"""What nodes say to each other without a coordinator: first the waves, then what is sent within them.

A *terminal* is a node whose block can lead or join a walk. An *index* is a node's place in the tree's
preorder, by which a message finds it.
"""

from typing import Any, NamedTuple

from node_agent.control import Holding, Label, Span
from node_agent.mesh.messages import Key
from node_agent.wire import Family


class Count(NamedTuple):
    """Tally the room and the blocks."""

    number: int  # of the blocks that walks are sought for
    scrub: bool  # check the flash first


class Prune(NamedTuple):
    """Weigh the links, and leave out each that two cheaper ones can replace."""

    load_bytes: int  # the largest block, which batteries are measured against


class Shortlist(NamedTuple):
    """Name the blocks of one kind as candidates, and tally their weights."""

    kind: str
    room_bytes: int


class Weigh(NamedTuple):
    """Tally the weight of the candidates up to `pivot`, and draw one on each side of it."""

    low: Key
    pivot: Key
    high: Key  # empty for no bound


class Divide(NamedTuple):
    """Each node finds its nearest terminal."""

    reuse: bool  # the terminals are as they were, so the spanning tree stands


class Connect(NamedTuple):
    """Each terminal learns its cheapest path to each terminal whose region borders its own."""


class Compare(NamedTuple):
    """Each fragment of the spanning tree finds the lightest edge that leaves it."""


class Merge(NamedTuple):
    """Fragments join along those edges. The edges so far become the candidates."""


class Cut(NamedTuple):
    """The forest is the spanning tree's edges up to `high`."""

    high: Key


class Sweep(NamedTuple):
    """Each terminal learns how far its tree reaches along each branch."""


class Vote(NamedTuple):
    """Each tree elects its initiator."""

    room_bytes: int


class Plot(NamedTuple):
    """Each initiator lays out its walk."""


class Supply(NamedTuple):
    """The candidates above `low` and up to `high` are to be offloaded, and room names its price."""

    low: Key
    high: Key


class Push(NamedTuple):
    """Bytes are booked along the cheapest ways. Prices that no longer hold are withdrawn."""


class Reprice(NamedTuple):
    """Nodes without a price find a new one."""


class Assign(NamedTuple):
    """The booked flow is cut into transfers."""

    number: int  # where RAM has a limit, only for the blocks of this number


class Recall(NamedTuple):
    """The candidates up to `high` are fetched home."""

    high: Key
    number: int  # as in Assign


class Fit(NamedTuple):
    """Where RAM has a limit: tally the pace at which each transfer fits alone."""


class Pick(NamedTuple):
    """Each node takes as many transfers as fit at this pace, and defers the others."""

    pace: int


class Prepare(NamedTuple):
    """Each node makes its legs ready."""

    chunk_bytes: int
    window: int


class Go(NamedTuple):
    """Carry the transfers out."""


class Free(NamedTuple):
    """Owners give up the bytes that have homes."""


class Enumerate(NamedTuple):
    """Each node learns its index."""


class Register(NamedTuple):
    """Each node tells each block's registrar what it has of that block."""


class Relate(NamedTuple):
    """The registrars of recoded blocks ask after their references."""


class Judge(NamedTuple):
    """Registrars tell owners where their bytes are, and holders what to drop or to copy."""

    room_is_short: bool = False  # data waits without any home, and not all of it fits


class Apportion(NamedTuple):
    """Where data keeps arriving: work out from the part's sums what to offload, or how much room to offer."""

    free_bytes: int
    coming_bytes: int


class Cheapest(NamedTuple):
    """A few of the sender's links that are cheaper than this one."""

    neighbours: tuple[int, ...]
    costs: tuple[int, ...]


class Needless(NamedTuple):
    """This link is left out of all routes."""


class Nearest(NamedTuple):
    """The sender's nearest terminal so far."""

    cost: int
    path: tuple[int, ...]  # from the terminal to the sender
    saving_bytes: int  # that the terminal expects
    room_bytes: int  # along the path


class Edge(NamedTuple):
    """A path between two terminals, on its way to the first."""

    key: Key  # its cost, and the two nodes at the border
    path: tuple[int, ...]
    saving_bytes: int
    room_bytes: int


class Relayed(NamedTuple):
    """A packed message from one terminal to another."""

    origin: int
    ahead: tuple[int, ...]  # the rest of the path
    body: bytes


class Member(NamedTuple):
    """The fragment that the sender is in."""

    fragment: int  # its lowest terminal, or 0 if it has a block that cannot shrink


class Lightest(NamedTuple):
    """The lightest edge out of the fragment that the sender knows."""

    key: Key


class Joined(NamedTuple):
    """This edge is in the spanning tree."""

    fragment: int


class Reach(NamedTuple):
    """The cost from the addressee to the farthest terminal beyond the sender."""

    cost: int
    room_bytes: int  # on the edges that lie that way


class Claim(NamedTuple):
    """The best claim to initiate that the sender knows. The lowest wins."""

    rank: Key


class Tour(NamedTuple):
    """Goes the way that the token will, and leaves a leg at each node."""

    transfer: int
    position: int  # the addressee's
    label: Label
    kept_bytes: int  # so many have found a holder on the way
    origin: int  # the last terminal
    ahead: tuple[int, ...]  # the rest of the path to the next
    one_way: bool  # the token will not come back along this edge


class Kept(NamedTuple):
    """Passed from a walk's end back to its initiator."""

    kept_bytes: int


class Price(NamedTuple):
    """What one more byte would cost from the sender to free room."""

    cost: int | None  # None withdraws it
    rise: int = 0  # over the price that was withdrawn


class Booked(NamedTuple):
    """So many more bytes are to cross this link."""

    size: int


class Cargo(NamedTuple):
    """Bytes that follow the booked flow to a holder."""

    label: Label
    span: Span
    path: tuple[int, ...]  # so far


class Lay(NamedTuple):
    """Goes along a transfer's path from one end, and leaves a leg at each node."""

    transfer: int
    label: Label
    span: Span
    path: tuple[int, ...]
    position: int  # the addressee's
    onward: bool  # it comes from the source
    receipt: bool


class Defer(NamedTuple):
    """Passed along a transfer's path: it waits for a later turn."""

    transfer: int


class Subtree(NamedTuple):
    """Sent to the parent."""

    nodes: int


class Indexed(NamedTuple):
    """Sent to a child."""

    place: int  # the child's index
    nodes: int  # in the whole tree


class Addressed(NamedTuple):
    """A packed message, on its way through the tree."""

    place: int  # the addressee's index
    body: bytes


class Share(NamedTuple):
    """What one node has of a block."""

    place: int
    spans: tuple[Span, ...]


class Entry(NamedTuple):
    """For a registrar."""

    label: Label
    share: Share
    owner: bool
    pinned: bool


class Depends(NamedTuple):
    """For a reference's registrar, from that of a block recoded against it."""

    label: Label


class Basis(NamedTuple):
    """The answer to Depends."""

    label: Label
    whole: bool
    homeless: bool


class Verdict(NamedTuple):
    """For an owner."""

    label: Label
    holders: tuple[Share, ...]
    intact: bool  # it is whole, and so is its reference
    waits: bool  # its reference has no home yet


class Drop(NamedTuple):
    """For a holder: another node has these bytes too."""

    holding: Holding


class Copy(NamedTuple):
    """For a holder: these bytes of a reference need a second one."""

    holding: Holding


class Fetch(NamedTuple):
    """Goes through the tree from an owner to a holder, who is to send these bytes back."""

    place: int
    holding: Holding
    path: tuple[int, ...]  # so far
    evict: bool  # and then give them up


WAVES = (
    Count, Prune, Shortlist, Weigh, Divide, Connect, Compare, Merge, Cut, Sweep, Vote, Plot,
    Supply, Push, Reprice, Assign, Recall, Fit, Pick, Prepare, Go, Free, Enumerate, Register, Relate, Judge,
    Apportion,
)  # fmt: skip
WITHIN_WAVES = (
    Cheapest, Needless, Nearest, Edge, Relayed, Member, Lightest, Joined, Reach, Claim, Tour, Kept, Price,
    Booked, Cargo, Lay, Defer, Subtree, Indexed, Addressed, Entry, Depends, Basis, Verdict, Drop, Copy, Fetch,
)  # fmt: skip
MESSAGES: Family[Any] = Family(dict([*enumerate(WAVES, 32), *enumerate(WITHIN_WAVES, 64)]))
