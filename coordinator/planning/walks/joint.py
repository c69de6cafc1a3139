"""Walks chosen for the least aggregation plus offloading energy: the improvers of `joint`.

Up to a size, branch and cut proposes the walks. Beyond it, or where its bound stays far off, a local search
does, by the flow's prices. Either way a proposal is judged by its exact offloading.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count, pairwise

from coordinator.model import Walk
from coordinator.mtsw.annealing import anneal
from coordinator.mtsw.exact.branching import branch_and_cut
from coordinator.mtsw.exact.program import Solution, Stalled
from coordinator.mtsw.instance import Instance, Tour
from coordinator.mtsw.network import Flags, Floats
from coordinator.mtsw.search import Search
from coordinator.planning.incumbent import Incumbent
from coordinator.planning.walks.joint_program import Geometry, JointProgram, Waypoints

MOST_PROGRAM_TERMINALS = 800
PRICINGS = 8
WIDE_GAP = 1.1  # a program whose bound lies further below its walks has been a poor guide
SEARCH_ROUNDS = 8
ANNEALINGS = 3
SEARCH_WORK = 500  # layouts weighed in a round, for each terminal


def keep_tokens(incumbent: Incumbent) -> None:
    """Let the nodes on a walk keep parts of its token, which then need no offloading."""
    if incumbent.settings.planner == "joint":
        incumbent.keeping, incumbent.directed = True, None
        incumbent.offer(incumbent.best.walks)


def branch_on_walks(incumbent: Incumbent) -> None:
    size, effort = incumbent.goal.size, incumbent.settings.effort
    if (
        _may_gain(incumbent)
        and incumbent.part.room_bytes.any()
        and size <= MOST_PROGRAM_TERMINALS * effort**0.5
    ):
        with suppress(Stalled):
            incumbent.bound = _branch(incumbent, _program_work(size) * effort)


def search_walks(incumbent: Incumbent) -> None:
    def propose(tours: list[Tour], prices: Floats) -> list[Tour]:
        return _searched(incumbent, tours, prices, SEARCH_WORK * incumbent.goal.size) or tours

    if _may_gain(incumbent):
        _follow_prices(incumbent, SEARCH_ROUNDS * incumbent.settings.effort, propose)


def anneal_walks(incumbent: Incumbent) -> None:
    """With unequal blocks, a local optimum can lie far from the best."""
    goal, effort = incumbent.goal, incumbent.settings.effort / ANNEALINGS

    def propose(_: list[Tour], prices: Floats) -> list[Tour]:
        return anneal(goal, incumbent.metric, _tours(incumbent), effort, prices[goal.nodes].tolist())

    if _may_gain(incumbent) and not goal.is_plain:
        _follow_prices(incumbent, ANNEALINGS, propose)


def _may_gain(incumbent: Incumbent) -> bool:
    is_searching = incumbent.keeping and incumbent.best.walks and incumbent.settings.effort
    return bool(is_searching) and incumbent.best.cost > WIDE_GAP * incumbent.bound


def _program_work(terminals: int) -> float:
    """Milliseconds for a handful of terminals, about a second for the paper's 33, and then linear."""
    return min(5e3 * terminals**3, 1e8 + 2.5e6 * terminals)


def _tours(incumbent: Incumbent) -> list[Tour]:
    return [incumbent.goal.tour_of(walk) for walk in incumbent.best.walks]


def _searched(incumbent: Incumbent, tours: Sequence[Tour], prices: Floats, work: float) -> list[Tour] | None:
    """A local optimum for nodes' bytes that cost `prices` to offload."""
    goal, prices = incumbent.goal, prices[incumbent.goal.nodes]
    prize, fee = (prices * goal.saving).tolist(), (prices * goal.burden).tolist()
    return Search(goal, incumbent.metric, tours, work, prize, fee).improve()


def _relax(geometry: Geometry, pairs: Flags, work: float) -> tuple[JointProgram, Solution, float]:
    """Bring in the steps and detours that prices call for. Returns the last relaxation and the best bound."""
    program, bound, pricings = JointProgram(geometry, pairs), 0.0, count(1)
    while root := program.relax_with_cuts(work):
        value, missing, grown = program.price(root)
        bound = max(bound, value)
        rebuild = missing.any() and 4 * program.work < work  # more pairs mean a solve from scratch
        if next(pricings) == PRICINGS or program.work >= work or not (grown or rebuild):
            return program, root, bound
        if rebuild:
            old, pairs = program, pairs | missing
            program = JointProgram(geometry, pairs)
            program.forbid_cycles_in(list(old.cuts.values()))
            program.work = old.work
    raise Stalled  # the walks at hand save less than was asked for


def _branch(incumbent: Incumbent, work: float) -> float:
    """Weigh the walks that branch and cut comes upon, and return its bound."""
    geometry, instance = Geometry(incumbent.part, incumbent.goal), incumbent.goal
    unit = geometry.unit_bytes * geometry.unit_length
    program, root, bound = _relax(geometry, incumbent.metric.near_pairs(_tours(incumbent)), work)

    def offer(solution: Solution) -> float:
        tours = program.tours(solution)
        if instance.net_saving(tours) < instance.need:
            tours = _searched(incumbent, tours, program.prices(solution), work=0) or _tours(incumbent)
        waypoints = program.waypoints(solution)
        incumbent.offer([_walk_past(instance, tour, waypoints) for tour in tours])
        incumbent.offer([instance.walk_of(tour) for tour in tours])
        return incumbent.best.cost / unit

    within = branch_and_cut(program, offer(root), work - program.work, offer)
    return unit * (max(bound, within) if program.is_complete else bound)


def _walk_past(instance: Instance, tour: Tour, waypoints: Waypoints) -> Walk:
    nodes = instance.nodes.tolist()
    stops = [nodes[tour[0]]]
    for step in pairwise(tour):
        stops += [waypoints[step], nodes[step[1]]] if step in waypoints else [nodes[step[1]]]
    return Walk(instance.network.route_through(stops), tuple(nodes[stop] for stop in tour[1:]))


def _follow_prices(
    incumbent: Incumbent, rounds: float, propose: Callable[[list[Tour], Floats], list[Tour]]
) -> None:
    """A byte less at a node saves its price. Prices jump as the walks change, so their mean is used."""
    tours, prices = _tours(incumbent), incumbent.best.offload.flow.prices()
    for done in incumbent.rounds(rounds, fewest=1):
        tours = propose(tours, prices)
        outcome = incumbent.offer([incumbent.goal.walk_of(tour) for tour in tours])
        if outcome is None:
            return
        prices += (outcome.offload.flow.prices() - prices) / (done + 2)
