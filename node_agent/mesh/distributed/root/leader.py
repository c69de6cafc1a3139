"""The root's part: it starts each wave, and chooses the next from the sums that come back.

Like the coordinator's mission it is one loop: count, do the next thing that the part needs, count again.
The root sees no link but its own and no other node's block, only tallies of a fixed size.
"""

from collections import Counter
from collections.abc import Hashable
from typing import Protocol

from node_agent.control import Label
from node_agent.mesh.distributed.root.work import RootSteps
from node_agent.mesh.distributed.selection import Script
from node_agent.policy import attempts
from node_agent.policy.workload import Schedule


class Goal(Protocol):
    """What a part works towards. Each node asks it what to count, and the root also what to do."""

    offered_bytes: int  # the most room that a node offers, until a wave tells it otherwise

    def counted_labels(self, number: int) -> list[Label]:
        """The own blocks that this node counts while walks are sought for `number`."""

    def further_sums(self) -> tuple[int, ...]:
        """What this node adds to a count after the census."""

    def begin(self) -> Script[Hashable]:
        """Look at the part. A round was idle if the answer is one that came before."""

    def advance(self, may_walk: bool) -> Script[Hashable | None]:
        """Do the next piece of work and look again, or answer None if no more is to be done."""

    def needs_walks(self) -> bool: ...

    def is_complete(self) -> bool: ...


def lead(steps: RootSteps, goal: Goal, schedule: Schedule, seen: Counter[Hashable]) -> Script[bool]:
    """Make one attempt, and answer whether the part should look again later.

    A failure opens an epoch, and so begins another attempt. `seen` counts the states since the last rest.
    """
    steps.enter("plan")
    state: Hashable | None = yield from goal.begin()
    while state is not None:
        idle_rounds = seen[state]
        seen[state] += 1
        if attempts.gives_up(idle_rounds):
            steps.notice("gave-up")
            break
        if attempts.abandons_walks(schedule, idle_rounds) and goal.needs_walks():
            steps.notice("walks-abandoned")
        state = yield from goal.advance(attempts.may_walk(schedule, idle_rounds))
    seen.clear()
    steps.rest(goal.is_complete())
    has_second_copies = steps.reference_copies > 1 and steps.census.stored_bytes > 0
    return attempts.looks_again(schedule, goal.is_complete(), has_second_copies, is_free=False)
