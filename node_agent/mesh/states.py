"""The states of a node in the mesh, and the transitions between them.

An epoch runs from LISTENING to RESTING, and new work can end a rest without a new epoch. An event that a
state does not list changes nothing: frames may come late, and a neighbour may say anything at any time.
"""

from enum import Enum, auto


class State(Enum):
    LISTENING = auto()  # it sends adverts, and counts its neighbours'
    GREETING = auto()  # it agrees on a link with each neighbour
    ELECTING = auto()
    GROWING = auto()  # it is the root, and waits for every node to have a parent
    WORKING = auto()
    CALLING = auto()  # it has told its parent of new work, and need not do so again
    DRAINING = auto()  # at rest, but its last messages are still unacknowledged
    RESTING = auto()
    ABORTING = auto()  # a new epoch is due, and cuts work short
    RECHECKING = auto()  # a new epoch is due, after a rest


class Event(Enum):
    EPOCH_OPENED = auto()
    ADVERTS_ENDED = auto()
    LINKS_AGREED = auto()
    ELECTION_WON = auto()
    TREE_GROWN = auto()
    WAVE_ARRIVED = auto()
    WORK_FOUND = auto()
    PARENT_CALLED = auto()
    REST_ORDERED = auto()
    QUEUES_DRAINED = auto()
    EPOCH_DUE = auto()


_AT_WORK = {Event.EPOCH_OPENED: State.LISTENING, Event.EPOCH_DUE: State.ABORTING}
_AT_REST = {
    Event.EPOCH_OPENED: State.LISTENING,
    Event.EPOCH_DUE: State.RECHECKING,
    Event.WAVE_ARRIVED: State.WORKING,
    Event.WORK_FOUND: State.WORKING,
    Event.PARENT_CALLED: State.CALLING,
    Event.REST_ORDERED: State.DRAINING,
}
TRANSITIONS: dict[State, dict[Event, State]] = {
    State.LISTENING: _AT_WORK | {Event.ADVERTS_ENDED: State.GREETING},
    State.GREETING: _AT_WORK | {Event.LINKS_AGREED: State.ELECTING},
    State.ELECTING: _AT_WORK | {Event.ELECTION_WON: State.GROWING, Event.WAVE_ARRIVED: State.WORKING},
    State.GROWING: _AT_WORK | {Event.TREE_GROWN: State.WORKING},
    State.WORKING: _AT_WORK | {Event.PARENT_CALLED: State.CALLING, Event.REST_ORDERED: State.DRAINING},
    State.CALLING: _AT_WORK | {Event.WAVE_ARRIVED: State.WORKING, Event.REST_ORDERED: State.DRAINING},
    State.DRAINING: _AT_REST | {Event.QUEUES_DRAINED: State.RESTING},
    State.RESTING: _AT_REST,
    State.ABORTING: {Event.EPOCH_OPENED: State.LISTENING},
    State.RECHECKING: {Event.EPOCH_OPENED: State.LISTENING, Event.WORK_FOUND: State.ABORTING},
}

DISCOVERING = (State.LISTENING, State.GREETING)
IN_TREE = (State.WORKING, State.CALLING, State.DRAINING, State.RESTING)
AT_REST = (State.DRAINING, State.RESTING, State.RECHECKING)
EPOCH_ENDING = (State.ABORTING, State.RECHECKING)
