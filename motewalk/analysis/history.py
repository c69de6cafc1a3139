"""The outline of a run: all that its trace says apart from frames and commits."""

from collections import Counter
from dataclasses import dataclass, field

from coordinator.mission.events import Counted, Noticed, PhaseBegan, PlanMade, Rested, TransferOrdered
from motewalk.record.radio_records import Aired, GaveUp, Harvested, Metered, Relinked, Switched
from motewalk.record.records import Ended, Rebased, Record, Struck
from node_agent.runtime.notes import Ledger, Recorded

ORDERLY_ENDS = ("rested", "halted", "abandoned", "hung")


@dataclass
class History:
    plans: list[PlanMade] = field(default_factory=list)
    initiators: set[int] = field(default_factory=set)
    faults: list[Struck] = field(default_factory=list)  # as they began
    standing: dict[int, Struck] = field(default_factory=dict)  # those not yet over, by number
    notices: Counter[str] = field(default_factory=Counter)
    tokens: dict[int, int] = field(default_factory=dict)  # by node, another's block last sent through it
    left_out: frozenset[int] = frozenset()  # silent or held out, when the mission last rested
    last_attempt: list[Noticed] = field(default_factory=list)  # the notices that led up to that rest
    rebooted: set[int] = field(default_factory=set)
    late_s: dict[int, float] = field(default_factory=dict)  # from being found silent to answering, at most
    control: list[Counted] = field(default_factory=list)
    ledgers: dict[int, Ledger] = field(default_factory=dict)  # the latest of each node
    peak_ram_bytes: Counter[int] = field(default_factory=Counter)
    metered: dict[int, Metered] = field(default_factory=dict)  # on a real platform
    harvested_j: dict[int, float] = field(default_factory=dict)
    relinked: set[tuple[int, int]] = field(default_factory=set)  # pairs whose link has changed
    emptied_at: dict[int, float] = field(default_factory=dict)  # when each battery first ran out
    empty: set[int] = field(default_factory=set)
    rebased_j: float = 0.0
    ended: Ended | None = None
    duration_s: float = 0.0
    _attempt: list[Noticed] = field(default_factory=list)
    _silent_at: dict[int, float] = field(default_factory=dict)
    began_s: float = 0.0  # of a user's protocol: on the real clock, services first have to meet

    @property
    def reason(self) -> str:
        return self.ended.reason if self.ended else "interrupted"

    @property
    def closed(self) -> bool:
        """Nothing was in flight at the end, so the trace, the ledgers and the flash must agree."""
        return self.reason in ORDERLY_ENDS

    def note(self, time_s: float, record: Record) -> None:
        self.duration_s = time_s
        match record:
            case Aired() | GaveUp() | Recorded():  # first, as they are the most
                pass
            case PlanMade() if record not in self.plans[-1:]:  # a restarted medium may be told twice
                self.plans.append(record)
            case PhaseBegan(phase="run"):
                self.began_s = time_s
            case TransferOrdered(purpose="token"):
                self.initiators.add(record.block)
                self.tokens |= dict.fromkeys(set(record.path) - {record.block}, record.block)
            case Struck(begins=True):
                self.faults.append(record)
                self.standing[record.fault] = record
            case Struck():
                self.standing.pop(record.fault, None)
            case Noticed():
                self._note_notice(time_s, record)
            case Rested():
                self.left_out = frozenset(record.absent)
                self.last_attempt, self._attempt = self._attempt, []
            case Counted():
                self.control.append(record)
            case Ledger():
                self.ledgers[record.node] = record
                self.peak_ram_bytes[record.node] = max(
                    self.peak_ram_bytes[record.node], record.peak_ram_bytes
                )
            case Switched(node, _, empty):
                (self.empty.add if empty else self.empty.discard)(node)
                if empty:
                    self.emptied_at.setdefault(node, time_s)
            case Harvested(node, total_j):
                self.harvested_j[node] = total_j
            case Relinked(a, b):
                self.relinked.add((a, b))
            case Metered(node, battery_j, spent_j):
                battery_j += self.harvested_j.get(node, 0.0)
                self.metered[node] = record
                if ledger := self.ledgers.get(node):  # there, a node's own ledger is only a gauge
                    off = node in self.empty and ledger.condition != "destroyed"
                    condition = "crashed" if off else ledger.condition
                    self.ledgers[node] = ledger._replace(
                        condition=condition, battery_j=battery_j, spent_j=spent_j
                    )
            case Rebased():
                self.rebased_j += abs(record.correction_j)
            case Ended():
                self.ended = record

    def named_in(self, notice: str) -> list[tuple[int, ...]]:
        """The nodes of each such notice in the last attempt."""
        return [noticed.nodes for noticed in self.last_attempt if noticed.notice == notice]

    def _note_notice(self, time_s: float, noticed: Noticed) -> None:
        self.notices[noticed.notice] += 1
        self._attempt.append(noticed)
        for node in noticed.nodes:
            if noticed.notice == "rebooted":
                self.rebooted.add(node)
            elif noticed.notice == "silent":
                self._silent_at[node] = time_s
            elif noticed.notice == "returned" and node in self._silent_at:
                self.late_s[node] = max(self.late_s.get(node, 0.0), time_s - self._silent_at.pop(node))
