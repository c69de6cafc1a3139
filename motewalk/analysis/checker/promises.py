"""Holds a run of a user's protocol against the promises in its `check`."""

from collections.abc import Iterator
from itertools import islice

from motewalk.analysis.checker import Findings, Violation
from motewalk.analysis.checker.rule import MOST_VIOLATIONS
from motewalk.analysis.survivors import Survivors, drained_nodes
from motewalk.base.errors import InputError
from motewalk.record.records import Struck
from motewalk.record.trace import Trace
from node_agent.protocol import FaultChange, Protocol, Row, Run
from node_agent.runtime.blame import CODE_FAILURES, blame
from node_agent.runtime.notes import Recorded
from node_agent.runtime.values import unpack_value
from node_agent.wire import WireError

PROMISE = 0  # in place of a rule's number


def rows_of(trace: Trace) -> Iterator[Row]:
    for _, record in trace.records(Recorded):
        assert isinstance(record, Recorded)
        try:
            yield Row(record.time_s, record.node, record.name, unpack_value(record.value))
        except WireError as error:
            raise InputError(f"the trace is damaged: {error}") from error


def broken_promises(kind: type[Protocol], trace: Trace, findings: Findings) -> list[Violation]:
    header, history = trace.header, findings.history
    survivors = Survivors(header, history, findings.final_flash)
    alive = frozenset(survivors.alive - drained_nodes(header, history.ledgers))
    struck = ((time_s, record) for time_s, record in trace.records(Struck) if isinstance(record, Struck))
    run = Run(
        tuple(sorted(rows_of(trace), key=lambda row: row.time_s)),
        {node.address: node.name for node in header.nodes},
        alive,
        tuple((link.a, link.b) for link in survivors.links() if link.a in alive and link.b in alive),
        tuple(
            FaultChange(at - history.began_s, fault.kind, fault.nodes, fault.begins) for at, fault in struck
        ),
        history.duration_s - history.began_s,
    )
    try:
        found = kind.check(run) or ()
        sentences = [found] if isinstance(found, str) else list(islice(found, MOST_VIOLATIONS))
    except CODE_FAILURES as error:
        blame(error)
        raise
    return [Violation(PROMISE, history.duration_s, 0, 0, str(sentence)) for sentence in sentences]
