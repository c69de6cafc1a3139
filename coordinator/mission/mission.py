"""The mission: look at the field, do the next thing that it needs, and look again.

Nothing is remembered that the nodes cannot report, so a first round, a further round, recovery from a
fault and a restart of the coordinator are all the same loop. An *attempt* runs that loop until nothing is
left to do or several rounds gain nothing. The mission then rests, and attempts again after a growing pause
or when a node calls, since it cannot know that a silent node or link is gone for good.
"""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

from coordinator.mission import releases
from coordinator.mission.config import MissionConfig
from coordinator.mission.dispatch import Dispatch, Pause, Script
from coordinator.mission.events import PHASES, PhaseBegan, Rested, describe_plan
from coordinator.mission.inventory import Inventory
from coordinator.mission.layers import Layers
from coordinator.mission.loads import are_ample
from coordinator.mission.orders import move_transfers, pose_problem
from coordinator.mission.recall import Recall
from coordinator.mission.rounds import RoundPlanner
from coordinator.mission.shares import Shares, summed, work_bytes
from coordinator.mission.survey import Surveyor
from coordinator.mission.work import WorkSteps
from coordinator.model import Plan, Problem, Site
from coordinator.pairs.plan import Round
from coordinator.planning.shortfall import shortfall
from coordinator.users_planner import Planner

NEXT_PHASES = {
    "": {"discover"},
    "discover": {"plan", "done"},
    "plan": {"elect", "offload", "done", "discover"},
    "elect": {"aggregate", "discover"},
    "aggregate": {"elect", "offload", "done", "plan", "discover"},
    "offload": {"done", "plan", "discover"},
    "done": {"plan", "discover"},
}
IDLE_ROUNDS_WITH_WALKS = 3  # after these, blocks are offloaded as they are
IDLE_ROUNDS = 6
MOST_RECALLS = 8  # for each layer, in one attempt
FULL_PLANS = 2  # layers that need plans of their own share the effort of so many
LEAST_EFFORT = 0.02  # of the user's, for one layer
FIRST_REST_S = 1.0
HOLD_PATIENCES = 4  # how long an attempt waits for nodes that are held out
HOLD_PATIENCES_IN_PARTS = 32  # before walks, where such a node may be what joins the field


class _Halt(Exception):
    """The phase that the user asked for is over."""


class _Planned(NamedTuple):
    inventory: Inventory
    problem: Problem
    chosen: Round


