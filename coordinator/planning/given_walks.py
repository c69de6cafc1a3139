"""The rest of a plan whose walks were chosen elsewhere: by a user's planner, or pair by pair."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from coordinator.model import Link, Move, Plan, PlanSettings, Problem, Walk, bytes_by_holder
from coordinator.planning.outcome import Saving, less_keeps, recoded
from coordinator.planning.plan import make_plan


class GivenWalks:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._blocks = {block.address: block for block in problem.blocks}
        self._links = {(link.a, link.b): link for link in problem.links}
        self.left_j = {site.address: site.battery_j for site in problem.sites}
        self.walks: list[Walk] = []

    def add(self, walk: Walk, times: float = 1.0) -> int:
        """Take the walk and answer 0, or else the first node that could not pay for it so many times."""
        load_j: dict[int, float] = defaultdict(float)
        for hop, link, size in self._hops(walk):
            for node, own_j in zip(hop, self._problem.hop_load_j(link, size), strict=True):
                load_j[node] += own_j
        if poor := next((node for node, own_j in load_j.items() if times * own_j > self.left_j[node]), 0):
            return poor
        self.left_j.update({node: self.left_j[node] - own_j for node, own_j in load_j.items()})
        self.walks.append(walk)
        return 0

    def plan(self, saving: Saving, settings: PlanSettings, keeps: Sequence[Move] = ()) -> Plan:
        """The walks, the parts of their tokens that stay on the way, and the offloading. It has no bound."""
        offloading = make_plan(self._after(saving, keeps), replace(settings, planner="lp-walk"))
        hops = (hop for walk in self.walks for hop in self._hops(walk))
        return replace(
            offloading,
            planner=settings.planner,
            q=sum(len(walk.aggregators) for walk in self.walks),
            walks=tuple(self.walks),
            moves=(*keeps, *offloading.moves),
            aggregation_j=sum(
                (self._problem.energy.hop_j(size, link.length_m) for _, link, size in hops), 0.0
            ),
            lower_bound_j=0.0,
            proven_optimal=False,
            total_bound_j=0.0,
        )

    def _hops(self, walk: Walk) -> Iterator[tuple[tuple[int, int], Link, int]]:
        for hop in pairwise(walk.path):
            yield hop, self._links[min(hop), max(hop)], self._blocks[walk.path[0]].size

    def _after(self, saving: Saving, keeps: Sequence[Move]) -> Problem:
        """The problem that the walks leave, in which no block may shrink any more."""
        problem, kept_bytes = self._problem, bytes_by_holder(keeps)
        blocks = recoded(self._blocks, self.walks, saving, problem.reference_copies)
        blocks |= less_keeps(blocks, keeps)
        if problem.savings_target is not None:
            target = Counter(problem.savings_target)
            target.subtract({at: block.size - blocks[at].size for at, block in self._blocks.items()})
            problem = replace(problem, savings_target=target)
        room_bytes = {site.address: site.room_bytes - kept_bytes[site.address] for site in problem.sites}
        return replace(
            problem.with_budgets(room_bytes, self.left_j),
            blocks=tuple(replace(block, can_initiate=False, shrunk_size=None) for block in blocks.values()),
        )
