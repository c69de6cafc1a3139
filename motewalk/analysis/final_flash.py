"""Where each block's sound bytes lie in the flash that a run leaves."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from node_agent.control import Label, Span
from node_agent.store import spans
from node_agent.store.chains import chain_of
from node_agent.store.storage import FlashImage


@dataclass
class Placement:
    """One form of a block."""

    label: Label
    held: dict[int, spans.Spans] = field(default_factory=dict)  # by node, the owner too

    @cached_property
    def stretches(self) -> list[tuple[Span, tuple[int, ...]]]:
        return spans.overlay(self.held, self.label.size)

    @cached_property
    def whole(self) -> bool:
        return bool(self.held) and all(nodes for _, nodes in self.stretches)

    @cached_property
    def homeless_bytes(self) -> int:
        return spans.length(span for span, nodes in self.stretches if nodes == (self.label.block,))

    @cached_property
    def stored(self) -> dict[int, int]:
        """Bytes by holder."""
        return {node: spans.length(held) for node, held in self.held.items() if node != self.label.block}


class FinalFlash:
    def __init__(self, images: Mapping[int, FlashImage]) -> None:
        self.images = images
        self.forms: dict[int, dict[Label, Placement]] = defaultdict(dict)  # by block
        self.used_bytes: dict[int, int] = defaultdict(int)  # by node; rotten pieces take room too
        for node, image in images.items():
            if own := image.state.own:  # of a block that shrank to nothing, only its owner knows
                self._placement(own).held[node] = ()
            for label, pieces in image.pieces.items():
                self._placement(label).held[node] = spans.merge(p.span for p in pieces.values() if p.sound)
                if label.block != node:
                    self.used_bytes[node] += sum(len(piece.data) for piece in pieces.values())
        self.newest = {block: forms[max(forms)] for block, forms in self.forms.items()}

    def chain(self, block: int) -> list[int]:
        """The blocks that its newest form needs: its reference, that one's, and so on."""
        return list(chain_of(block, lambda at: self.newest[at].label.reference if at in self.newest else 0))

    def _placement(self, label: Label) -> Placement:
        return self.forms[label.block].setdefault(label, Placement(label))
