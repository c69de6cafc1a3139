"""Rule 5: a reference is never recoded, and a walk has at most one initiator in an epoch.

With near references the first half reads: references form no cycle, no chain is longer than allowed, and a
block is recoded only against one that can be rebuilt.

The second half means nothing unless a node's epoch only rises, so that is checked here too.
"""

from collections import Counter, defaultdict

from coordinator.mission.events import PhaseBegan, TransferOrdered
from motewalk.analysis.checker.rule import Evidence, Rule
from motewalk.analysis.custody import Change
from motewalk.record.frame_heads import frame_of
from motewalk.record.records import Record, Sent
from node_agent.frames import Data
from node_agent.runtime.notes import Holds


class Epochs(Rule):
    number = 5

    def __init__(self, evidence: Evidence) -> None:
        super().__init__(evidence)
        self._epochs = Counter[int]()

    def on_record(self, time_s: float, record: Record) -> None:
        if type(record) is Holds:
            self._epochs[record.node] = record.state.epoch

    def on_change(self, time_s: float, change: Change) -> None:
        node, state = change.commit.node, change.commit.state
        if state and not change.commit.number:
            if state.epoch < self._epochs[node]:
                self.broken(
                    time_s, f"it went back from epoch {self._epochs[node]} to epoch {state.epoch}", node
                )
            self._epochs[node] = state.epoch


class References(Rule):
    number = 5
    frames = (Data,)

    def __init__(self, evidence: Evidence) -> None:
        super().__init__(evidence)
        self._dependants: dict[int, int] = {}  # for each reference, a block that was recoded against it
        self._heights: Counter[int] = Counter()  # the longest chain that hangs on each block
        self._ends: set[int] = set()  # of the walks under way
        self._initiators: dict[tuple[int, int], set[int]] = defaultdict(set)  # by epoch and walk

    def on_record(self, time_s: float, record: Record) -> None:
        match record:
            case PhaseBegan():
                self._ends.clear()
                self._initiators.clear()
            case TransferOrdered(purpose="token"):
                self._ends.update((record.path[0], record.path[-1]))
                self._note_initiator(time_s, record.epoch, record.transfer, record.path[0])
            case Holds(node, state) if state.own and state.own.reference:
                self._dependants[state.own.reference] = node

    def on_sent(self, time_s: float, sent: Sent) -> None:
        data = frame_of(sent) if sent.src in self._ends else None
        if isinstance(data, Data) and data.hop == 0 and (data.epoch, data.transfer) in self._initiators:
            self._note_initiator(time_s, data.epoch, data.transfer, sent.src)

    def on_change(self, time_s: float, change: Change) -> None:
        node, after = change.commit.node, change.after
        if not (change.recodes and after.own and after.own.reference):
            return
        reference = after.own.reference
        if self.header.reference_depth != 1:
            self._check_chain(time_s, node, reference)
            return
        if node in self._dependants:
            message = f"it recoded the reference of block {self.name(self._dependants[node])}"
            self.broken(time_s, message, node, node)
        state = self.custody.states.get(reference)
        if state is None or state.own is None or state.own.reference:
            self.broken(time_s, "it recoded its block against one that is no original", node, node)
        self._dependants[reference] = node

    def _check_chain(self, time_s: float, node: int, reference: int) -> None:
        chain, most = self.custody.chain(node), self.header.reference_depth
        length = self._heights[node] + len(chain)
        if any(label.block == node for label in chain):
            message = (
                f"it recoded its block against {self.name(reference)}, which closes a cycle of references"
            )
            self.broken(time_s, message, node, node)
        elif not chain or not self.custody.holds_all(chain, self.custody.states[node].epoch):
            self.broken(time_s, "it recoded its block against one that cannot be rebuilt", node, node)
        elif most and length > most:
            self.broken(
                time_s,
                f"its recode makes a chain of {length} references, where {most} are allowed",
                node,
                node,
            )
        for height, label in enumerate(chain, self._heights[node] + 1):
            self._heights[label.block] = max(self._heights[label.block], height)

    def _note_initiator(self, time_s: float, epoch: int, walk: int, node: int) -> None:
        initiators = self._initiators[epoch, walk]
        if initiators and node not in initiators:
            other = self.name(min(initiators))
            self.broken(time_s, f"it started walk {walk} of epoch {epoch}, and so did node {other}", node)
        initiators.add(node)
