"""The root's part: it starts each wave, and chooses the next from the sums that come back.

Like the coordinator's mission it is one loop: count, do the next thing that the part needs, count again.
The root sees no link but its own and no other node's block, only tallies of a fixed size.
"""

from collections import Counter
from collections.abc import Callable
from typing import Any

from node_agent import memory
from node_agent.distributed import messages as m
from node_agent.distributed.blocks import Census, Extremes
from node_agent.distributed.legs import chunk_size
from node_agent.distributed.selection import BEYOND, Script, select
from node_agent.events import Noticed, PhaseBegan, Rested
from node_agent.mesh.messages import Key
from node_agent.mesh.node import MeshNode
from node_agent.policy.placement import is_room_short

IDLE_ROUNDS_WITH_WALKS = 3  # after these, blocks are offloaded as they are
IDLE_ROUNDS = 6
SURE_PERCENT = 80  # of savings that are only an estimate
GROWTH_PERCENT = 115  # of a forest whose initiators forgo too much


class Leader:
    def __init__(self, mote: MeshNode, seen: Counter[int]) -> None:
        """`seen` counts the states of the part since its last rest, over all epochs."""
        self._mote, self._config, self._seen = mote, mote.config.mesh, seen
        self._phase = ""
        self._pruned = self._indexed = self._spanned = False
        self._walkless: set[int] = set()  # numbers whose trees found no initiator
        self._census, self._extremes = Census(), Extremes()
        self._number = 0  # of the blocks that walks are sought for

    def run(self) -> Script[bool]:
        """Work until there is no more to do, and answer whether the part should look again later."""
        self._enter("plan")
        self._walkless.clear()
        self._number = 0
        yield from self._look(audit=True, scrub=True)
        while (idle_rounds := self._note_round()) <= IDLE_ROUNDS:
            if idle_rounds == IDLE_ROUNDS_WITH_WALKS and self._excess_bytes > 0:
                self._notice("walks-abandoned")
            hopeful = idle_rounds < IDLE_ROUNDS_WITH_WALKS
            if not ((hopeful and (yield from self._shrink())) or (yield from self._offload(hopeful))):
                break
            yield from self._look(audit=self._phase != "aggregate")
        else:
            self._notice("gave-up")
        census = self._census
        complete = not (census.waiting_bytes or census.stuck_bytes or census.lacking_bytes)
        self._rest(complete)
        # A second copy is there to be made again, and only another look would miss it.
        return not complete or (self._config.reference_copies > 1 and census.stored_bytes > 0)

    @property
    def _excess_bytes(self) -> int:
        return self._census.waiting_bytes + self._census.lacking_bytes - self._census.room_bytes

    @property
    def _is_short(self) -> bool:
        """Room is short, and no later number's blocks are still to shrink."""
        return self._excess_bytes > 0 and not self._census.later_saving_bytes

    @property
    def _lead_copy_bytes(self) -> int:
        return (self._config.reference_copies - 1) * self._extremes.largest_bytes

    def _rest(self, complete: bool) -> None:
        epoch = self._mote.mesh.epoch
        self._seen.clear()
        self._enter("done")
        self._mote.tell(Rested(epoch, epoch, complete, False, ()))

    def _note_round(self) -> int:
        state = hash(self._census)
        self._seen[state] += 1
        return self._seen[state] - 1

    # Looking

    def _look(self, audit: bool, scrub: bool = False) -> Script[None]:
        """Without `audit`, what owners know of their holders still stands."""
        yield from self._count(scrub)
        census, copied = self._census, self._config.reference_copies > 1
        unsettled = copied or (census.waiting_bytes + census.stuck_bytes if audit else self._is_short)
        if unsettled and (census.stored_bytes or census.bound):
            if not self._indexed:
                self._indexed = True
                yield m.Enumerate()
            yield m.Register()
            yield m.Relate()
            waiting_bytes = census.waiting_bytes + census.lacking_bytes
            yield m.Judge(is_room_short(census.waiting_bytes, waiting_bytes, census.room_bytes))
            yield from self._count()
        if self._census.waiting_bytes or self._census.lacking_bytes:
            yield from self._prune()

    def _prune(self) -> Script[None]:
        if not self._pruned:
            self._pruned = True
            yield m.Prune(self._extremes.largest_bytes)

    def _count(self, scrub: bool = False) -> Script[None]:
        tally = yield m.Count(self._number, scrub)
        self._read_sums(tally.sums)
        self._extremes = Extremes(*(key[0] if key else 0 for key in tally.least + tally.most))

    def _read_sums(self, sums: tuple[int, ...]) -> None:
        self._census = Census(*sums)

    def _shortlist(self, kind: str) -> Script[tuple[int, Key]]:
        """The candidates' weight, and the first one's key."""
        tally = yield m.Shortlist(kind, self._census.room_bytes)
        return sum(tally.sums), tally.least[0] if tally.least else ()

    # Aggregating

    def _shrink(self) -> Script[bool]:
        """Take the numbers in turn, from the one in hand, until one has something to do."""
        first, wrapped = self._number, False
        while self._excess_bytes > 0 and self._census.room_bytes + self._census.stored_bytes:
            following = self._extremes.next_number
            if self._number not in self._walkless and (yield from self._shrink_layer()):
                if self._phase == "aggregate":
                    self._number = following
                return True
            wrapped |= not following
            if wrapped and (following >= first or (not following and self._number < first)):
                break
            self._number = following
            yield from self._count()
        return False

    def _shrink_layer(self) -> Script[bool]:
        census, excess_bytes = self._census, self._excess_bytes
        spare_bytes = census.fresh_saving_bytes + census.later_saving_bytes
        if not census.leads:
            spare_bytes -= self._extremes.most_saving_bytes + self._lead_copy_bytes
        shrinkable = census.fresh + census.away_fresh
        if spare_bytes < excess_bytes and shrinkable:
            if census.away_leads and not census.leads:
                return (yield from self._recall((yield from self._shortlist("away-lead"))[1]))
            if census.away_fresh and shrinkable + census.leads > 1:
                yield from self._shortlist("away-fresh")
                return (yield from self._recall((yield from select(excess_bytes - spare_bytes))[1]))
        return bool(census.fresh and census.fresh + census.leads > 1) and (yield from self._aggregate())

    def _aggregate(self) -> Script[bool]:
        if self._phase == "aggregate" and not self._number:
            self._notice("savings-short")
        self._enter("plan")
        reuse, self._spanned = self._spanned and not self._census.changed, True
        yield m.Divide(reuse)
        if not reuse:
            yield m.Connect()
            while (yield m.Compare()).most:
                yield m.Merge()
        yield from self._cut_forest()
        self._enter("elect")
        yield m.Sweep()
        yield m.Supply((), ())
        yield m.Vote(self._census.room_bytes)
        self._enter("aggregate")
        if not (yield m.Plot()).sums:
            self._notice("election-void")
            self._walkless.add(self._number)
            return False
        yield from self._carry()
        return True

    def _cut_forest(self) -> Script[None]:
        """The fewest lightest edges that save enough. Each new initiator forgoes its own saving for good."""
        census, extremes = self._census, self._extremes
        excess_bytes = self._excess_bytes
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
            need_bytes = excess_bytes + initiators * self._lead_copy_bytes
            left_bytes = census.fresh_saving_bytes - initiators * extremes.most_saving_bytes
            risky = (
                unsure and initiators > (not census.leads) and left_bytes * SURE_PERCENT < need_bytes * 100
            )
            if high == BEYOND or (saving_bytes >= need_bytes and not risky):
                return
            target_bytes = max(need_bytes, saving_bytes * (GROWTH_PERCENT if risky else 100) // 100 + 1)

    # Offloading

    def _offload(self, may_evict: bool) -> Script[bool]:
        census, fits = self._census, self._excess_bytes <= 0
        if census.homed_bytes:
            self._enter("offload")
            yield m.Free()
        if census.waiting_bytes and census.room_bytes:
            # Where room is scarce a reference comes first, and so does its copy, which must go elsewhere.
            if (not fits or census.lacking_bytes) and (yield from self._admit("references")):
                return True
            if fits and (yield from self._copy()):
                return True
            if (yield from self._admit("all" if census.waiting_bytes <= census.room_bytes else "fitting")):
                return True
        usable_bytes = census.room_bytes + census.wasted_bytes
        if may_evict and census.wasted_bytes and 0 < self._extremes.least_ready_bytes <= usable_bytes:
            yield from self._shortlist("wasted")
            return (yield from self._recall(BEYOND))
        return (yield from self._copy())

    def _admit(self, kind: str) -> Script[bool]:
        """Offload as many whole blocks of this kind as fit, the smallest first."""
        need_bytes, _ = yield from self._shortlist(kind)
        high = BEYOND
        if need_bytes > self._census.room_bytes:
            high, _ = yield from select(self._census.room_bytes + 1)
        return need_bytes > 0 and (yield from self._move((), high))

    def _copy(self) -> Script[bool]:
        """A source offers no room. So if all at once find none, they try one by one."""
        if not (self._census.lacking_bytes and self._census.room_bytes):
            return False
        need_bytes, first = yield from self._shortlist("copies")
        if not need_bytes or (yield from self._move((), BEYOND)):
            return need_bytes > 0
        # One source's room is then all that there is, and the first other source can use it.
        return (yield from self._move((), first)) or (yield from self._move(first, BEYOND))

    def _move(self, low: Key, high: Key) -> Script[bool]:
        self._enter("offload")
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

    def _recall(self, high: Key) -> Script[bool]:
        self._enter("offload")
        yield from self._carry_by_number(lambda number: m.Recall(high, number))
        return True

    def _carry_by_number(self, lay_out: Callable[[int], Any]) -> Script[None]:
        following: tuple[Key, ...] = ((0,),)
        while following:
            following = (yield lay_out(following[0][0])).least
            yield from self._carry()

    def _carry(self) -> Script[None]:
        """Where RAM has a limit, in as many turns as that takes."""
        config, extremes = self._mote.config, self._extremes
        slowest = 0
        if config.ram_bytes:
            if not (most := (yield m.Fit()).most):
                return
            slowest = most[0][0]
        pace = list(memory.paces(config.frame_bytes, self._config.window))[slowest]
        size = chunk_size(
            config.frame_bytes, extremes.top_address, self._mote.mesh.epoch, extremes.largest_bytes
        )
        deferred = True
        while deferred:
            deferred = bool(config.ram_bytes and (yield m.Pick(slowest)).sums)
            yield m.Prepare(min(size, pace.chunk_bytes), pace.window)
            yield m.Go()

    def _enter(self, phase: str) -> None:
        if phase != self._phase:
            self._phase = phase
            self._mote.tell(PhaseBegan(self._mote.mesh.epoch, phase))

    def _notice(self, notice: str) -> None:
        self._mote.tell(Noticed(self._mote.mesh.epoch, notice, ()))
