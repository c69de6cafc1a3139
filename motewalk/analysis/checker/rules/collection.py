"""Rule 6: the collector returns a block exactly, or names it as missing, and only a fault loses one.

Readings with a tolerance are within it of the input.
"""

from motewalk.analysis.block_results import BlockResult
from motewalk.analysis.checker.rule import Rule
from motewalk.analysis.custody import Form
from motewalk.base.names import shown
from node_agent.store import spans


class Collection(Rule):
    number = 6

    def at_end(self, time_s: float, results: list[BlockResult]) -> None:
        for result in results:
            if not result.exact:
                self.broken(
                    time_s, "the collector returns bytes that are not the original's", block=result.block
                )
            elif not result.explained:
                self.broken(time_s, f"it is lost: {result.cause}", block=result.block)
            self._compare_input(time_s, result.block)
        if self.history.closed:
            self._compare_flash(time_s)

    def _compare_input(self, time_s: float, block: int) -> None:
        """The medium has decoded the block with this digest, and compared each value with the input."""
        errors = self.header.nodes[block - 1].errors
        for (quantity, tolerance), error in zip(self.header.allowances, errors, strict=True):
            what = f"its readings of {shown(quantity)}" if quantity else "its readings"
            if error is None:
                self.broken(time_s, f"{what} differ from the input in a time, a gap or a text", block=block)
            elif error > tolerance:
                self.broken(time_s, f"{what} are up to {error} from the input, not {tolerance}", block=block)

    def _compare_flash(self, time_s: float) -> None:
        """The collector must be reading what the commits put there, or the other rules prove nothing."""
        custody = self.custody
        in_flash: dict[int, dict[Form, spans.Spans]] = {node: {} for node in custody.states}
        for forms in self.evidence.final_flash.forms.values():
            for label, found in forms.items():
                for node, held in found.held.items():
                    if held:
                        in_flash[node][label.block, label.reference] = held
        for node, found_there in in_flash.items():
            committed = {} if node in custody.destroyed else custody.holdings(node)
            if found_there != committed:
                block = min(form for form, _ in found_there.items() ^ committed.items())[0]
                self.broken(time_s, "its flash does not hold what its commits say", node, block)
