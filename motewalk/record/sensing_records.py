"""What a trace holds of data that keeps arriving."""

from typing import NamedTuple

from motewalk.inputs.readings.span import ReadingsSpan
from node_agent.control import Label

NOT_STORED = {"dropped": "there was no room for it", "down": "its node was down"}  # by fate


class TracedSensing(NamedTuple):
    """In the header."""

    every_s: float
    visit_every_s: float
    until_s: float
    policy: str
    nodes: tuple[int, ...]  # those with a sensor
    largest_bytes: int  # of a block in flash, and so the room for the one that waits
    correlation: float
    readings: ReadingsSpan | None = None


class SensedBlock(NamedTuple):
    label: Label
    fate: str  # "stored", "dropped" for lack of room, or "down" if its node did not run
    errors: tuple[float | None, ...] = ()  # as in `TracedNode`


class Sensed(NamedTuple):
    """A period is over. It follows the commits that stored these blocks."""

    number: int
    blocks: tuple[SensedBlock, ...]


class Visited(NamedTuple):
    """The collector has all flash durably. No node has yet been told to free any."""

    visit: int  # counts those that came, from 0
    below: int  # the number of the first block that it has not seen


class Gauged(NamedTuple):
    """The batteries, as shares of their sizes, by the medium's meter."""

    least: float
    mean: float
    flat: tuple[int, ...]  # on the paper's radio: nodes that can no longer pay for a frame, each named once


SensingRecord = Sensed | Visited | Gauged
SENSING_RECORDS: dict[int, type[SensingRecord]] = {108: Sensed, 109: Visited, 110: Gauged}
