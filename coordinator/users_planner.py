"""A user's planner chooses the walks of each connected part. They are checked, and a flow does the rest."""

import operator
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise
from math import inf
from typing import TYPE_CHECKING, Any

from coordinator.model import BadPlan, Block, Plan, PlanSettings, Problem, Walk
from coordinator.planning import make_plan
from coordinator.planning.given_walks import GivenWalks
from node_agent.runtime.blame import CODE_FAILURES, blame

if TYPE_CHECKING:  # few missions need networkx, which is slow to import
    from networkx import Graph

Planner = Callable[["Graph", int], Iterable[Iterable[int]]]


def plan_with(planner: Planner, problem: Problem, settings: PlanSettings) -> Plan:
    import networkx as nx

    field, blocks = _as_graph(problem), {block.address: block for block in problem.blocks}
    walks: list[Walk] = []
    for nodes in sorted(map(sorted, nx.connected_components(field))):
        part = field.subgraph(nodes)
        waiting = (cargo.size * cargo.copies for at in nodes if at in blocks for cargo in blocks[at].cargo)
        need_bytes = sum(waiting) - sum(room for _, room in part.nodes(data="room_bytes"))
        if problem.savings_target is not None:
            need_bytes = sum(problem.savings_target.get(at, 0) for at in nodes)
        if need_bytes > 0 and _can_shrink(part):
            try:
                paths = planner(part.copy(), need_bytes)
                paths = list(paths) if isinstance(paths, Iterable) else paths
            except CODE_FAILURES as error:
                blame(error)
                raise
            try:
                walks += _checked(paths, part)
            except BadPlan as error:
                raise BadPlan(f"the plan of {settings.planner} is refused: {error}") from None
    given = GivenWalks(problem)
    for walk in walks:
        if poor := given.add(walk):
            cause = f"it overdraws the battery at address {poor}"
            raise BadPlan(f"the plan of {settings.planner} is refused: {cause}")
    plan = given.plan(_saving, settings)
    usual = make_plan(problem, replace(settings, planner="lp-walk"), walks_only=True)
    bound_j = min(usual.lower_bound_j, plan.aggregation_j) if plan.feasible else 0.0
    return replace(plan, q=usual.q, lower_bound_j=bound_j)


def _as_graph(problem: Problem) -> "Graph":
    import networkx as nx

    field = nx.Graph()
    no_block = {"block_bytes": 0, "saving_bytes": 0, "can_initiate": False}
    for site in problem.sites:
        field.add_node(site.address, room_bytes=site.room_bytes, battery_j=site.battery_j, **no_block)
    for block in problem.blocks:
        if block.address in field:
            saving = block.saving_bytes
            facts = {"block_bytes": block.size, "saving_bytes": saving, "can_initiate": block.can_initiate}
            field.nodes[block.address].update(facts)
    for link in problem.links:
        weight = problem.energy.hop_j(1, link.length_m) * link.attempts
        field.add_edge(link.a, link.b, weight=weight, length_m=link.length_m)
    return field


def _can_shrink(part: "Graph") -> bool:
    leads = [node for node, can in part.nodes(data="can_initiate") if can]
    return len(leads) > 1 and any(saving for _, saving in part.nodes(data="saving_bytes"))


def _checked(paths: Any, part: "Graph") -> list[Walk]:
    try:
        paths = [tuple(map(operator.index, path)) for path in paths]
    except TypeError:
        raise BadPlan("a planner returns a list of walks, each a list of addresses") from None
    taken = {path[0] for path in paths if path}
    walks: list[Walk] = []
    for number, path in enumerate(paths, 1):
        if len(path) < 2:
            raise BadPlan(f"walk {number} has no hop")
        for a, b in pairwise(path):
            if not part.has_edge(a, b):
                raise BadPlan(f"walk {number} goes from address {a} to {b}, and there is no such link")
        if not part.nodes[path[0]]["can_initiate"]:
            raise BadPlan(f"walk {number} begins at address {path[0]}, which has no block to send")
        if any(walk.path[0] == path[0] for walk in walks):
            raise BadPlan(f"walk {number} begins at address {path[0]}, as an earlier one does")
        fresh = [
            node for node in dict.fromkeys(path) if node not in taken and part.nodes[node]["saving_bytes"]
        ]
        if not fresh:
            raise BadPlan(f"walk {number} meets no block that it could shrink")
        taken.update(fresh)
        # Hops beyond the last aggregator would do nothing, and the election is between a walk's two ends.
        walks.append(Walk(path[: path.index(fresh[-1]) + 1], tuple(fresh), inf))
    return walks


def _saving(block: Block, lead: Block) -> int:
    """A smaller reference has less to share."""
    assert block.shrunk_size is not None
    return (block.size - block.shrunk_size) * min(lead.size, block.size) // block.size
