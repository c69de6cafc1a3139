"""The part of a trace that a user has asked for."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from coordinator.mission.events import PHASES, PhaseBegan
from motewalk.errors import InputError
from motewalk.names import normal_id, shown, suggestion
from motewalk.trace.file import Trace
from motewalk.trace.records import Record, Sent
from motewalk.transcript.narration import Line, Narrator


class Entry(NamedTuple):
    time_s: float
    phase: str  # empty before the first
    record: Record
    line: Line

    def __str__(self) -> str:
        return f"{self.time_s:11.6f}  {self.phase or '-':<9}  {self.line.kind:<7}  {self.line.text}"


def select(
    trace: Trace,
    *,
    nodes: Sequence[str] = (),
    blocks: Sequence[str] = (),
    phases: Sequence[str] = (),
    frames: bool = True,
) -> Iterator[Entry]:
    """The records that concern any of `nodes`, and any of `blocks`, in any of `phases`."""
    known = trace.header.nodes
    by_node = _addresses(nodes, {node.name: node.address for node in known}, "node")
    by_block = _addresses(blocks, {node.name: node.address for node in known if node.overflow_bytes}, "block")
    for phase in phases:
        if phase not in PHASES:
            hint = suggestion(phase, PHASES)
            raise InputError(f"--phase takes one of {', '.join(PHASES)}, not {shown(phase)}.{hint}")

    def entries() -> Iterator[Entry]:
        narrator, phase = Narrator(trace.header), ""
        for time_s, record in trace.records():
            if isinstance(record, PhaseBegan):
                phase = record.phase
            in_phase = not phases or phase in phases
            # Most records are frames, and putting them in words is most of the work.
            if isinstance(record, Sent) and not (
                frames and in_phase and _meets(by_node, (record.src, record.dst, *record.hearers))
            ):
                continue
            line = narrator.tell(record)
            if in_phase and (line.general or (_meets(by_node, line.nodes) and _meets(by_block, line.blocks))):
                yield Entry(time_s, phase, record, line)

    return entries()


def _meets(wanted: set[int], addresses: Collection[int]) -> bool:
    return not wanted or not wanted.isdisjoint(addresses)


def _addresses(names: Sequence[str], known: Mapping[str, int], what: str) -> set[int]:
    for name in names:
        if normal_id(name) not in known:
            why = " A block has the id of its data node." if what == "block" else ""
            hint = "" if name.isdecimal() else suggestion(name, known)
            raise InputError(f"--{what}: this run has no {what} {shown(name)}.{why}{hint}")
    return {known[normal_id(name)] for name in names}
