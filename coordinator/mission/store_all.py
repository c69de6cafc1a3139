"""The goal where no visit comes: every block gets a home on other nodes, or as many whole blocks as fit."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

from coordinator.mission.events import describe_plan
from coordinator.mission.execution.dispatch import HOLD_PATIENCES, Dispatch, Script
from coordinator.mission.execution.orders import move_transfers, pose_problem
from coordinator.mission.execution.work import WorkSteps
from coordinator.mission.goal import Outcome
from coordinator.mission.loads import are_ample
from coordinator.mission.recovery import releases
from coordinator.mission.recovery.recall import Recall
from coordinator.mission.rounds import RoundPlanner
from coordinator.mission.shares import Shares, summed, work_bytes
from coordinator.mission.survey.generations import Generations
from coordinator.mission.survey.inventory import Inventory
from coordinator.mission.survey.surveyor import Surveyor
from coordinator.model import Plan, PlanSettings, Problem, Site
from coordinator.planning.references.plan import Round
from coordinator.planning.shortfall import shortfall
from coordinator.users_planner import Planner

MOST_RECALLS = 8  # for each generation, in one attempt
FULL_PLANS = 2  # generations that need plans of their own share the effort of so many
LEAST_EFFORT = 0.02  # of the user's, for one generation
HOLD_PATIENCES_IN_PARTS = 32  # before walks, where such a node may be what joins the field


class _Planned(NamedTuple):
    inventory: Inventory
    problem: Problem
    chosen: Round


class StoreAll:
    def __init__(self, dispatch: Dispatch, surveyor: Surveyor, planner: Planner | None) -> None:
        self._dispatch, self._config, self._surveyor = dispatch, dispatch.config, surveyor
        self._rounds = RoundPlanner(dispatch, planner)
        self._work_steps = WorkSteps(dispatch, surveyor)
        self._planned = False
        self._unfinished = False  # the last round left walks for the next, as planned
        self._recalls: dict[int, list[Recall]] = defaultdict(list)  # of this attempt, by generation
        self._alone: int | None = None  # the generation that last had all the room to itself
        self._evicted: frozenset[int] = frozenset()  # by the latest recall, until their holders are released
        self._before: Generations | None = None  # at the last look of this attempt
        self._refusing = 0  # holders that were then known to refuse writes

    @staticmethod
    def plan_settings(asked: PlanSettings) -> PlanSettings:
        return asked

    def begin_attempt(self) -> Script[None]:
        self._surveyor.begin_attempt()
        self._rounds.begin_attempt()
        self._recalls.clear()
        self._alone = self._before = None
        yield from ()

    def has_gained(self, generations: Generations) -> bool:
        """What was learned of pairs or of holders counts too, since the next plan will be another."""
        learned = self._rounds.learn(generations, self._work_steps.take_measured())
        before, refusing = self._before, self._refusing
        self._before, self._refusing = generations, len(self._surveyor.refusals.holders)
        self._evicted = frozenset()
        if not before or learned or self._refusing > refusing:
            return True
        return generations.waiting_bytes < before.waiting_bytes or generations.tried > before.tried

    def act(self, generations: Generations, with_walks: bool) -> Script[Outcome]:
        went_well = yield from self._work(generations, with_walks)
        # A link that was down at an earlier discovery may be the way to room now.
        if went_well is None and not self._surveyor.doubtful(generations):
            return Outcome.STUCK if generations.waiting_bytes else Outcome.COMPLETE
        return Outcome.WORKED if went_well else Outcome.TROUBLED

    def tidy(self, generations: Generations) -> Script[Generations | None]:
        """Afterwards the planner sees all the room there is."""
        unpinned = set()
        for number, inventory in (
            generations.by_number.items() if self._surveyor.has_heard_all_data_nodes() else ()
        ):
            if idle := releases.idle_references(inventory):
                self._dispatch.notice("unpinned", idle)
                if not (yield from self._work_steps.release({}, idle, number)):
                    return None
                unpinned.update(idle)
        if unpinned:
            refreshed = yield from self._surveyor.refresh(sorted(unpinned))
            if refreshed is None:
                return None
            generations = refreshed
        surplus = releases.joined(
            releases.surplus(inventory, self._evicted if number == (self._alone or 0) else ())
            for number, inventory in generations.by_number.items()
        )
        if not surplus:
            return generations
        self._dispatch.notice("surplus-dropped", surplus)
        return (
            (yield from self._surveyor.refresh(surplus))
            if (yield from self._work_steps.release(surplus))
            else None
        )

    def _work(self, generations: Generations, with_walks: bool) -> Script[bool | None]:
        """Do the next piece of work and answer whether it went well, or None if there is none.

        Generations first work together on their shares. Then each that still waits has all that is left.
        """
        if self._dispatch.phase == "discover":
            self._dispatch.enter("plan")
            self._alone = None
        several = len(generations.by_number) > 1
        if several and self._alone is None:
            went_well = yield from self._follow((yield from self._plan_shares(generations, with_walks)))
            if went_well is not None:
                return went_well
        for number in sorted(generations.by_number, key=lambda number: number < (self._alone or 0)):
            inventory = generations.by_number[number]
            if not several or inventory.waiting_bytes or releases.homed_overflow(inventory):
                went_well = yield from self._work_alone(inventory, self._recalls[number], with_walks)
                if went_well is not None:
                    self._alone = number
                    return went_well
        return None

    def _work_alone(
        self, inventory: Inventory, recalls: list[Recall], with_walks: bool
    ) -> Script[bool | None]:
        sites = [
            Site(node, inventory.room[node], status.battery_j) for node, status in inventory.statuses.items()
        ]
        problem = pose_problem(self._config, inventory.topology, sites, inventory.planner_blocks(with_walks))
        if with_walks and len(recalls) < MOST_RECALLS:
            recall = yield from self._rounds.choose_recall(problem, inventory, recalls)
            if recall:
                went_well = yield from self._recall(recall, inventory)
                recalls += [recall] * went_well
                return went_well
        chosen = yield from self._rounds.choose(problem, inventory, with_walks)
        return (yield from self._follow([_Planned(inventory, problem, chosen)]))

    def _plan_shares(self, generations: Generations, with_walks: bool) -> Script[list[_Planned]]:
        blocks = {number: own.planner_blocks(with_walks) for number, own in generations.by_number.items()}
        shares = Shares(generations, blocks, self._config.reference_copies)
        unlike = len(list(groupby(blocks.values())))
        choose = partial(self._rounds.choose, effort_share=min(1.0, max(LEAST_EFFORT, FULL_PLANS / unlike)))
        planned: list[_Planned] = []
        for number, inventory in generations.by_number.items():
            if (
                planned
                and planned[-1].problem.blocks == blocks[number]
                and planned[-1].chosen.pair is None
                and shares.allow(number, planned[-1].problem, planned[-1].chosen.plan)
            ):
                _, problem, chosen = planned[-1]
            else:
                problem = pose_problem(
                    self._config, generations.topology, shares.sites(number), blocks[number]
                )
                chosen = yield from choose(problem, inventory, with_walks)
                if not chosen.plan.feasible and not are_ample(problem, work_bytes(blocks[number])):
                    # It may need other paths than the rest, and so more than its share of a battery.
                    freer = replace(problem, sites=tuple(shares.sites(number, whole_batteries=True)))
                    other = yield from choose(freer, inventory, with_walks)
                    if shortfall(freer, other.plan) < shortfall(problem, chosen.plan):
                        problem, chosen = freer, other
            shares.take(number, problem, chosen.plan)
            planned.append(_Planned(inventory, problem, chosen))
        return planned

    def _follow(self, planned: list[_Planned]) -> Script[bool | None]:
        """All walks come before any offloading, since a block can only be recoded at home."""
        first, plan = planned[0], summed([own.chosen.plan for own in planned])
        walking = [own.chosen for own in planned if own.chosen.walks]
        # Choosing a reference cannot be undone, so first wait for nodes that might reconnect the field.
        patiences = HOLD_PATIENCES_IN_PARTS if first.inventory.topology.outliers() else HOLD_PATIENCES
        if walking and (yield from self._dispatch.await_held(patiences)):
            return False
        if plan.planner != self._config.plan.planner:
            self._dispatch.notice("planner-replaced")
        # Offloading after the walks belongs to their round.
        if not self._planned or walking or (plan.moves and self._dispatch.phase != "aggregate"):
            if self._dispatch.phase == "aggregate" and not self._unfinished:
                self._dispatch.notice("savings-short")
            self._dispatch.enter("plan")
            self._dispatch.tell(describe_plan(self._dispatch.epoch, first.problem, plan))
            self._planned = True
        self._unfinished = any(own.trial or own.walks != own.plan.walks for own in walking)
        if self._unfinished:
            self._dispatch.notice("pairs-measured" if any(own.trial for own in walking) else "chained")
        went_well = None
        for inventory, problem, own in planned:
            if own.walks:
                went_well = yield from self._aggregate(own, problem, inventory)
            elif not walking and (offloaded := (yield from self._offload(own.plan, inventory))) is not None:
                went_well = offloaded
            if went_well is False:
                break
        return went_well

    def _recall(self, recall: Recall, inventory: Inventory) -> Script[bool]:
        self._dispatch.enter("plan")
        self._dispatch.enter("offload")
        self._dispatch.notice("recalled", recall.evicted | {move.block for move in recall.moves})
        self._evicted = recall.evicted
        transfers = move_transfers(recall.moves, "recall", inventory)
        return not transfers or (yield from self._work_steps.carry(transfers, inventory))

    def _aggregate(self, chosen: Round, problem: Problem, inventory: Inventory) -> Script[bool]:
        self._dispatch.enter("elect")
        tokens = yield from self._work_steps.elect(
            replace(chosen.plan, walks=chosen.walks), problem, inventory
        )
        if not tokens:
            return False
        self._dispatch.enter("aggregate")
        return (
            yield from self._work_steps.carry(self._rounds.with_terms(tokens, chosen, inventory), inventory)
        )

    def _offload(self, plan: Plan, inventory: Inventory) -> Script[bool | None]:
        homed = releases.homed_overflow(inventory)
        if not homed and not plan.moves:
            return None
        if self._dispatch.phase == "done":
            self._dispatch.enter("plan")
        self._dispatch.enter("offload")
        if late := [node for node in homed if not inventory.blocks[node].serves]:
            self._dispatch.notice("late-release", late)
        if rebuilt := {move.block for move in plan.moves if move.path[0] != move.block}:
            self._dispatch.notice("copy-rebuilt", rebuilt)
        if not (yield from self._work_steps.release(homed)):
            return False
        if not plan.moves:
            return True
        return (
            yield from self._work_steps.offload(move_transfers(plan.moves, "offload", inventory), inventory)
        )
