"""The part of a trace that a user has asked for."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from coordinator.mission.events import PHASES, PhaseBegan
from motewalk.base.errors import InputError
from motewalk.base.names import normal_id, shown, suggestion
from motewalk.base.units import counted
from motewalk.record.radio_records import Aired
from motewalk.record.records import RECORDS, Record, Sent, TracedNode
from motewalk.record.trace import Trace
from motewalk.views.transcript.narration import Line, Narrator
from node_agent.wire import MAX_MESSAGE_BYTES, WireError

_SENT = RECORDS.kind_of[Sent]
_LATEST_S = 2**31  # far beyond any run, and within a pcap's field
TIME_WIDTH = 11


class Entry(NamedTuple):
    time_s: float
    phase: str  # empty before the first
    record: Record
    line: Line
    aired: Aired | None = None  # of a frame on a real platform

    def text(self, time_width: int = TIME_WIDTH) -> str:
        return f"{self.time_s:{time_width}.6f}  {self.phase or '-':<9}  {self.line.kind:<7}  {self.line.text}"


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
    owners = {known[address - 1].name: known[address - 1] for address in sorted(trace.header.data_nodes())}
    by_block = _blocks(blocks, owners, trace.header.sensing is not None)
    if phases and trace.header.protocol:
        raise InputError("--phase: this is the run of a --protocol, which has no phases.")
    for phase in phases:
        if phase not in PHASES:
            hint = suggestion(phase, PHASES)
            raise InputError(f"--phase takes one of {', '.join(PHASES)}, not {shown(phase)}.{hint}")

    def entries() -> Iterator[Entry]:
        narrator, phase = Narrator(trace.header), ""
        for time_s, record in _sound_records(trace):
            if isinstance(record, PhaseBegan):
                phase = record.phase
            elif isinstance(record, Aired):
                narrator.aired = record
                continue
            in_phase = not phases or phase in phases
            # Most records are frames, and putting them in words is most of the work.
            if isinstance(record, Sent) and not (
                frames and in_phase and _meets(by_node, (record.src, record.dst, *record.hearers))
            ):
                continue
            line = narrator.tell(record)
            if in_phase and (line.general or (_meets(by_node, line.nodes) and _concerns(by_block, line))):
                yield Entry(time_s, phase, record, line, narrator.aired)

    return entries()


def _sound_records(trace: Trace) -> Iterator[tuple[float, Record]]:
    """For speed, a trace checks neither its times nor its frames."""
    for number, (time_s, record) in enumerate(trace.records(), 1):
        try:
            if not (isinstance(time_s, int | float) and 0 <= time_s < _LATEST_S):
                raise WireError("expected a time")
            if isinstance(record, Sent):
                RECORDS.read((_SENT, *record))
                if record.size > MAX_MESSAGE_BYTES:
                    raise WireError("expected a frame's size")
        except WireError as error:
            raise InputError(f"the trace is damaged at record {number:,}: {error}") from error
        yield time_s, record


def _meets(wanted: set[int], addresses: Collection[int]) -> bool:
    return not wanted or not wanted.isdisjoint(addresses)


def _concerns(wanted: Collection[tuple[int, int | None]], line: Line) -> bool:
    return not wanted or any(
        owner in line.blocks and (number is None or not line.numbers or number in line.numbers)
        for owner, number in wanted
    )


def _blocks(
    names: Sequence[str], owners: Mapping[str, TracedNode], keeps_arriving: bool
) -> set[tuple[int, int | None]]:
    """Each as its owner and its number, or None for all of a node's. An id may itself end in /3."""
    known = {name: node.address for name, node in owners.items()}
    wanted: set[tuple[int, int | None]] = set()
    for name in names:
        owner, _, number = normal_id(name).rpartition("/")
        if normal_id(name) in owners or owner not in owners or not re.fullmatch("[0-9]{1,9}", number):
            wanted |= {(address, None) for address in _addresses([name], known, "block")}
        elif keeps_arriving or int(number) < (count := len(owners[owner].cuts) or 1):
            wanted.add((known[owner], int(number)))
        else:
            raise InputError(f"--block: node {shown(owner)} has {counted(count, 'block')}, numbered from 0.")
    return wanted


def _addresses(names: Sequence[str], known: Mapping[str, int], what: str) -> set[int]:
    for name in names:
        if normal_id(name) not in known:
            why = " A block has the id of its data node." if what == "block" else ""
            hint = "" if name.isdecimal() else suggestion(name, known)
            raise InputError(f"--{what}: this run has no {what} {shown(name)}.{why}{hint}")
    return {known[normal_id(name)] for name in names}
