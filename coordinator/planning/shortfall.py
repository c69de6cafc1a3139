"""What a plan leaves undone, in the order in which a planner weighs it."""

from typing import NamedTuple

from coordinator.model import Plan, Problem


class Shortfall(NamedTuple):
    """Less is better. A block that cannot be rebuilt never makes up for one that can."""

    intact_blocks: int
    other_blocks: int
    infeasible: bool  # it decides only where no block is stranded: a reference then lacks a copy
    unsaved_bytes: int = 0

    @property
    def blocks(self) -> tuple[int, int]:
        return self.intact_blocks, self.other_blocks


def shortfall(problem: Problem, plan: Plan) -> Shortfall:
    broken = {block.address for block in problem.blocks if not block.intact}
    others = len(broken.intersection(plan.stranded))
    return Shortfall(len(plan.stranded) - others, others, not plan.feasible, plan.unsaved_bytes)
