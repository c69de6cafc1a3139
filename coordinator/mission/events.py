"""What the mission tells the outside world. Events go into the trace, and never back into the protocol."""

from typing import NamedTuple

from coordinator.model import Plan, Problem
from node_agent.events import NODE_EVENTS, NodeEvent
from node_agent.events import Noticed as Noticed
from node_agent.events import PhaseBegan as PhaseBegan
from node_agent.events import Rested as Rested
from node_agent.events import TransferOrdered as TransferOrdered
from node_agent.wire import Family

PHASES = ("discover", "plan", "elect", "aggregate", "offload", "done")
NEXT_PHASES = {
    "": {"discover"},
    "discover": {"plan", "done"},
    "plan": {"elect", "offload", "done", "discover"},
    "elect": {"aggregate", "discover"},
    "aggregate": {"elect", "offload", "done", "plan", "discover"},
    "offload": {"done", "plan", "discover"},
    "done": {"plan", "discover"},
}

# Each way in which a mission departs from the straight path, with what it means.
NOTICES = {
    "probed": "beacons were lost or the field seemed to be in parts, so more were sent",
    "silent": "nodes did not answer in time",
    "returned": "nodes that had been silent answered",
    "rebooted": "nodes rebooted in the middle of an epoch",
    "held-out": "nodes kept rebooting or falling silent, and were left out until they stayed up",
    "epoch-raised": "nodes knew a higher epoch than the coordinator",
    "link-broken": "a node gave up on a neighbour",
    "link-barred": "a link broke twice and was left out",
    "write-refused": "holders stored nothing of what they were sent, so their room was left out",
    "stalled": "work came to a halt and was planned again",
    "walk-reversed": "the election chose a walk's other end",
    "election-void": "neither end could start a walk",
    "savings-short": "blocks shrank less than estimated, so more were sent for",
    "chained": "references were sent in turn, since each is recoded only after it has served",
    "pairs-measured": "what fits turned on some pairs' savings, so tokens were sent only to measure them",
    "initiators-limited": "fewer walks were planned, to leave a margin on estimated savings",
    "late-release": "owners gave up bytes on their holders' reports",
    "surplus-dropped": "holders gave up copies that were not needed",
    "unpinned": "initiators that nobody had recoded against ceased to be references",
    "recalled": "blocks were fetched home, to be recoded or to make room",
    "copy-rebuilt": "a reference's lost copy was made again from another",
    "walks-abandoned": "walks kept failing, so blocks were offloaded as they were",
    "planner-replaced": "the planner did not apply to the reported field, so lp-walk stood in",
    "gave-up": "several rounds gained nothing",
    "root-elected": "the nodes of a connected part elected a root",
}


class PlannedMove(NamedTuple):
    block: int
    size: int
    path: tuple[int, ...]


class PlanMade(NamedTuple):
    """Opens a round."""

    epoch: int
    planner: str
    nodes: int
    links: int
    feasible: bool
    q: int
    walks: tuple[tuple[int, ...], ...]
    aggregators: tuple[int, ...]
    moves: tuple[PlannedMove, ...]
    aggregation_j: float
    offload_j: float
    lower_bound_j: float
    total_bound_j: float
    proven_optimal: bool
    stranded: tuple[int, ...]


class Counted(NamedTuple):
    """Control traffic in both directions since the last such event."""

    epoch: int
    messages: int
    size: int
    dropped: int  # reports that could not be read


Event = NodeEvent | PlanMade | Counted
EVENTS: Family[Event] = Family({**NODE_EVENTS.by_kind, 49: PlanMade, 53: Counted})


def describe_plan(epoch: int, problem: Problem, plan: Plan) -> PlanMade:
    return PlanMade(
        epoch,
        plan.planner,
        len(problem.sites),
        len(problem.links),
        plan.feasible,
        plan.q,
        tuple(walk.path for walk in plan.walks),
        tuple(sorted(node for walk in plan.walks for node in walk.aggregators)),
        tuple(PlannedMove(move.block, move.size, move.path) for move in plan.moves),
        float(plan.aggregation_j),
        float(plan.offload_j),
        float(plan.lower_bound_j),
        float(plan.total_bound_j),
        plan.proven_optimal,
        plan.stranded,
    )
