"""The two ways to try a world, a run and a plan, and how many of each a diagnosis may make.

Work is counted and never timed, so that a seed gives the same advice on any machine. Its unit is one frame
on the paper's radio.
"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from motewalk.analysis.checker import Findings, check_run
from motewalk.analysis.diagnosis.search import Outcome
from motewalk.analysis.generation_totals import results_by_node
from motewalk.analysis.plans import plan_world
from motewalk.inputs.world import World
from motewalk.record.trace import Trace
from node_agent.store.storage import FlashImage

RUN_BUDGET = 100_000  # for all runs of one diagnosis
RUNS_FOR_A_SEARCH = 8  # if the budget has fewer, plans search and runs only confirm
EVENTS_PER_WORK = 4  # a run is given up after so many, for each unit that is left
SHARED_CHANNEL_WORK = 3  # of a frame on a real platform
VALUES_PER_WORK = 5  # of readings, to pack and to recode
FILE_BYTES_PER_WORK = 500
MOST_PLANS, MOST_PLANS_IF_LARGE, LARGE_LINKS = 24, 9, 2_500
QUICK_EFFORT = 0.01
FULL_EFFORT_LINKS = 80  # with more, one plan for scarce batteries can take a minute

# It simulates a world for at most so many events, and gives None if that raised an exception.
Simulate = Callable[[World, float], tuple[Trace, Mapping[int, FlashImage]] | None]


@dataclass(frozen=True)
class Experiments:
    """What a diagnosis needs to try other values: the run's world, and the simulator from `runs/`."""

    world: World
    simulate: Simulate


def outcome_of(findings: Findings, excused: Collection[int]) -> Outcome:
    """The data of `excused` nodes is beyond the help of any resource."""
    by_node = results_by_node(findings.generations)
    unsaved = {node: sum(result.state != "stored" for result in own) for node, own in by_node.items()}
    return Outcome(
        {node: count for node, count in unsaved.items() if count and node not in excused},
        sum(not count for count in unsaved.values()),
    )


class Runs:
    def __init__(self, experiments: Experiments, excused: Collection[int] = (), frames: int = 0) -> None:
        """`frames` is what the run in question sent. One that stopped early says too little about others."""
        world, scenario = experiments.world, experiments.world.scenario
        self._world, self._simulate, self._excused = world, experiments.simulate, excused
        self._links = sum(bool(link.delivery_ab and link.delivery_ba) for link in world.links)
        self._effort = scenario.plan.effort
        self.name = "a simulated run of this seed" + " without foreign motes" * bool(scenario.field.external)
        if self._links > FULL_EFFORT_LINKS and self._effort > QUICK_EFFORT and scenario.control.plans:
            self._effort = QUICK_EFFORT
            self.name += f" (at plan.effort = {QUICK_EFFORT})"
        self._left = float(RUN_BUDGET)
        self._least_work = self._work(max(frames, _expected_frames(world)))
        self.can_search = RUNS_FOR_A_SEARCH * self._least_work <= RUN_BUDGET

    @property
    def exhausted(self) -> bool:
        return self._left < self._least_work

    def attempt(self, world: World) -> Outcome | None:
        run = self._simulate(_with_plan(world, effort=self._effort), EVENTS_PER_WORK * self._left)
        findings = check_run(*run) if run else None
        self._left -= max(self._least_work, self._work(findings.network.frames if findings else 0))
        if findings is None or findings.history.reason == "hung":
            return None
        return outcome_of(findings, self._excused)

    def _work(self, frames: float) -> float:
        """Beside its frames, a run pays for its links, its blocks, its plans and its codec."""
        world, roster = self._world, self._world.roster
        field = 20 * self._links + 100 * sum(len(mote.cuts) for mote in roster.motes)
        planning = self._effort * self._links**2 / 2
        if roster.readings:
            coding = roster.readings.mean_values * len(roster.readings.nodes) / VALUES_PER_WORK
        else:
            coding = bool(world.scenario.data.files) * _data_bytes(world) / FILE_BYTES_PER_WORK
        return (
            1_000
            + frames * (SHARED_CHANNEL_WORK if world.radio.shares_channel else 1)
            + field
            + planning
            + coding
        )


class Plans:
    """By the quickest planner. A plan knows no fault's timing, no idling and no collisions."""

    name = "a plan"

    def __init__(
        self, world: World, excused: Collection[int] = (), severed: Collection[tuple[int, int]] = ()
    ) -> None:
        """`severed` are the links that faults have taken for good."""
        self._excused, self._severed = excused, severed
        self._left = MOST_PLANS if len(world.links) <= LARGE_LINKS else MOST_PLANS_IF_LARGE

    @property
    def exhausted(self) -> bool:
        return not self._left

    def attempt(self, world: World) -> Outcome:
        self._left -= 1
        if world.scenario.faults:
            world = replace(world, links=tuple(k for k in world.links if (k.a, k.b) not in self._severed))
        quick = _with_plan(world, planner="lp-walk", effort=QUICK_EFFORT, objective="energy")
        # The signatures of readings take as long as decoding them, and their correlation is known.
        plan = plan_world(quick, by_pairs=world.roster.readings is None)
        owners = sum(bool(mote.overflow_bytes) for mote in world.roster.motes)
        return Outcome(
            {at: 1 for at in plan.stranded if at not in self._excused}, owners - len(plan.stranded)
        )


def _with_plan(world: World, **keys: Any) -> World:
    return replace(world, scenario=replace(world.scenario, plan=replace(world.scenario.plan, **keys)))


def _expected_frames(world: World) -> float:
    """A path grows with the root of the number of nodes."""
    nodes = len(world.roster.motes)
    return _data_bytes(world) / world.scenario.radio.frame * math.sqrt(nodes) / 3 + 10 * nodes


def _data_bytes(world: World) -> int:
    return sum(mote.original_bytes for mote in world.roster.motes)
