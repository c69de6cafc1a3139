"""A plan as JSON, and the plan of a scenario without a run."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any

from coordinator.mission.config import MissionConfig
from coordinator.mission.events import PlanMade, describe_plan
from coordinator.mission.execution.orders import pose_problem
from coordinator.mission.survey.topology import SeenLink, Topology
from coordinator.model import BadPlan, Block, Cargo, Plan, PlanningError, Problem, Site
from coordinator.planning import make_plan
from coordinator.planning.references.choice import Candidate
from coordinator.planning.references.plan import PairPlanner, shrinking
from coordinator.planning.references.savings import Savings
from coordinator.users_planner import plan_with
from motewalk.base.errors import InputError
from motewalk.inputs.settings import mission_config
from motewalk.inputs.world import Roster, World
from node_agent.control import Label
from node_agent.store.signatures import signature_of


def plan_world(world: World, walks_only: bool = False, by_pairs: bool = True) -> PlanMade:
    """Plan as the coordinator would after a discovery that found every link's true quality.

    Without `by_pairs`, every block is taken to shrink by the field's correlation, and none is read.
    """
    roster = world.roster
    if roster.workload.schedule.has_visits:
        raise InputError("with [sensing] there is no one plan, as data keeps arriving. Use `run --sim`.")
    config = mission_config(world, sim=True)
    clear = (1 - world.scenario.radio.loss) * (1 - world.scenario.radio.corrupt)
    links = [
        SeenLink(link.a, link.b, length_m, link.delivery_ab * clear, link.delivery_ba * clear)
        for link in sorted(world.links, key=attrgetter("a", "b"))
        if link.delivery_ab
        and link.delivery_ba
        and config.energy.frame_delivery(length_m := world.radio.known_length(link), 1.0)
    ]
    sites = [Site(mote.address, mote.capacity_bytes, mote.battery_j) for mote in roster.motes]
    blocks = tuple(
        Block(mote.address, size, (Cargo(mote.address, 0, size),), shrunk_size=roster.shrunk_size(size))
        for mote in roster.motes
        if (size := mote.overflow_bytes)
    )
    problem = pose_problem(config, Topology((site.address for site in sites), links), sites, blocks)
    try:
        if planner := world.code.planner_function():
            plan = plan_with(planner, problem, config.plan)
        elif by_pairs and config.by_pairs and world.scenario.control.plans:
            plan = _plan_by_pairs(world.roster, problem, config)
        else:
            plan = make_plan(problem, config.plan, walks_only=walks_only)
    except (PlanningError, BadPlan) as error:
        raise InputError(str(error)) from error
    return describe_plan(
        0, problem, replace(plan, moves=(), offload_j=0.0, total_bound_j=0.0) if walks_only else plan
    )


def _plan_by_pairs(roster: Roster, problem: Problem, config: MissionConfig) -> Plan:
    """From the signatures that the nodes would report. No token has shown anything yet."""
    walk_planner = partial(make_plan, settings=config.plan)
    plain = walk_planner(shrinking(problem, {}))
    if plain.feasible:
        return plain
    savings, candidates = Savings(config.shrunk_size, config.estimated), {}
    for block in problem.blocks:
        mote = roster.motes[block.address - 1]
        label = Label(mote.address, 0, "", block.size, mote.original_bytes, b"")
        candidates[mote.address] = Candidate(label, takes_terms=not mote.external)
        if config.estimated and not mote.external:
            savings.sign([signature_of(label, roster.block_of(mote.address), roster.codec)])
    planner = PairPlanner(savings, config.plan, config.nearest, config.reference_depth, walk_planner)
    return planner.plan(problem, plain, candidates, may_try=False).plan


def plan_json(plan: PlanMade, names: Sequence[str]) -> dict[str, Any]:
    """`names` are the nodes' ids, by address - 1."""

    def named(addresses: Sequence[int]) -> list[str]:
        return [names[address - 1] for address in addresses]

    return {
        "planner": plan.planner,
        "nodes": plan.nodes,
        "links": plan.links,
        "feasible": plan.feasible,
        "q": plan.q,
        "walks": [named(walk) for walk in plan.walks],
        "aggregators": named(plan.aggregators),
        "aggregation_j": plan.aggregation_j,
        "lower_bound_j": plan.lower_bound_j,
        "proven_optimal": plan.proven_optimal,
        "offload": [
            {"block": names[m.block - 1], "path": named(m.path), "bytes": m.size} for m in plan.moves
        ],
        "offload_j": plan.offload_j,
        "total_j": plan.aggregation_j + plan.offload_j,
        "total_bound_j": plan.total_bound_j,
        "stranded": named(plan.stranded),
    }
