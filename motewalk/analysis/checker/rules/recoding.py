"""Rule 4: a block is recoded at most once, atomically, and only to a form that decodes back to it."""

from motewalk.analysis.block_results import BlockResult
from motewalk.analysis.checker.rule import Rule
from motewalk.analysis.custody import Change
from node_agent.control import Span
from node_agent.store import spans


class Recoding(Rule):
    number = 4

    def on_change(self, time_s: float, change: Change) -> None:
        if not change.recodes:
            return
        node, old, new = change.commit.node, change.before.own, change.after.own
        if old is None or new is None or (new.block, new.digest) != (old.block, old.digest):
            self.broken(time_s, "it changed which block is its own", node)
        elif old.reference:
            message = f"it recoded a block that was recoded already, against {self.name(old.reference)}"
            self.broken(time_s, message, node, node)
        elif not spans.covers(self.custody.at(node, (node, new.reference)), Span(0, new.size)):
            self.broken(time_s, "the commit that recoded its block lacks some of the new form", node, node)
        elif self.custody.at(node, (node, 0)):
            self.broken(time_s, "the commit that recoded its block left some of the old form", node, node)

    def at_end(self, time_s: float, results: list[BlockResult]) -> None:
        final_flash = self.evidence.final_flash
        lost = {result.block for result in results if result.state == "lost"}
        for result in results:
            if result.block in lost and result.reference and result.reference not in lost:
                found = final_flash.newest.get(result.block)
                if found and found.label.reference and found.whole:
                    message = "its recoded form and its reference are whole, but do not decode back to it"
                    self.broken(time_s, message, block=result.block)
