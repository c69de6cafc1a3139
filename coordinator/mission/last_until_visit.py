"""The goal where visits come: no node's flash runs out before the next. A node's call begins one batch.

Nodes report their own blocks and their outlook. If a part will not last until the next visit, blocks are
recoded where they lie, the oldest generation first, until it will. Then the nodes that would fill up before
the others offload the difference. What a node has handed over is never looked at again: a visit takes all.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from coordinator.mission.execution.dispatch import Dispatch, Pause, Script
from coordinator.mission.execution.orders import Terms, Transfer, pose_problem
from coordinator.mission.execution.work import WorkSteps
from coordinator.mission.goal import Outcome
from coordinator.mission.rounds import RoundPlanner
from coordinator.mission.survey.generations import Generations
from coordinator.mission.survey.inventory import Inventory
from coordinator.mission.survey.surveyor import Surveyor
from coordinator.model import Block, Cargo, Move, Plan, PlanSettings, Problem, Site
from coordinator.users_planner import Planner
from node_agent.control import Span, Status
from node_agent.policy.workload import excess_bytes, spare_bytes, to_offload

MOST_KEPT_PLANS = 16
MOST_ROUNDS = 18  # that count as a gain: an attempt must end even if blocks come as fast as it works


class LastUntilVisit:
    def __init__(self, dispatch: Dispatch, surveyor: Surveyor, planner: Planner | None) -> None:
        self._dispatch, self._config, self._surveyor = dispatch, dispatch.config, surveyor
        self._rounds = RoundPlanner(dispatch, planner)
        self._work_steps = WorkSteps(dispatch, surveyor)
        self._walks: dict[object, Plan] = {}  # kept while the links and the blocks' roles stay the same
        self._begun_for_s = 0.0  # the visit before which the surveyor last began afresh
        self._called: set[int] = set()  # the nodes that were short of room in this attempt
        self._rounds_done, self._went_well = 0, True
        self._tried = -1  # recodes before the last round, if that was one of walks

    @staticmethod
    def plan_settings(asked: PlanSettings) -> PlanSettings:
        """Recoded blocks stay at home, so there is no offloading for `joint` to weigh the walks against."""
        return replace(asked, planner="lp-walk") if asked.planner == "joint" else asked

    def begin_attempt(self) -> Script[None]:
        dispatch = self._dispatch
        if dispatch.phase and not self._config.mote:
            yield Pause(self._config.timing.retry_s)  # the other nodes' calls are on their way
        if self._begun_for_s != (due_s := self._config.schedule.next_visit_s(dispatch.now)):
            self._begun_for_s = due_s
            self._surveyor.begin_attempt()
            if self._config.estimated:  # which blocks are alike may have changed
                self._walks.clear()
        self._surveyor.refusals.holders.clear()
        self._called.clear()
        self._rounds_done, self._went_well, self._tried = 0, True, -1

    def tidy(self, generations: Generations) -> Script[Generations | None]:
        """What interrupted work leaves behind goes with the next visit."""
        yield from ()
        return generations

    def has_gained(self, generations: Generations) -> bool:
        """New blocks change every report, so only the work itself tells."""
        return self._went_well and self._rounds_done < MOST_ROUNDS

    def act(self, generations: Generations, with_walks: bool) -> Script[Outcome]:
        self._rounds_done += 1
        self._called |= {node for node, status in generations.statuses.items() if status.outlook.pressed}
        parts = [
            nodes for nodes in generations.topology.parts().values() if not self._called.isdisjoint(nodes)
        ]
        shrank = (
            (yield from self._shrink(generations, parts))
            if with_walks and generations.tried > self._tried
            else None
        )
        self._tried, self._went_well = generations.tried if shrank else -1, bool(shrank)
        if shrank:
            return Outcome.WORKED
        if shrank is None and (yield from self._spread(generations, parts)):
            return Outcome.COMPLETE
        self._walks.clear()
        self._begun_for_s = 0.0
        return Outcome.TROUBLED

    def _shrink(self, generations: Generations, parts: Sequence[Sequence[int]]) -> Script[bool | None]:
        """Answers None if no recode is needed, or none is possible."""
        excess = Counter({nodes[0]: _excess_bytes(generations.statuses, nodes) for nodes in parts})
        went_well = None
        for inventory in generations.by_number.values():
            if not (excess := +excess):
                break
            problem, plan = yield from self._plan_walks(inventory, excess)
            if not plan.walks:
                continue
            if not (went_well := (yield from self._walk(plan, problem, inventory))):
                return False
            savings = {block.address: block.saving_bytes for block in problem.blocks}
            for node in (node for walk in plan.walks for node in walk.aggregators):
                excess[generations.topology.part_of(node)] -= savings[node]
        return went_well

    def _walk(self, plan: Plan, problem: Problem, inventory: Inventory) -> Script[bool]:
        """A block is a token before it is recoded, so a chain is made from its far end."""
        if self._dispatch.phase != "aggregate":
            self._dispatch.enter("plan")
        self._dispatch.enter("elect")
        tokens = yield from self._work_steps.elect(plan, problem, inventory)
        if len(tokens) < len(plan.walks):
            return False
        self._dispatch.enter("aggregate")
        heights = {node: max(own.pinned, own.height) for node, own in inventory.states.items()}
        while tokens:
            leads = {token.path[0] for token in tokens}
            due = [token for token in tokens if leads.isdisjoint(token.aggregators)]
            tokens = [token for token in tokens if token not in due]
            for token in due if self._config.nearest else ():
                lead = token.path[0]
                heights[lead] = max(heights[lead], 1 + max(heights[node] for node in token.aggregators))
                token.terms.update(dict.fromkeys(token.aggregators, Terms(chain=True)))
                token.terms[lead] = Terms(height=heights[lead] * (self._config.reference_depth > 1))
            if not (due and (yield from self._work_steps.carry(due, inventory))):
                return False
        return True

    def _plan_walks(self, inventory: Inventory, excess: Mapping[int, int]) -> Script[tuple[Problem, Plan]]:
        """Walks that save each part's `excess`, or as much of it as these blocks can."""
        topology, members = inventory.topology, defaultdict(list)
        for block in inventory.planner_blocks(with_walks=True):
            if block.can_initiate and topology.part_of(block.address) in excess:
                members[topology.part_of(block.address)].append(block)
        target, roles = dict[int, int](), []
        for part, own in members.items():
            savings = sorted(block.saving_bytes for block in own)
            wanted_bytes = min(excess[part], sum(savings[:-1] if savings[0] else savings))
            target |= {block.address: (wanted_bytes + at) // len(own) for at, block in enumerate(own)}
            aggregators = -(-wanted_bytes * len(own) // max(1, sum(savings)))
            roles.append((aggregators, *((block.address, block.saving_bytes > 0) for block in own)))
        blocks = tuple(block for own in members.values() for block in own)
        sites = [Site(node, 0, status.battery_j) for node, status in inventory.statuses.items()]
        problem = pose_problem(self._config, topology, sites, blocks)
        if not any(aggregators for aggregators, *_ in roles):
            return problem, _NO_PLAN
        heights = tuple((node, state.height) for node, state in inventory.states.items() if state.height)
        key = (frozenset(topology.links), heights, *roles)
        if key not in self._walks:
            saving = replace(problem, savings_target=target)
            plan = (yield from self._rounds.choose(saving, inventory, with_walks=True)).plan
            # Either end may lead, so the election lets them take turns as their batteries fall.
            walks = (replace(w, reversal_j=0.0) if w.reversal_j < math.inf else w for w in plan.walks)
            if len(self._walks) == MOST_KEPT_PLANS:
                del self._walks[next(iter(self._walks))]
            self._walks[key] = replace(plan, walks=tuple(walks))
        else:
            self._walks[key] = self._walks.pop(key)
        return problem, self._walks[key]

    def _spread(self, generations: Generations, parts: Sequence[Sequence[int]]) -> Script[bool]:
        """To a planner, all that a node is to offload is one block."""
        statuses, spare = generations.statuses, Counter[int]()
        for own in ([statuses[node] for node in nodes] for nodes in parts):
            free_bytes = sum(status.capacity_bytes - status.outlook.used_bytes for status in own)
            coming_bytes = sum(status.outlook.coming_bytes for status in own)
            for status in own:
                spare[status.node] = spare_bytes(
                    status.capacity_bytes, status.outlook, free_bytes, coming_bytes
                )
        room = {node: size for node, size in (+spare).items() if node not in self._surveyor.refusals.holders}
        sizes = {
            node: size
            for node, need_bytes in (-spare).items()
            if (
                size := sum(
                    end - start for _, ((start, end),) in to_offload(statuses[node].holdings, need_bytes)
                )
            )
        }
        if not (room and sizes):
            return True
        blocks = tuple(Block(node, size, (Cargo(node, 0, size),), False) for node, size in sizes.items())
        sites = [Site(node, room.get(node, 0), status.battery_j) for node, status in statuses.items()]
        problem = pose_problem(self._config, generations.topology, sites, blocks)
        plan = yield from self._dispatch.compute(lambda: self._rounds.plan(problem))
        transfers = [one for move in plan.moves for one in _transfers(move, statuses[move.block])]
        if not transfers:
            return True
        self._dispatch.enter("plan")
        self._dispatch.enter("offload")
        return (yield from self._work_steps.offload(transfers, next(iter(generations.by_number.values()))))


_NO_PLAN = Plan("", True, 0, (), (), 0.0, 0.0, 0.0, False)


def _excess_bytes(statuses: Mapping[int, Status], nodes: Sequence[int]) -> int:
    return sum(excess_bytes(statuses[node].capacity_bytes, statuses[node].outlook) for node in nodes)


def _transfers(move: Move, source: Status) -> Iterator[Transfer]:
    skipped = move.offset
    for label, ((start, end),) in to_offload(source.holdings, move.offset + move.size):
        if start + skipped < end:
            span = Span(start + skipped, end)
            yield Transfer(0, "offload", label, span, move.path, {move.path[-1]: [span]}, receipt=True)
        skipped = max(0, skipped - (end - start))
