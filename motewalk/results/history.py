"""The outline of a run: all that its trace says apart from frames and commits."""

from collections import Counter
from dataclasses import dataclass, field

from coordinator.mission.events import Counted, Noticed, PlanMade, TransferOrdered
from motewalk.trace.file import Trace
from motewalk.trace.records import Ended, Rebased, Struck
from node_agent.notes import Ledger


@dataclass
class History:
    plans: list[PlanMade] = field(default_factory=list)
    initiators: set[int] = field(default_factory=set)
    faults: list[Struck] = field(default_factory=list)
    notices: Counter[str] = field(default_factory=Counter)
    control: list[Counted] = field(default_factory=list)
    ledgers: dict[int, Ledger] = field(default_factory=dict)  # the latest of each node
    rebased_j: float = 0.0
    ended: Ended | None = None
    duration_s: float = 0.0


def read_history(trace: Trace) -> History:
    history = History()
    for time_s, record in trace.records(
        PlanMade, TransferOrdered, Struck, Noticed, Counted, Ledger, Rebased, Ended
    ):
        history.duration_s = time_s
        match record:
            case PlanMade() if record not in history.plans[-1:]:  # a restarted medium may be told twice
                history.plans.append(record)
            case TransferOrdered(purpose="token"):
                history.initiators.add(record.block)
            case Struck():
                history.faults.append(record)
            case Noticed():
                history.notices[record.notice] += 1
            case Counted():
                history.control.append(record)
            case Ledger():
                history.ledgers[record.node] = record
            case Rebased():
                history.rebased_j += abs(record.correction_j)
            case Ended():
                history.ended = record
    return history
