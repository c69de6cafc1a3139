"""Which node holds how much of which block, step by step. Data that is cut is shown as one block."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate
from typing import Any

from motewalk.record.records import Header
from motewalk.views.report.series import Series
from node_agent.control import Span
from node_agent.runtime.notes import Committed, Extent, Holds
from node_agent.store import spans

Form = tuple[int, int]  # a block, and the reference that it is recoded against


class Holdings:
    def __init__(self, header: Header) -> None:
        # Where each block begins, if those of a node are laid end to end.
        self._starts = {
            node.address: [0, *accumulate(cut.overflow_bytes for cut in node.cuts)] for node in header.nodes
        }
        self._spans: dict[int, dict[Form, tuple[Span, ...]]] = defaultdict(dict)
        self._series: dict[tuple[int, Form], Series] = defaultdict(Series)

    def __len__(self) -> int:
        return len(self._series)

    def on_holds(self, step: int, holds: Holds) -> None:
        step = step if holds.node in self._spans else 0  # a host that joins late had this from the start
        self.wipe(step, holds.node)
        for label, held in holds.holdings:
            for span in held:
                self._change(
                    step, holds.node, Extent(label.block, label.reference, *span), label.number, True
                )

    def on_commit(self, step: int, commit: Committed) -> None:
        for extents, added in ((commit.removed, False), (commit.added, True)):
            for extent in extents:
                self._change(step, commit.node, extent, commit.number, added)

    def _change(self, step: int, node: int, extent: Extent, number: int, added: bool) -> None:
        form, first = (extent.block, extent.reference), self._starts[extent.block][number]
        held, span = self._spans[node].get(form, ()), Span(first + extent.start, first + extent.end)
        self._set(step, node, form, spans.merge([*held, span]) if added else spans.subtract(held, [span]))

    def wipe(self, step: int, node: int) -> None:
        for form in self._spans[node]:
            self._set(step, node, form, ())

    def listed(self, levels: int) -> list[dict[str, Any]]:
        """Nodes are counted from 0, so the original form has reference -1. `spans` are those at the end."""
        listed = []
        for (node, (block, reference)), series in self._series.items():
            steps, sizes = series.thinned(levels)
            listed.append(
                {
                    "node": node - 1,
                    "block": block - 1,
                    "reference": reference - 1,
                    "series": [steps, list(map(int, sizes))],
                    "spans": self._spans[node][block, reference],
                }
            )
        return listed

    def _set(self, step: int, node: int, form: Form, held: Iterable[Span]) -> None:
        self._spans[node][form] = tuple(held)
        self._series[node, form].note(step, spans.length(self._spans[node][form]))
