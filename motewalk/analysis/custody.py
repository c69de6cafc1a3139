"""Who durably holds which bytes at each moment, replayed from the commits in a trace."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from motewalk.record.records import Header, Record, Struck
from node_agent.control import Label, Span
from node_agent.runtime.notes import Committed, Holds, Rotted
from node_agent.store import spans
from node_agent.store.chains import chain_of
from node_agent.store.storage import NodeState

Form = tuple[int, int]  # a block and its reference, which is 0 for the original


class Change(NamedTuple):
    """What one commit did."""

    commit: Committed
    before: NodeState
    after: NodeState
    given_up: dict[Form, spans.Spans]  # sound bytes that the node had, and has no more

    @property
    def recodes(self) -> bool:
        return self.before.own != self.after.own


class FaultLoss(NamedTuple):
    """Bytes that a fault has taken."""

    why: str  # "destroyed" or "rotted"
    node: int
    epoch: int  # the last in which the node could vouch for them
    spans: spans.Spans


class Custody:
    def __init__(self, header: Header) -> None:
        self.destroyed: set[int] = set()
        self.states = {node.address: NodeState() for node in header.nodes}
        # A destroyed node keeps its entries: over a broker, its last commits follow the fault in the trace.
        self._held: dict[Form, dict[int, spans.Spans]] = defaultdict(dict)
        self._forms_at: dict[int, set[Form]] = defaultdict(set)
        self._fault_losses: dict[Form, list[FaultLoss]] = defaultdict(list)
        for node in header.nodes:
            if size := node.overflow_bytes:
                self.states[node.address] = NodeState(own=node.first_label)
                self._set(node.address, (node.address, 0), (Span(0, size),))

    def at(self, node: int, form: Form) -> spans.Spans:
        return self._held[form].get(node, ())

    def holdings(self, node: int) -> dict[Form, spans.Spans]:
        return {form: self._held[form][node] for form in self._forms_at[node]}

    def chain(self, block: int) -> list[Label]:
        """The present forms of the block's reference, of that one's, and so on."""

        def own(at: int) -> Label | None:
            return self.states[at].own if at in self.states else None

        above = chain_of(block, lambda at: label.reference if (label := own(at)) else 0)
        return [label for at in above if (label := own(at))]

    def vouched_for(self, form: Form, epoch: int) -> list[spans.Spans]:
        """What each node has of this form, and what a fault took of it in this epoch or later."""
        surviving = [held for node, held in self._held[form].items() if node not in self.destroyed]
        return surviving + [loss.spans for loss in self.fault_losses(form) if loss.epoch >= epoch]

    def unheld(self, form: Form, wanted: Iterable[Span], epoch: int) -> spans.Spans:
        return spans.subtract(wanted, (span for held in self.vouched_for(form, epoch) for span in held))

    def is_any_at_owner(self, epoch: int) -> bool:
        """Whether some owner still has bytes of its block, or had them in this epoch."""
        for form, held in self._held.items():
            if form[0] in held and form[0] not in self.destroyed:
                return True
            if any(loss.node == form[0] and loss.epoch >= epoch for loss in self.fault_losses(form)):
                return True
        return False

    def holds_all(self, labels: Iterable[Label], epoch: int) -> bool:
        return not any(self.unheld((one.block, one.reference), [Span(0, one.size)], epoch) for one in labels)

    def fault_losses(self, form: Form) -> Iterator[FaultLoss]:
        for node, held in self._held[form].items():
            if node in self.destroyed:
                yield FaultLoss("destroyed", node, self.states[node].epoch, held)
        yield from self._fault_losses.get(form, ())

    def commit(self, commit: Committed) -> Change:
        node = commit.node
        had: dict[Form, spans.Spans] = {}
        for block, reference, start, end in commit.removed:
            form = (block, reference)
            held = self.at(node, form)
            had.setdefault(form, held)
            self._set(node, form, spans.subtract(held, [Span(start, end)]))
        for block, reference, start, end in commit.added:
            form = (block, reference)
            self._set(node, form, spans.merge([*self.at(node, form), Span(start, end)]))
        before = self.states[node]
        after = self.states[node] = commit.state or before
        given_up = {form: gone for form in had if (gone := spans.subtract(had[form], self.at(node, form)))}
        return Change(commit, before, after, given_up)

    def note(self, record: Record) -> None:
        match record:
            case Holds() if record.node not in self.destroyed:
                for form in list(self._forms_at[record.node]):
                    self._set(record.node, form, ())
                for label, held in record.holdings:
                    self._set(record.node, (label.block, label.reference), spans.merge(held))
                self.states[record.node] = record.state
            case Struck(kind="destroy"):
                self.destroyed.update(record.nodes)
            case Rotted(node, (block, reference, start, end)):
                form, rotten = (block, reference), (Span(start, end),)
                self._set(node, form, spans.subtract(self.at(node, form), rotten))
                self._fault_losses[form].append(FaultLoss("rotted", node, self.states[node].epoch, rotten))

    def _set(self, node: int, form: Form, held: spans.Spans) -> None:
        if held:
            self._held[form][node] = held
            self._forms_at[node].add(form)
        elif self._held[form].pop(node, None):
            self._forms_at[node].remove(form)
