"""Flows that no battery runs out on."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import count

import numpy as np

from coordinator.mtsw.program import Program, Stalled
from coordinator.planning.flow import Flow, FlowGraph

MOST_PROGRAM_ARCS = 20_000
PROGRAM_WORK = 10  # a linear program takes about as long as this many flows
ROUNDING_BYTES = 4  # battery that the program leaves unused, since whole bytes may need a little more
THROTTLING_ROUNDS = 8


def carry(graph: FlowGraph, amounts: Sequence[int], extras: Sequence[int] = ()) -> Flow:
    """As much of `amounts` as room and batteries allow, then as much of `extras`, at least cost."""
    flow = graph.solve(amounts).extended(extras)
    if flow.is_affordable():
        return flow
    if len(graph.tails) <= MOST_PROGRAM_ARCS:
        with suppress(Stalled):
            flow = _by_program(graph, amounts, extras) or flow
    return _throttled(flow, amounts, extras)


def _by_program(graph: FlowGraph, amounts: Sequence[int], extras: Sequence[int]) -> Flow | None:
    """A battery ties a node's arcs together, which a flow cannot express and a linear program can.

    Its answer, rounded up, becomes the capacities of a flow in whole bytes.
    """
    part, radio = graph.part, graph.part.radio
    graph.work += PROGRAM_WORK
    wanted = np.add(amounts, extras or 0)
    unit, dearest = float(wanted.max()), graph.weight.max()
    program = Program()
    arcs = program.add_columns(graph.weight / dearest + 1e-6, graph.capacity / unit)
    sent = program.add_columns(np.full(len(wanted), -100.0 * radio.network.size), wanted / unit)
    if extras:
        program.put(program.add_rows(-np.array(amounts) / unit), sent, -1.0)
    gates = program.add_rows(part.room_bytes / unit)
    balance = np.concatenate([gates, program.add_rows(np.zeros(graph.size - len(gates)), equal=True)])
    program.put(balance[graph.heads], arcs)
    program.put(balance[graph.tails], arcs, -1.0)
    program.put(balance[graph.entries], sent)

    hops, byte_j = graph.radio_arc[graph.on_air], np.zeros(len(gates))
    np.maximum.at(byte_j, radio.network.tails, radio.sender_j + radio.addressee_j)
    unit_j = unit * byte_j.max()
    spare_j = np.clip(part.battery_j - ROUNDING_BYTES * byte_j, 0, unit_j * wanted.sum())
    batteries = program.add_rows(spare_j / unit_j)
    for ends, load_j in ((radio.network.tails, radio.sender_j), (radio.network.heads, radio.addressee_j)):
        program.put(batteries[ends[hops]], arcs[graph.on_air], load_j[hops] * unit / unit_j)
    solution = program.relax()
    if solution is None:
        return None
    capacity = graph.capacity.copy()
    capacity[graph.on_air] = np.ceil(solution.x[graph.on_air] * unit - 1e-6)
    return graph.solve(amounts, capacity).extended(extras)


def _throttled(flow: Flow, amounts: Sequence[int], extras: Sequence[int]) -> Flow:
    """Cut each overdrawn node's links down to what it can pay for, and let the rest find other ways."""
    graph, battery_j = flow.graph, flow.graph.part.battery_j
    network, hops = graph.part.radio.network, graph.radio_arc[graph.on_air]
    rounds = count()
    while not flow.is_affordable():
        load_j = flow.load_j()
        share = np.divide(battery_j * (1 - 1e-12), load_j, out=np.ones(len(load_j)), where=load_j > battery_j)
        share = np.minimum(share[network.tails[hops]], share[network.heads[hops]])
        # A node that was throttled stays within its battery, so throttling all of them ends the loop.
        cut = (share < 1) | (next(rounds) >= THROTTLING_ROUNDS)
        capacity = flow.capacity.copy()
        capacity[graph.on_air[cut]] = np.floor(flow.bytes_on[graph.on_air] * share)[cut]
        flow = graph.solve(amounts, capacity).extended(extras)
    return flow
