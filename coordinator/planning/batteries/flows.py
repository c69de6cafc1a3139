"""Flows that no battery runs out on.

A battery ties a node's arcs together, which a flow cannot express and a linear program can.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import count

import numpy as np

from coordinator.mtsw.exact.program import IntegerProgram, Program, Stalled
from coordinator.mtsw.network import Floats, Ints
from coordinator.planning.batteries.rows import BatteryRows, guarded_j
from coordinator.planning.offload.flow import Flow, FlowGraph
from coordinator.planning.part import Part

MOST_PROGRAM_ARCS = 20_000
MOST_INTEGER_ARCS = 3_000
MOST_COUNTED_ARCS = 400
COUNTED_SHARE = 0.02  # of a transfer's energy: where closing it takes more, transfers are worth counting
COUNTING_BRANCHES = 50
ADMISSION_WORK = 100_000  # branches times arcs
PROGRAM_WORK = 10  # a linear program takes about as long as this many flows
ROUNDING_BYTES = 4  # battery that the program leaves unused, since whole bytes may need a little more
RESERVE_ROUNDS = 4
THROTTLING_ROUNDS = 8
HALVINGS = 5
DRAIN_COST = 10.0  # of draining the weakest battery, times the nodes. The dearest hop costs 1


def carry(graph: FlowGraph, amounts: Sequence[int], extras: Sequence[int] = ()) -> Flow:
    """As much of `amounts` as room and batteries allow, then as much of `extras`, at least cost."""
    flow = unlimited = graph.solve(amounts).extended(extras)
    battery_j = graph.part.battery_j
    if not flow.fits(battery_j) and len(graph.tails) <= MOST_PROGRAM_ARCS:
        flow = _by_program(flow, amounts, extras)
    flow = _throttled(flow, amounts, extras, battery_j)
    if flow.delivered == unlimited.delivered or extras:
        return flow
    return _by_counting(unlimited) or flow


def sparing_weakest(flow: Flow) -> Flow:
    """A flow that delivers the same and leaves the weakest node most. Of those, it is about the cheapest."""
    graph, amounts, battery_j = flow.graph, flow.delivered, flow.graph.part.battery_j

    def least_j(flow: Flow) -> float:
        return float(np.min(battery_j - flow.load_j))

    low_j, high_j = least_j(flow), float(battery_j.min())
    if low_j >= high_j:
        return flow
    if len(graph.tails) <= MOST_PROGRAM_ARCS:
        other = _by_program(flow, amounts, (), DRAIN_COST)
        return other if other.delivered == amounts and least_j(other) > low_j else flow
    for _ in range(HALVINGS):
        floor_j = (low_j + high_j) / 2
        other = _throttled(flow, amounts, (), battery_j - floor_j)
        if other.delivered == amounts:
            flow, low_j = other, floor_j
        else:
            high_j = floor_j
    return flow


def most_blocks(graph: FlowGraph, amounts: Sequence[int]) -> set[int] | None:
    """The most blocks whose `amounts` can all be carried, or None if an integer program cannot tell."""
    part = graph.part
    if not 0 < len(graph.on_air) <= MOST_INTEGER_ARCS or np.isinf(part.battery_j).all() or not any(amounts):
        return None
    graph.work += PROGRAM_WORK
    program, unit = IntegerProgram(), float(max(amounts))
    _, entries, _ = _add_flow(program, graph, guarded_j(part), unit, transfer_bytes=unit)
    program.reprice(np.zeros(len(program.cost)))
    stored = add_stored(program, part)
    program.put(entries, [stored[demand.block] for demand in graph.demands], np.array(amounts) / unit)
    x = program.search(ADMISSION_WORK / len(graph.tails))
    return None if x is None else {address for address, column in stored.items() if x[column] > 0.5}


def add_stored(program: IntegerProgram, part: Part) -> dict[int, int]:
    """For each block, a column that gains its worth if it is stored, which needs its reference."""
    stored = dict(zip(part.blocks, program.add_whole_columns(-part.worth()).tolist(), strict=True))
    for address, block in part.blocks.items():
        if block.reference in stored:
            program.put(program.add_rows([0.0]), [stored[address], stored[block.reference]], [1.0, -1.0])
    return stored


def _add_flow(
    program: Program, graph: FlowGraph, battery_j: Floats, unit: float, transfer_bytes: float = np.inf
) -> tuple[Ints, Ints, BatteryRows]:
    """The columns of the graph's arcs, the rows at which its demands enter, and the batteries."""
    arcs = program.add_columns(graph.weight / (graph.weight.max() or 1.0) + 1e-6, graph.capacity / unit)
    gates = program.add_rows(graph.room_bytes / unit)
    balance = np.concatenate([gates, program.add_rows(np.zeros(graph.size - len(gates)), equal=True)])
    program.put(balance[graph.heads], arcs)
    program.put(balance[graph.tails], arcs, -1.0)
    batteries = BatteryRows(program, graph.part, battery_j, unit)
    batteries.charge_bytes(arcs[graph.on_air], graph.radio_arc[graph.on_air], transfer_bytes)
    return arcs, balance[graph.entries], batteries


