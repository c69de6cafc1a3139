"""Rule 3: a node gives up a byte only after its new holder has durably stored it and said so.

Nor does a holder give up a reference's second copy, unless some data is without a home.

A fault may take the holder's copy while its word is on the way. That excuses the node only within the
same epoch, since each epoch hears from the holders anew.
"""

from collections import defaultdict

from coordinator.mission.events import TransferOrdered
from motewalk.analysis.checker.rule import Evidence, Rule
from motewalk.analysis.custody import Change, Form
from motewalk.record.frame_heads import frame_of
from motewalk.record.records import Record, Sent
from node_agent.control import Span
from node_agent.frames import Receipt
from node_agent.store import spans


class Handover(Rule):
    number = 3
    frames = (Receipt,)

    def __init__(self, evidence: Evidence) -> None:
        super().__init__(evidence)
        # By source and epoch, then by number: the transfers whose source has heard no receipt.
        self._unanswered: dict[tuple[int, int], dict[int, TransferOrdered]] = defaultdict(dict)

    def on_record(self, time_s: float, record: Record) -> None:
        if isinstance(record, TransferOrdered) and record.purpose == "offload":
            self._unanswered[record.path[0], record.epoch][record.transfer] = record

    def on_sent(self, time_s: float, sent: Sent) -> None:
        receipt = frame_of(sent) if len(sent.hearers) > len(sent.spoiled) else None
        if isinstance(receipt, Receipt) and receipt.hop == 0:
            self._unanswered[receipt.dst, receipt.epoch].pop(receipt.transfer, None)

    def on_change(self, time_s: float, change: Change) -> None:
        node, epoch = change.commit.node, change.after.epoch
        for form, gone in change.given_up.items():
            block = form[0]
            if change.recodes and block == node:
                continue
            if lone := self.custody.unheld(form, gone, epoch):
                if not self._is_superseded(form, epoch):
                    message = f"it gave up {spans.length(lone):,} bytes that no other node had stored"
                    self.broken(time_s, message, node, block)
                continue
            if node != block and self._lacks_a_copy(form, gone, epoch) and not self._does_data_wait(epoch):
                message = "it gave up a reference's second copy, though no other data needed the room"
                self.broken(time_s, message, node, block)
            for order in self._unanswered.get((node, epoch), {}).values():
                sent = [Span(order.start, order.end)]
                if (order.block, order.reference) == form and spans.intersect(gone, sent):
                    message = f"it gave up bytes before a receipt came from node {self.name(order.path[-1])}"
                    self.broken(time_s, message, node, block)

    def _lacks_a_copy(self, form: Form, gone: spans.Spans, epoch: int) -> bool:
        custody, copies = self.custody, self.header.reference_copies
        if copies == 1 or (own := custody.states[form[0]].own) is None or own.reference != form[1]:
            return False
        if not any(state.own and state.own.reference == own.block for state in custody.states.values()):
            return False
        stretches = spans.overlay(dict(enumerate(custody.vouched_for(form, epoch))), own.size)
        return bool(spans.intersect(gone, (span for span, nodes in stretches if len(nodes) < copies)))

    def _does_data_wait(self, epoch: int) -> bool:
        return any(custody.is_any_at_owner(epoch) for custody in self.evidence.custodies)

    def _is_superseded(self, form: Form, epoch: int) -> bool:
        """Original bytes may go once the block can be rebuilt from its recoded form."""
        own = self.custody.states[form[0]].own
        if form[1] or own is None or not own.reference:
            return False
        return self.custody.holds_all([own, *self.custody.chain(own.block)], epoch)
