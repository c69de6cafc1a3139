"""When blocks arrive and what they hold, and when the collector really comes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from motewalk.inputs.readings.span import ReadingsSpan
from motewalk.inputs.scenario.schema import VISIT_FAULTS, Fault
from node_agent.policy.workload import ONCE, Schedule


def _no_block(node: int, number: int) -> bytes:
    return b""


@dataclass(frozen=True, slots=True)
class Workload:
    """The blocks that arrive during a run. By default none does: all data is there at the start."""

    schedule: Schedule = ONCE
    nodes: tuple[int, ...] = ()
    numbers: Sequence[int] = ()  # of the periods in which some node makes a block
    block_of: Callable[[int, int], bytes] = _no_block  # by address and number; empty if there is none
    largest_bytes: int = 0
    readings_span: ReadingsSpan | None = None


def visit_times(schedule: Schedule, faults: Sequence[Fault]) -> Iterator[float]:
    """A fault takes the first visit that is due at or after its time. The last one can only be late.

    A visit that is due while the collector is still late for another is one with it.
    """
    waiting = [fault for fault in faults if fault.kind in VISIT_FAULTS]
    came_at = 0.0
    for visit in count(1):
        is_last = schedule.is_last(visit)
        due_at = schedule.until_s if is_last else visit * schedule.visit_every_s
        struck = [fault for fault in waiting if (fault.after_s or 0.0) <= due_at]
        waiting = [fault for fault in waiting if fault not in struck]
        at = due_at + max((fault.for_s or 0.0 for fault in struck), default=0.0)
        if at > came_at and (is_last or all(fault.kind == "late-visit" for fault in struck)):
            came_at = at
            yield at
        if is_last:
            return