def _by_program(flow: Flow, amounts: Sequence[int], extras: Sequence[int], drain_cost: float = 0.0) -> Flow:
    """Route by a linear program. Its answer, rounded up, becomes the capacities of a flow in whole bytes.

    The program charges for bytes, but not for closing each transfer. If that overdraws a node, the node sets
    the closing energy aside, and the program is solved again.
    """
    graph, part, battery_j = flow.graph, flow.graph.part, flow.graph.part.battery_j
    wanted, nodes = np.add(amounts, extras or 0), len(part.addresses)
    unit, byte_j = float(wanted.max()), np.zeros(nodes)
    np.maximum.at(byte_j, part.radio.network.tails, part.radio.sender_j + part.radio.addressee_j)
    reserve_j = part.battery_j - guarded_j(part)
    for _ in range(RESERVE_ROUNDS):
        graph.work += PROGRAM_WORK
        program, spare_j = Program(), np.maximum(battery_j - reserve_j - ROUNDING_BYTES * byte_j, 0)
        arcs, entries, batteries = _add_flow(program, graph, spare_j, unit)
        sent = program.add_columns(np.full(len(wanted), -100.0 * nodes * (1 + drain_cost)), wanted / unit)
        program.put(entries, sent)
        if extras:
            program.put(program.add_rows(-np.array(amounts) / unit), sent, -1.0)
        if drain_cost:
            program.cost[batteries.drain] = drain_cost * nodes
            program.reprice(program.cost)
        solution = None
        with suppress(Stalled):
            solution = program.relax()
        if solution is None:
            break
        flow = graph.solve(amounts, _capacity(graph, solution.x[arcs] * unit)).extended(extras)
        if flow.fits(battery_j):
            break
        reserve_j = np.maximum(reserve_j, flow.closing_load_j)
    return flow


def _by_counting(unlimited: Flow) -> Flow | None:
    """A flow that delivers as much within the batteries, or None. It is for cargo of a few frames.

    Closing such a transfer costs as much as its bytes, so an integer program counts the transfers too.
    """
    graph, radio, amounts = unlimited.graph, unlimited.graph.part.radio, unlimited.delivered
    battery_j = graph.part.battery_j
    unit, hops = float(max(amounts)), graph.radio_arc[graph.on_air]
    is_small = np.any(radio.closing_j > COUNTED_SHARE * unit * radio.sender_j)
    if not is_small or len(graph.tails) > MOST_COUNTED_ARCS:
        return None
    graph.work += PROGRAM_WORK
    program = IntegerProgram()
    arcs, entries, batteries = _add_flow(program, graph, battery_j, unit)
    program.put(entries, fixed := program.add_columns(np.zeros(1)), np.array(amounts) / unit)
    program.confine(int(fixed[0]), 1, 1)
    transfers = program.add_whole_columns(program.cost[arcs], len(graph.tails))
    passing = program.add_rows(np.zeros(graph.size), equal=True)
    for ends, sign in ((graph.heads, 1.0), (graph.tails, -1.0)):
        in_layer = ends > graph.entries[-1]
        program.put(passing[ends[in_layer]], transfers[in_layer], sign)
    program.put(program.add_rows(np.zeros(len(arcs))), [arcs, transfers], [[1.0], [-1.0]])
    # One byte more for each transfer pays for the rounding.
    loads_j = (radio.closing_j[hops] + byte_j[hops] for byte_j in (radio.sender_j, radio.addressee_j))
    batteries.charge(transfers[graph.on_air], hops, *loads_j)
    x = program.search(COUNTING_BRANCHES, gap=0.5)
    if x is None:
        return None
    flow = graph.solve(amounts, _capacity(graph, x[arcs] * unit))
    return flow if flow.delivered == amounts and flow.fits(battery_j) else None


def _capacity(graph: FlowGraph, bytes_on: Floats) -> Ints:
    capacity: Ints = graph.capacity.copy()
    capacity[graph.on_air] = np.ceil(bytes_on[graph.on_air] - 1e-6)
    return capacity


def _throttled(flow: Flow, amounts: Sequence[int], extras: Sequence[int], battery_j: Floats) -> Flow:
    """Cut each overdrawn node's links down to what it can pay for, and let the rest find other ways."""
    graph = flow.graph
    network, hops = graph.part.radio.network, graph.radio_arc[graph.on_air]
    rounds = count()
    while not flow.fits(battery_j):
        spare_j = np.maximum(battery_j - flow.closing_load_j, 0) * (1 - 1e-12)
        overdrawn = flow.load_j > battery_j
        share = np.divide(spare_j, flow.bytes_load_j, out=np.ones(len(spare_j)), where=overdrawn)
        share = np.minimum(share[network.tails[hops]], share[network.heads[hops]])
        # Once all arcs are capped at what they carry, each round lowers some, so the loop ends.
        cut = (share < 1) | (next(rounds) >= THROTTLING_ROUNDS)
        capacity = flow.capacity.copy()
        capacity[graph.on_air[cut]] = np.floor(flow.bytes_on[graph.on_air] * share)[cut]
        flow = graph.solve(amounts, capacity).extended(extras)
    return flow