class Mission:
    def __init__(self, config: MissionConfig, epoch: int = 0, planner: Planner | None = None) -> None:
        """`epoch` is the last one that this coordinator is known to have used."""
        self.dispatch = Dispatch(config, epoch)
        self._config = config
        self._rounds = RoundPlanner(self.dispatch, planner)
        self._surveyor = Surveyor(self.dispatch)
        self._work_steps = WorkSteps(self.dispatch, self._surveyor)
        self._phase = ""
        self._planned = False
        self._unfinished = False  # the last round left walks for the next, as planned
        self._waits_since = math.inf  # for held nodes, in this attempt
        self._recalls: dict[int, list[Recall]] = defaultdict(list)  # of this attempt, by layer
        self._alone: int | None = None  # the layer that last had all the room to itself
        self._evicted: frozenset[int] = frozenset()  # by the latest, until their holders are released

    def start(self, now: float) -> Dispatch:
        """Begin, and return the object that takes the events and gives the effects."""
        self.dispatch.start(now, self._run())
        return self.dispatch

    def _run(self) -> Script[None]:
        dispatch = self.dispatch
        rest_s, complete = FIRST_REST_S, False
        with suppress(_Halt):
            while True:
                first_epoch = dispatch.epoch + 1
                complete = yield from self._attempt(rediscover=not complete or dispatch.disturbed)
                self._enter("done")
                if (yield from self._await_held(HOLD_PATIENCES)):
                    complete = False
                    continue
                since_epoch = dispatch.damping.seen_since(dispatch.epoch if complete else first_epoch)
                dispatch.tell(Rested(dispatch.epoch, since_epoch, complete, False, dispatch.left_out))
                yield Pause(0 if dispatch.disturbed else rest_s, light=True)
                rest_s = FIRST_REST_S if dispatch.disturbed else 2 * rest_s
        dispatch.tell(Rested(dispatch.epoch, dispatch.epoch, False, True, dispatch.left_out))

    def _await_held(self, patiences: int) -> Script[bool]:
        """Give nodes that are held out the chance to stay up, and answer whether to look again."""
        dispatch, damping = self.dispatch, self.dispatch.damping
        if not damping.held:
            return False
        self._waits_since = min(self._waits_since, dispatch.now)
        until = self._waits_since + patiences * self._config.timing.patience_s
        if max(dispatch.now, damping.next_release_at) >= until:
            return False
        yield Pause(0 if dispatch.disturbed else until - dispatch.now, light=True)
        return dispatch.disturbed or damping.next_release_at <= dispatch.now

    def _attempt(self, rediscover: bool) -> Script[bool]:
        """Work until there is no more to do, and answer whether every byte in sight has its homes."""
        self._surveyor.begin_attempt()
        self._rounds.begin_attempt()
        self._recalls.clear()
        self._alone = None
        self._waits_since = math.inf
        idle_rounds, before, refusing = 0, None, 0
        while True:
            layers = yield from self._look(rediscover)
            learned = self._rounds.learn(layers, self._work_steps.take_measured())
            gained = (
                not before
                or learned
                or layers.waiting_bytes < before.waiting_bytes
                or layers.tried > before.tried
                or len(self._surveyor.refusals.holders) > refusing
            )
            refusing = len(self._surveyor.refusals.holders)
            idle_rounds, before = 0 if gained else idle_rounds + 1, layers
            if idle_rounds == IDLE_ROUNDS_WITH_WALKS:
                self.dispatch.notice("walks-abandoned")
            if idle_rounds > IDLE_ROUNDS:
                self.dispatch.notice("gave-up")
                return False
            went_well = yield from self._act(layers, with_walks=idle_rounds < IDLE_ROUNDS_WITH_WALKS)
            # A link that was down at an earlier discovery may be the way to room now.
            if went_well is None and not self._surveyor.doubtful(layers):
                return not layers.waiting_bytes
            rediscover = not went_well or self.dispatch.disturbed

    def _look(self, rediscover: bool) -> Script[Layers]:
        layers = None if rediscover else (yield from self._surveyor.survey())
        while True:
            if layers and (layers := (yield from self._tidy(layers))):
                self._evicted = frozenset()
                return layers
            self._enter("discover")
            layers = yield from self._surveyor.discover()

    def _tidy(self, layers: Layers) -> Script[Layers | None]:
        """Undo what interrupted work has left behind, so that the planner sees all the room there is."""
        unpinned = set()
        for number, inventory in (
            layers.by_number.items() if self._surveyor.has_heard_all_data_nodes() else ()
        ):
            if idle := releases.idle_references(inventory):
                self.dispatch.notice("unpinned", idle)
                if not (yield from self._work_steps.release({}, idle, number)):
                    return None
                unpinned.update(idle)
        if unpinned:
            refreshed = yield from self._surveyor.refresh(sorted(unpinned))
            if refreshed is None:
                return None
            layers = refreshed
        surplus = releases.joined(
            releases.surplus(inventory, self._evicted if number == (self._alone or 0) else ())
            for number, inventory in layers.by_number.items()
        )
        if not surplus:
            return layers
        self.dispatch.notice("surplus-dropped", surplus)
        return (
            (yield from self._surveyor.refresh(surplus))
            if (yield from self._work_steps.release(surplus))
            else None
        )

    def _act(self, layers: Layers, with_walks: bool) -> Script[bool | None]:
        """Do the next piece of work and answer whether it went well, or None if there is none.

        Layers first work together on their shares. Then each that still waits has all that is left.
        """
        if self._phase == "discover":
            self._enter("plan")
            self._alone = None
        several = len(layers.by_number) > 1
        if several and self._alone is None:
            went_well = yield from self._follow((yield from self._plan_shares(layers, with_walks)))
            if went_well is not None:
                return went_well
        for number in sorted(layers.by_number, key=lambda number: number < (self._alone or 0)):
            inventory = layers.by_number[number]
            if not several or inventory.waiting_bytes or releases.homed_overflow(inventory):
                went_well = yield from self._act_alone(inventory, self._recalls[number], with_walks)
                if went_well is not None:
                    self._alone = number
                    return went_well
        return None

    def _act_alone(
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

    def _plan_shares(self, layers: Layers, with_walks: bool) -> Script[list[_Planned]]:
        blocks = {number: own.planner_blocks(with_walks) for number, own in layers.by_number.items()}
        shares = Shares(layers, blocks, self._config.reference_copies)
        unlike = len(list(groupby(blocks.values())))
        choose = partial(self._rounds.choose, effort_share=min(1.0, max(LEAST_EFFORT, FULL_PLANS / unlike)))
        planned: list[_Planned] = []
        for number, inventory in layers.by_number.items():
            if (
                planned
                and planned[-1].problem.blocks == blocks[number]
                and planned[-1].chosen.pair is None
                and shares.allow(number, planned[-1].problem, planned[-1].chosen.plan)
            ):
                _, problem, chosen = planned[-1]
            else:
                problem = pose_problem(self._config, layers.topology, shares.sites(number), blocks[number])
                chosen = yield from choose(problem, inventory, with_walks)
                if not chosen.plan.feasible and not are_ample(problem, work_bytes(blocks[number])):
                    # This layer's paths may not be the others', so an even share of each battery need not do.
                    freer = replace(problem, sites=tuple(shares.sites(number, whole_batteries=True)))
                    other = yield from choose(freer, inventory, with_walks)
                    # A spare copy can wait for the other layers' blocks, unless it can ride a token now.
                    rides = other.plan.feasible and any(len(move.path) == 1 for move in other.plan.moves)
                    if rides or shortfall(freer, other.plan).blocks < shortfall(problem, chosen.plan).blocks:
                        problem, chosen = freer, other
            shares.take(number, problem, chosen.plan)
            planned.append(_Planned(inventory, problem, chosen))
        return planned

    def _follow(self, planned: list[_Planned]) -> Script[bool | None]:
        """All walks come before any offloading, since a block can only be recoded at home."""
        first, plan = planned[0], summed([own.chosen.plan for own in planned])
        walking = [own.chosen for own in planned if own.chosen.walks]
        # A reference is one for good, and a field that lacks a node may need more of them.
        patiences = HOLD_PATIENCES_IN_PARTS if first.inventory.topology.outliers() else HOLD_PATIENCES
        if walking and (yield from self._await_held(patiences)):
            return False
        if plan.planner != self._config.plan.planner:
            self.dispatch.notice("planner-replaced")
        # Offloading after the walks belongs to their round.
        if not self._planned or walking or (plan.moves and self._phase != "aggregate"):
            if self._phase == "aggregate" and not self._unfinished:
                self.dispatch.notice("savings-short")
            self._enter("plan")
            self.dispatch.tell(describe_plan(self.dispatch.epoch, first.problem, plan))
            self._planned = True
        self._unfinished = any(own.trial or own.walks != own.plan.walks for own in walking)
        if self._unfinished:
            self.dispatch.notice("pairs-measured" if any(own.trial for own in walking) else "chained")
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
        self._enter("plan")
        self._enter("offload")
        self.dispatch.notice("recalled", recall.evicted | {move.block for move in recall.moves})
        self._evicted = recall.evicted
        transfers = move_transfers(recall.moves, "recall", inventory)
        return not transfers or (yield from self._work_steps.carry(transfers, inventory))

    def _aggregate(self, chosen: Round, problem: Problem, inventory: Inventory) -> Script[bool]:
        self._enter("elect")
        tokens = yield from self._work_steps.elect(
            replace(chosen.plan, walks=chosen.walks), problem, inventory
        )
        if not tokens:
            return False
        self._enter("aggregate")
        return (
            yield from self._work_steps.carry(self._rounds.with_terms(tokens, chosen, inventory), inventory)
        )

    def _offload(self, plan: Plan, inventory: Inventory) -> Script[bool | None]:
        homed = releases.homed_overflow(inventory)
        if not homed and not plan.moves:
            return None
        if self._phase == "done":
            self._enter("plan")
        self._enter("offload")
        if late := [node for node in homed if not inventory.blocks[node].serves]:
            self.dispatch.notice("late-release", late)
        if rebuilt := {move.block for move in plan.moves if move.path[0] != move.block}:
            self.dispatch.notice("copy-rebuilt", rebuilt)
        if not (yield from self._work_steps.release(homed)):
            return False
        if not plan.moves:
            return True
        return (
            yield from self._work_steps.offload(move_transfers(plan.moves, "offload", inventory), inventory)
        )

    def _enter(self, phase: str) -> None:
        if phase == self._phase:
            return
        self.dispatch.tell_traffic()
        until = self._config.until
        if until and PHASES.index(phase) > PHASES.index(until):
            raise _Halt
        assert phase in NEXT_PHASES[self._phase], (self._phase, phase)
        self._phase = phase
        self.dispatch.tell(PhaseBegan(self.dispatch.epoch, phase))
