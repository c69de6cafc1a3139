"""The goal where no visit comes: every block gets a home on other nodes, or as many whole blocks as fit."""

from node_agent.control import Label
from node_agent.mesh.distributed import messages as m
from node_agent.mesh.distributed.blocks import Census
from node_agent.mesh.distributed.root.work import RootSteps
from node_agent.mesh.distributed.selection import BEYOND, Script, select
from node_agent.mesh.node import MeshNode
from node_agent.policy.placement import is_room_short


class StoreAll:
    def __init__(self, mote: MeshNode, steps: RootSteps) -> None:
        self._mote, self._steps = mote, steps
        self.offered_bytes = mote.config.capacity_bytes
        self._indexed = False
        self._walkless: set[int] = set()  # numbers whose trees found no initiator

    def counted_labels(self, number: int) -> list[Label]:
        return self._mote.storage.image.own_labels()

    def further_sums(self) -> tuple[int, ...]:
        return ()

    def begin(self) -> Script[Census]:
        self._walkless.clear()
        self._steps.number = 0
        return self._look(audit=True, scrub=True)

    def advance(self, may_walk: bool) -> Script[Census | None]:
        if (may_walk and (yield from self._shrink())) or (yield from self._offload(may_evict=may_walk)):
            return (yield from self._look(audit=self._steps.phase != "aggregate"))
        return None

    def needs_walks(self) -> bool:
        return self._excess_bytes > 0

    def is_complete(self) -> bool:
        census = self._steps.census
        return not (census.waiting_bytes or census.stuck_bytes or census.lacking_bytes)

    @property
    def _excess_bytes(self) -> int:
        census = self._steps.census
        return census.waiting_bytes + census.lacking_bytes - census.room_bytes

    def _look(self, audit: bool, scrub: bool = False) -> Script[Census]:
        """Without `audit`, what owners know of their holders still stands, unless blocks must be recalled."""
        steps = self._steps
        yield from steps.count(scrub)
        census = steps.census
        may_need_recall = self._excess_bytes > 0 and not census.later_saving_bytes
        unsettled = census.waiting_bytes + census.stuck_bytes if audit else may_need_recall
        if (unsettled or steps.reference_copies > 1) and (census.stored_bytes or census.bound):
            if not self._indexed:
                self._indexed = True
                yield m.Enumerate()
            yield m.Register()
            yield m.Relate()
            waiting_bytes = census.waiting_bytes + census.lacking_bytes
            yield m.Judge(is_room_short(census.waiting_bytes, waiting_bytes, census.room_bytes))
            yield from steps.count()
        if steps.census.waiting_bytes or steps.census.lacking_bytes:
            yield from steps.prune()
        return steps.census

    def _shrink(self) -> Script[bool]:
        """Take the numbers in turn, from the one in hand, until one has something to do."""
        steps = self._steps
        first, wrapped = steps.number, False
        while self._excess_bytes > 0 and steps.census.room_bytes + steps.census.stored_bytes:
            following = steps.extremes.next_number
            if steps.number not in self._walkless and (yield from self._shrink_number()):
                if steps.phase == "aggregate":
                    steps.number = following
                return True
            wrapped |= not following
            if wrapped and (following >= first or (not following and steps.number < first)):
                break
            steps.number = following
            yield from steps.count()
        return False

    def _shrink_number(self) -> Script[bool]:
        """If the blocks at home cannot save enough, others are recalled first."""
        steps, census, excess_bytes = self._steps, self._steps.census, self._excess_bytes
        saving_bytes = census.fresh_saving_bytes + census.later_saving_bytes
        if not census.leads:
            saving_bytes -= steps.extremes.most_saving_bytes + steps.lead_copy_bytes
        shrinkable = census.fresh + census.away_fresh
        if saving_bytes < excess_bytes and shrinkable:
            if census.away_leads and not census.leads:
                return (yield from steps.recall((yield from steps.shortlist("away-lead"))[1]))
            if census.away_fresh and shrinkable + census.leads > 1:
                yield from steps.shortlist("away-fresh")
                return (yield from steps.recall((yield from select(excess_bytes - saving_bytes))[1]))
        if not steps.can_walk:
            return False
        if steps.phase == "aggregate" and not steps.number:
            steps.notice("savings-short")
        if not (walked := (yield from steps.aggregate(excess_bytes, census.room_bytes))):
            self._walkless.add(steps.number)
        return walked

    def _offload(self, may_evict: bool) -> Script[bool]:
        steps, census, fits = self._steps, self._steps.census, self._excess_bytes <= 0
        if census.homed_bytes:
            steps.enter("offload")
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
        if may_evict and census.wasted_bytes and 0 < steps.extremes.least_ready_bytes <= usable_bytes:
            yield from steps.shortlist("wasted")
            return (yield from steps.recall(BEYOND))
        return (yield from self._copy())

    def _admit(self, kind: str) -> Script[bool]:
        """Offload as many whole blocks of this kind as fit, the smallest first."""
        steps, high = self._steps, BEYOND
        need_bytes, _ = yield from steps.shortlist(kind)
        if need_bytes > steps.census.room_bytes:
            high, _ = yield from select(steps.census.room_bytes + 1)
        return need_bytes > 0 and (yield from steps.offload((), high))

    def _copy(self) -> Script[bool]:
        """A sender cannot receive copies. If sending together fails, send in separate groups."""
        steps = self._steps
        if not (steps.census.lacking_bytes and steps.census.room_bytes):
            return False
        need_bytes, first = yield from steps.shortlist("copies")
        if not need_bytes or (yield from steps.offload((), BEYOND)):
            return need_bytes > 0
        # All the room is then on senders. The first can use the others' room, or they can use its room.
        return (yield from steps.offload((), first)) or (yield from steps.offload(first, BEYOND))
