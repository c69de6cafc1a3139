"""The pieces of work that the root can have its part do. Each is a series of waves."""

from collections.abc import Callable
from typing import Any

from node_agent.events import Noticed, PhaseBegan, Rested
from node_agent.mesh.distributed import messages as m
from node_agent.mesh.distributed.blocks import Census, Extremes
from node_agent.mesh.distributed.legs import chunk_size
from node_agent.mesh.distributed.selection import BEYOND, Script, select
from node_agent.mesh.messages import Key
from node_agent.mesh.node import MeshNode
from node_agent.policy import ram
from node_agent.policy.savings import SURE_PERCENT

GROWTH_PERCENT = 115  # of a forest whose initiators forgo too much


class RootSteps:
    def __init__(self, mote: MeshNode) -> None:
        self.phase = ""
        self.number = 0  # of the blocks that walks are sought for
        self.census, self.extremes = Census(), Extremes()
        self.further_sums: tuple[int, ...] = ()  # of the last count, after the census
        self.reference_copies = mote.config.mesh.reference_copies
        self._mote, self._config = mote, mote.config.mesh
        self._pruned = self._spanned = False

    @property
    def lead_copy_bytes(self) -> int:
        """The room that the further copies of one more reference may take."""
        return (self.reference_copies - 1) * self.extremes.largest_bytes

    @property
    def can_walk(self) -> bool:
        return self.census.fresh > 0 and self.census.fresh + self.census.leads > 1

    @property
    def tree_stands(self) -> bool:
        """The last spanning tree was built for the same terminals."""
        return self._spanned and not self.census.changed

    # Looking

    def count(self, scrub: bool = False) -> Script[None]:
        tally, size = (yield m.Count(self.number, scrub)), len(Census._fields)
        self.census, self.further_sums = Census(*tally.sums[:size]), tally.sums[size:]
        self.extremes = Extremes(*(key[0] if key else 0 for key in tally.least + tally.most))

    def prune(self) -> Script[None]:
        if not self._pruned:
            self._pruned = True
            yield m.Prune(self.extremes.largest_bytes)

    def shortlist(self, kind: str) -> Script[tuple[int, Key]]:
        """The candidates' weight, and the first one's key."""
        tally = yield m.Shortlist(kind, self.census.room_bytes)
        return sum(tally.sums), tally.least[0] if tally.least else ()

    # Aggregating

    def aggregate(self, excess_bytes: int, reference_room_bytes: int) -> Script[bool]:
        """Recode this number's share of `excess_bytes`, and answer whether any tree found an initiator."""
        self.enter("plan")
        reuse, self._spanned = self.tree_stands, True
        yield m.Divide(reuse)
        if not reuse:
            yield m.Connect()
            while (yield m.Compare()).most:
                yield m.Merge()
        yield from self._cut_forest(excess_bytes)
        self.enter("elect")
        yield m.Sweep()
        yield m.Supply((), ())
        yield m.Vote(reference_room_bytes)
        return (yield from self.walk())

    def walk(self) -> Script[bool]:
        """Send the tokens of the initiators that were elected last."""
        self.enter("aggregate")
        if not (yield m.Plot()).sums:
            self.notice("election-void")
            return False
        yield from self._carry()
        return True

    def _cut_forest(self, excess_bytes: int) -> Script[None]:
        """The fewest lightest edges that save enough. Each new initiator forgoes its own saving for good."""
        census, extremes = self.census, self.extremes
        if census.saved_bytes:
            excess_bytes = max(1, -(-excess_bytes * census.expected_bytes // census.saved_bytes))
        # Each number takes its share, so that none needs the heavy edges.
        all_bytes = census.fresh_saving_bytes + census.later_saving_bytes
        excess_bytes = target_bytes = -(-excess_bytes * census.fresh_saving_bytes // all_bytes)
        unsure = self._config.estimated or extremes.least_saving_bytes < extremes.most_saving_bytes
        while True:
            _, high = yield from select(target_bytes)
            shrinkable, edges, saving_bytes = (yield m.Cut(high)).sums or (0, 0, 0)
            initiators = shrinkable - edges
            need_bytes = excess_bytes + initiators * self.lead_copy_bytes
            left_bytes = census.fresh_saving_bytes - initiators * extremes.most_saving_bytes
            risky = (
                unsure and initiators > (not census.leads) and left_bytes * SURE_PERCENT < need_bytes * 100
            )
            if high == BEYOND or (saving_bytes >= need_bytes and not risky):
                return
            target_bytes = max(need_bytes, saving_bytes * (GROWTH_PERCENT if risky else 100) // 100 + 1)

    # Moving bytes

    def offload(self, low: Key, high: Key) -> Script[bool]:
        """Move the candidates above `low` and up to `high`, and answer whether any byte found room."""
        self.enter("offload")
        waiting_bytes = supply_bytes = sum((yield m.Supply(low, high)).sums)
        while sums := (yield m.Push()).sums:
            waiting_bytes -= sums[0]
            if not waiting_bytes:
                break
            yield m.Reprice()
        if waiting_bytes == supply_bytes:
            return False
        yield from self._carry_by_number(m.Assign)
        return True

    def recall(self, high: Key) -> Script[bool]:
        self.enter("offload")
        yield from self._carry_by_number(lambda number: m.Recall(high, number))
        return True

    def _carry_by_number(self, lay_out: Callable[[int], Any]) -> Script[None]:
        following: tuple[Key, ...] = ((0,),)
        while following:
            following = (yield lay_out(following[0][0])).least
            yield from self._carry()

    def _carry(self) -> Script[None]:
        """Where RAM has a limit, in as many turns as that takes."""
        config, extremes = self._mote.config, self.extremes
        slowest = 0
        if config.ram_bytes:
            if not (most := (yield m.Fit()).most):
                return
            slowest = most[0][0]
        pace = list(ram.paces(config.frame_bytes, self._config.window))[slowest]
        size = chunk_size(
            config.frame_bytes, extremes.top_address, self._mote.mesh.epoch, extremes.largest_bytes
        )
        deferred = True
        while deferred:
            deferred = bool(config.ram_bytes and (yield m.Pick(slowest)).sums)
            yield m.Prepare(min(size, pace.chunk_bytes), pace.window)
            yield m.Go()

    # For the trace

    def enter(self, phase: str) -> None:
        if phase != self.phase:
            self.phase = phase
            self._mote.tell(PhaseBegan(self._mote.mesh.epoch, phase))

    def notice(self, notice: str) -> None:
        self._mote.tell(Noticed(self._mote.mesh.epoch, notice, ()))

    def rest(self, complete: bool) -> None:
        epoch = self._mote.mesh.epoch
        self.enter("done")
        self._mote.tell(Rested(epoch, epoch, complete, False, ()))
