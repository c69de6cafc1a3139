"""Shares the room and the batteries among generations, so that the first do not take what the last will need.

In each part of the field, a generation first gets the room that it needs if all its blocks shrink. The rest
is divided in proportion to what each generation could save. Every holder gives the same fraction of its room,
so equal generations pose equal problems, and one plan serves them all. What a plan leaves goes to later ones.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from coordinator.mission.execution.orders import CLOSING_BYTES, ELECTION_BYTES, HEADER_BYTES
from coordinator.mission.loads import loads_j
from coordinator.mission.survey.generations import Generations
from coordinator.model import Block, Move, Plan, Problem, Site, bytes_by_holder


class Shares:
    def __init__(
        self, generations: Generations, blocks: Mapping[int, Sequence[Block]], reference_copies: int
    ) -> None:
        """`blocks` are the planner's, by number."""
        self._part_of = generations.topology.part_of
        self._battery_j = {node: status.battery_j for node, status in generations.statuses.items()}
        self._parts = generations.topology.parts()
        self._room = dict(generations.room)
        self._needs = {number: self._needs_of(own, reference_copies) for number, own in blocks.items()}
        self._most: Counter[int] = sum((most for most, _ in self._needs.values()), Counter())
        self._least: Counter[int] = sum((least for _, least in self._needs.values()), Counter())
        self._work_bytes = {number: work_bytes(own) for number, own in blocks.items()}
        self._all_work_bytes = sum(self._work_bytes.values())

    def sites(self, number: int, whole_batteries: bool = False) -> list[Site]:
        battery_share = 1.0 if whole_batteries else self._work_bytes[number] / (self._all_work_bytes or 1)
        room = {}
        for part, nodes in self._parts.items():
            share_bytes, free_bytes = self._share_bytes(number, part), self._free_bytes(part)
            counted = given = 0
            for node in nodes:
                counted += self._room[node]
                room[node] = counted * share_bytes // (free_bytes or 1) - given
                given += room[node]
        return [Site(node, room[node], own_j * battery_share) for node, own_j in self._battery_j.items()]

    def allow(self, number: int, problem: Problem, plan: Plan) -> bool:
        """Whether the plan of another generation with the same blocks holds for this one."""
        if any(j > self._battery_j[node] for node, j in loads_j(problem, plan.moves, plan.walks).items()):
            return False
        taken, by_part = bytes_by_holder(plan.moves), Counter[int]()
        for node, size in taken.items():
            by_part[self._part_of(node)] += size
        return all(size <= self._room[node] for node, size in taken.items()) and all(
            size <= self._share_bytes(number, part) for part, size in by_part.items()
        )

    def take(self, number: int, problem: Problem, plan: Plan) -> None:
        for node, size in bytes_by_holder(plan.moves).items():
            self._room[node] -= size
        for node, load_j in loads_j(problem, plan.moves, plan.walks).items():
            self._battery_j[node] = max(0.0, self._battery_j[node] - load_j)
        self._all_work_bytes -= self._work_bytes[number]
        most, least = self._needs.pop(number)
        self._most -= most
        self._least -= least

    def _free_bytes(self, part: int) -> int:
        return sum(self._room[node] for node in self._parts[part])

    def _share_bytes(self, number: int, part: int) -> int:
        most, least = (needs[part] for needs in self._needs[number])
        free_bytes, all_most, all_least = self._free_bytes(part), self._most[part], self._least[part]
        if free_bytes >= all_most:
            return free_bytes * most // (all_most or 1)
        if free_bytes >= all_least:
            return least + (free_bytes - all_least) * (most - least) // (all_most - all_least)
        return free_bytes * least // all_least

    def _needs_of(self, blocks: Sequence[Block], copies: int) -> tuple[Counter[int], Counter[int]]:
        """By part, the room that the blocks take as they are, and with all but one recoded."""
        most, members = Counter[int](), defaultdict(list)
        for block in blocks:
            for cargo in block.cargo:
                most[self._part_of(cargo.source)] += cargo.size * cargo.copies
            if block.can_initiate:
                members[self._part_of(block.address)].append(block)
        least = most.copy()
        for part, own in members.items():
            savings = [block.saving_bytes for block in own]
            lead = max(own, key=lambda block: block.size)
            forgone = 0 if any(block.serves for block in own) else max(savings) + (copies - 1) * lead.size
            least[part] -= max(0, sum(savings) - forgone)
        return most, least


def work_bytes(blocks: Sequence[Block]) -> int:
    """What carrying the blocks weighs on a battery: a small one costs mostly its signalling."""
    signal_bytes = HEADER_BYTES + 2 * (CLOSING_BYTES + ELECTION_BYTES)
    return sum((cargo.size + signal_bytes) * cargo.copies for block in blocks for cargo in block.cargo)


def summed(plans: Sequence[Plan]) -> Plan:
    """The generations' plans as one, for the record. Bounds hold only for a share, and so are dropped."""
    if len(plans) == 1:
        return plans[0]
    moves: dict[tuple[int, tuple[int, ...]], Move] = {}
    for move in (move for plan in plans for move in plan.moves):
        before = moves.get((move.block, move.path))
        moves[move.block, move.path] = replace(before, size=before.size + move.size) if before else move
    return Plan(
        plans[0].planner,
        all(plan.feasible for plan in plans),
        max(plan.q for plan in plans),
        tuple({walk.path: walk for plan in plans for walk in plan.walks}.values()),
        tuple(moves.values()),
        sum(plan.aggregation_j for plan in plans),
        sum(plan.offload_j for plan in plans),
        lower_bound_j=0.0,
        proven_optimal=False,
        stranded=tuple(sorted({block for plan in plans for block in plan.stranded})),
    )
