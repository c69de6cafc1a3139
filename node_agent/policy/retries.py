"""How often a frame is tried before its link counts as broken, and how the waits between tries grow."""

import math

TRIES_PER_SUCCESS = 14  # a working link then looks broken about once in a million: e ** -14
LEAST_TRIES = 20
LEAST_MESH_TRIES = 64  # outlasts a burst of losses, since a break in the mesh interrupts a whole part
MOST_TRIES = 400
MOST_TRIES_OVER_MAC = 40  # the driver below has tried each of them many times
TRIES_PER_COPY = 50
MOST_BACKOFF = 2
MOST_DOUBLINGS = 20
PING_TRIES = 2.5  # what pings may take on average, in each span of silence that a good link is allowed
MOST_PING_FACTOR = 6


def tries_for(round_trip: float, has_broken: bool = False) -> int:
    """A link that has broken and is still there may lose frames in bursts, so it gets twice as many."""
    tries = max(LEAST_TRIES, math.ceil(TRIES_PER_SUCCESS / round_trip))
    return min(MOST_TRIES, 2 * tries if has_broken else tries)


def fast_tries(tries: int) -> int:
    """How many of a link's tries follow each other closely. The others must outlast an outage."""
    return (tries - LEAST_TRIES) // 4


def answer_copies(tries: int) -> int:
    """How often to send an answer that is asked for again.

    At a delivery of p, getting the answer then takes about 3 / p frames, and not 1 / p².
    """
    return max(1, tries // TRIES_PER_COPY)


def backoff(timeouts: int, most: int = MOST_BACKOFF) -> float:
    """The factor on a link's timeout, after so many timeouts in a row."""
    return min(1 + timeouts / 2, most)


def ping_factor(round_trip: float) -> float:
    """The factor on the silence before a ping. A ping that takes many tries is sent more rarely."""
    return min(MOST_PING_FACTOR, max(1.0, 1 / (PING_TRIES * round_trip)))


def pause_s(first_s: float, earlier_pauses: int) -> float:
    """The rest before work that is left undone is attempted again. It doubles each time."""
    return first_s * (1 << min(earlier_pauses, MOST_DOUBLINGS))
