"""In virtual time a board is driven step by step, and each step has one output.

The simulator calls its boards directly. Over a broker it sends hosts the steps that are certain to come, and
takes up their outputs in its own order. So both give the same run.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol


class Output(NamedTuple):
    missed: bool  # the frame was not heard, and so not paid for
    records: Sequence[Any]  # for the trace: a commit first
    frames: Sequence[bytes]
    messages: Sequence[Any]  # over the back channel: a node's reports, or each order after its node
    wake_at: float


MISSED = Output(True, (), (), (), math.inf)
Step = tuple[int, float, str, Sequence[Any]]  # an address, the time, a method of `Steppable`, its arguments


class Steppable(Protocol):
    """A node's board, or the coordinator's. Each method answers None if nothing comes of it."""

    def start(self, now: float) -> Output | None: ...
    def on_frame(self, now: float, data: bytes, length_m: float) -> Output | None: ...
    def on_control(self, now: float, data: bytes) -> Output | None: ...
    def on_timer(self, now: float) -> Output | None: ...
    def on_injection(self, now: float, action: str, left_j: float, luck: int) -> Output | None:
        """`luck` seeds what is left to chance, so that every runtime does the same."""


# A node's board also has a sensor, and is visited.
SENSING_METHODS = ("on_block", "on_read", "on_collected")
STEP_METHODS = frozenset(name for name in (*vars(Steppable), *SENSING_METHODS) if not name.startswith("_"))
COORDINATOR = 0


def run_steps(
    boards: Mapping[int, Steppable], steps: Sequence[Step], flatten: Callable[[Any], Any]
) -> list[tuple[int, Any]]:
    """Each board's outputs, ready to be packed, for as many of its steps as are still certain.

    They cease to be once it has set a timer for before the next, or the coordinator has told the world
    something that may begin a fault or end the run.
    """
    outputs: list[tuple[int, Any]] = []
    certain_until: dict[int, float] = {}
    for address, now, method, arguments in steps:
        if now > certain_until.get(address, math.inf) or method not in STEP_METHODS:
            continue
        output = getattr(boards[address], method)(now, *arguments)
        if output:
            told = address == COORDINATOR and output.records
            until = -math.inf if told else max(now, output.wake_at)
            certain_until[address] = min(until, certain_until.get(address, math.inf))
            output = output._replace(records=[flatten(record) for record in output.records])
        outputs.append((address, output))
    return outputs
