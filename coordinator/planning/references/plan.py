"""A plan from each pair's saving, and the walks of it that are due now.

Only a block that is not recoded can be sent as a token. So a chain is made from its far end: each round sends
the references whose dependants have served their own, and the next round is planned from what that saved.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf

from coordinator.model import Block, Move, Plan, PlanSettings, Problem, Walk
from coordinator.planning.given_walks import GivenWalks
from coordinator.planning.part import split_parts
from coordinator.planning.references.choice import Candidate, Chooser, Forest, Pair, References
from coordinator.planning.references.savings import Level, Savings
from coordinator.planning.shortfall import shortfall
from node_agent.policy import batteries

ALIKE_SHARE = 0.9  # of the savings that the walk planner counts on, which its pairs must give

Pairs = Callable[[int, int], Pair]  # by block and reference


@dataclass(frozen=True)
class Round:
    plan: Plan
    walks: tuple[Walk, ...]  # due now
    trial: bool = False  # they only measure what each pair would save
    pair: Pairs | None = None  # None without such estimates


@dataclass(frozen=True)
class PairPlanner:
    savings: Savings
    settings: PlanSettings
    nearest: bool
    depth: int  # the longest chain, or 0 for no limit
    walk_planner: Callable[[Problem], Plan]  # the scenario's, which takes all references to be alike

    def plan(
        self, problem: Problem, plain: Plan, candidates: Mapping[int, Candidate], may_try: bool
    ) -> Round:
        """`plain` is the plan without a recode. Recodes are made only where they store more than it does."""
        choosers = [
            Chooser(part, candidates, self.savings, self.depth or None) for part in split_parts(problem)
        ]
        chooser_of = {address: chooser for chooser in choosers for address in chooser.part.addresses}

        def pair(block: int, reference: int) -> Pair:
            return chooser_of[block].pair(block, reference)

        walks, trials, roomless = GivenWalks(problem), GivenWalks(problem), 0
        for chooser in choosers:
            forest, doubtful = _choose(chooser, candidates, may_try)
            roomless += len(chooser.part.blocks) - len(forest.admitted)
            for walk in _walks(chooser, chooser.pruned(forest, Level.EXPECTED)):
                walks.add(walk)
            for walk in _walks(chooser, doubtful):
                trials.add(walk, batteries.MARGIN)  # a trial saves nothing, so the batteries must be ample
        plan = plain
        if walks.walks:
            plan = min(plain, self._completed(walks, pair), key=partial(shortfall, problem))
        if trials.walks:
            return Round(plan, tuple(trials.walks), True, pair)
        best = {at: saved for one in choosers for at, saved in one.best_savings(Level.EXPECTED).items()}
        best = {at: saved for at, saved in best.items() if saved and candidates[at].recodable}
        lacks_only_room = self.savings.estimated and 0 < len(plan.stranded) <= roomless
        if best:
            plan = self._or_walk_planners(problem, plan, pair, best, not (plan.feasible or lacks_only_room))
        leads = {walk.path[0] for walk in plan.walks}
        waiting = {walk.path[0] for walk in plan.walks if not leads.isdisjoint(walk.aggregators)}
        return Round(plan, tuple(walk for walk in plan.walks if walk.path[0] not in waiting), False, pair)

    def _or_walk_planners(
        self, problem: Problem, plan: Plan, pair: Pairs, best: Mapping[int, int], may_store_more: bool
    ) -> Plan:
        """The walk planner's plan if it stores more, or if blocks are alike and it stores as much.

        It is slower, but weighs the batteries and the offloading. `best` is the most that each block saves.
        """
        recoded = [node for walk in plan.walks for node in walk.aggregators]
        alike = not self.nearest and any(_are_alike(recoded, walk.path[0], pair, best) for walk in plan.walks)
        if not (alike or may_store_more):
            return plan
        other, given = self.walk_planner(shrinking(problem, best)), GivenWalks(problem)
        if not other.walks or any(map(given.add, other.walks)):
            return plan
        alike &= all(_are_alike(walk.aggregators, walk.path[0], pair, best) for walk in other.walks)
        # It counted on each block's best saving, so judge it by what its own pairs save.
        keeps = [move for move in other.moves if move.is_keep]
        theirs, ours = shortfall(problem, self._completed(given, pair, keeps)), shortfall(problem, plan)
        return other if theirs < ours or (alike and theirs == ours) else plan

    def _completed(self, walks: GivenWalks, pair: Pairs, keeps: Sequence[Move] = ()) -> Plan:
        def saving(block: Block, reference: Block) -> int:
            return pair(block.address, reference.address).expected

        return walks.plan(saving, self.settings, keeps)


def _are_alike(blocks: Iterable[int], reference: int, pair: Pairs, best: Mapping[int, int]) -> bool:
    """Whether one reference serves these nearly as well as the best of each."""
    return all(pair(block, reference).expected >= ALIKE_SHARE * best.get(block, 0) for block in blocks)


def _choose(
    chooser: Chooser, candidates: Mapping[int, Candidate], may_try: bool
) -> tuple[Forest, References]:
    """The forest to count on, and the pairs to measure first, since what fits turns on them."""
    if chooser.plain.score.is_enough:
        return chooser.plain, {}
    forest, doubtful = chooser.best(Level.LOW), {}
    if not forest.score.is_enough:
        if may_try and (at_best := chooser.best(Level.HIGH)).score > forest.score:
            doubtful = {
                block: reference
                for block, reference in chooser.pruned(at_best, Level.LOW).items()
                if not chooser.pair(block, reference).measured
                and candidates[block].takes_terms
                and candidates[reference].takes_terms
            }
        forest = max(forest, chooser.best(Level.EXPECTED), key=lambda forest: forest.score)
    return forest, doubtful


def _walks(chooser: Chooser, references: References) -> Iterator[Walk]:
    """Each of a reference's dependants, nearest first, extends the walk that ends nearest, or begins one."""
    part, dependants = chooser.part, defaultdict(list)
    for block, reference in references.items():
        dependants[reference].append(block)
    for reference, blocks in sorted(dependants.items()):
        tours: list[list[int]] = []
        for block in sorted(blocks, key=lambda block: chooser.pair(block, reference).distance):
            tour = min([[reference], *tours], key=lambda tour: chooser.pair(block, tour[-1]).distance)
            if len(tour) == 1:
                tours.append(tour)
            tour.append(block)
        for tour in tours:
            path = part.radio.network.route_through([part.node_at[address] for address in tour])
            yield Walk(tuple(part.addresses[node] for node in path), tuple(tour[1:]), inf)


def shrinking(problem: Problem, savings: Mapping[int, int]) -> Problem:
    """The problem in which only these blocks shrink, and by so much."""
    blocks = (
        replace(block, shrunk_size=block.size - saved if (saved := savings.get(block.address)) else None)
        for block in problem.blocks
    )
    return replace(problem, blocks=tuple(blocks))
