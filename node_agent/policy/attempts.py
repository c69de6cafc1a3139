"""When to stop trying, and when to look again.

An *attempt* looks at the field, does the next piece of work, and looks again, until nothing is left to do.
A round that gains nothing is *idle*. After the attempt comes a *rest*.
"""

from node_agent.policy.workload import Schedule

IDLE_ROUNDS_WITH_WALKS = 3
MOST_IDLE_ROUNDS = 6


def may_walk(schedule: Schedule, idle_rounds: int) -> bool:
    """Where walks keep failing, blocks are offloaded as they are."""
    return schedule.recodes and idle_rounds < IDLE_ROUNDS_WITH_WALKS


def abandons_walks(schedule: Schedule, idle_rounds: int) -> bool:
    """Whether this is the first round without walks."""
    return schedule.recodes and idle_rounds == IDLE_ROUNDS_WITH_WALKS


def gives_up(idle_rounds: int) -> bool:
    return idle_rounds > MOST_IDLE_ROUNDS


def looks_again(schedule: Schedule, complete: bool, has_second_copies: bool, is_free: bool) -> bool:
    """Whether a rest ends by itself, after a pause that doubles, or only when a node calls.

    Only another look would show a new way to room, or that a second copy is gone. Nodes that keep making
    blocks call with the next one that they have no room for. `is_free` is whether looking costs no battery.
    """
    return not schedule.has_visits and (is_free or has_second_copies or not complete)
