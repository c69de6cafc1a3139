"""What a parent and its child tell each other under `mission.control = "radio"`.

The coordinator works in *rounds*: a Muster or Orders go down, and each gets exactly one answer back.
"""

from typing import NamedTuple

from node_agent.wire import Family


class Parcel(NamedTuple):
    """An order for a node, or a shortened report from it. A relay does not read the body."""

    node: int
    body: bytes


class Muster(NamedTuple):
    """The first round on a new tree. It goes to every child, and each node reports a Hello."""


class Orders(NamedTuple):
    """The orders of one round for the addressee and the nodes below it."""

    parcels: tuple[Parcel, ...]


class Reports(NamedTuple):
    """What the sender has gathered from itself and the nodes below it."""

    parcels: tuple[Parcel, ...]
    answers: bool  # it ends the sender's share of a round
    busy: bool  # some of those nodes are still at work, so more will follow unasked
    urgent: bool  # it holds a failure or a Hello, and is to be passed on at once


class Deflated(NamedTuple):
    """Orders or Reports, where this is shorter. It is never sent to a node that cannot plan."""

    body: bytes  # raw DEFLATE (RFC 1951) of the packed message, with a window of 512 bytes


Relayed = Muster | Orders | Reports | Deflated
RELAYED: Family[Relayed] = Family({16: Muster, 17: Orders, 18: Reports, 19: Deflated})
