"""What a trace holds of a real platform's radios and batteries, and of links that change."""

from collections import defaultdict
from typing import NamedTuple

from node_agent.control import Span
from node_agent.runtime.notes import Committed, Extent
from node_agent.store import spans


class Listened(NamedTuple):
    node: int
    duration_s: float


class Aired(NamedTuple):
    """How the `Sent` that follows went on the air. Both have the time of its end."""

    src: int
    dst: int
    size: int  # of the MAC's payload
    level: int  # among the platform's
    purpose: int
    number: int  # the MAC's sequence number
    attempt: int  # from 0
    copies: int  # under low-power listening, of a train
    hearers: tuple[int, ...]  # the addressee of a unicast acknowledges it
    collided: tuple[int, ...]  # would have heard it, but for another signal or their own
    listened: tuple[Listened, ...]  # of radios that sleep: any time awake since the last such record
    age_s: float = 0.0  # since its node handed the frame to the radio; 0 in traces that do not say


class GaveUp(NamedTuple):
    """A frame has left its queue, unsent or unacknowledged."""

    src: int
    dst: int
    cause: str  # "busy" or "no-ack"


class Switched(NamedTuple):
    """A node's power goes on or off."""

    node: int
    on: bool
    empty: bool  # its battery is the cause
    unpaid_j: float  # what the battery could not cover of its last operation


class Metered(NamedTuple):
    """A battery at the end of the run."""

    node: int
    battery_j: float  # lower than at the start if a fault has drained it
    spent_j: tuple[float, ...]  # by purpose
    powered_s: float
    radio_on_s: float
    listened_s: float  # since the last `Aired`


class Harvested(NamedTuple):
    """All that a node's energy source has taken in. It comes before its `Metered`, unless it is nothing."""

    node: int
    total_j: float


class Relinked(NamedTuple):
    """The link of a pair has changed. From now on a frame can cross it in these directions."""

    a: int
    b: int
    open_ab: bool
    open_ba: bool


RadioRecord = Aired | GaveUp | Switched | Metered | Harvested | Relinked
RADIO_RECORDS: dict[int, type[RadioRecord]] = {
    112: Aired,
    113: GaveUp,
    114: Switched,
    115: Metered,
    116: Harvested,
    117: Relinked,
}


def written_bytes(commit: Committed) -> int:
    """What is left of a trimmed piece is listed as added, but stays where it is."""
    removed: dict[Extent, list[Span]] = defaultdict(list)
    for extent in commit.removed:
        removed[extent._replace(start=0, end=0)].append(Span(extent.start, extent.end))
    written = commit.variables_bytes
    for extent in commit.added:
        before = spans.merge(removed.get(extent._replace(start=0, end=0), ()))
        written += (
            extent.end
            - extent.start
            - spans.length(spans.intersect(before, [Span(extent.start, extent.end)]))
        )
    return written
