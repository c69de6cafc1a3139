"""Fits transfers to the nodes' RAM: windows shrink until each transfer fits alone, and as many go at once as
fit together."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from coordinator.mission.config import MissionConfig
from coordinator.mission.execution.orders import Transfer, legs_of
from coordinator.mission.survey.inventory import Inventory
from node_agent.policy import ram
from node_agent.policy.ram import Pace


class Turn(NamedTuple):
    transfers: Sequence[Transfer]
    pace: Pace


def split_turns(transfers: Sequence[Transfer], config: MissionConfig, inventory: Inventory) -> list[Turn]:
    if config.budget is None:
        return [Turn(transfers, Pace(config.frame_bytes, config.window))]
    ram_bytes, work_bytes, codec = config.budget.ram_bytes, config.budget.work_bytes, config.budget.codec

    def load_of(transfer: Transfer, pace: Pace) -> Counter[int]:
        load = Counter[int]()
        for node, leg in legs_of(transfer):
            own_size = inventory.blocks[node].label.original_size if leg.recode else 0
            load[node] += ram.load_bytes([leg], pace, ram_bytes, codec, own_size)
        return load

    def peak_of(transfer: Transfer, pace: Pace) -> int:
        return max(load_of(transfer, pace).values())

    paces, fitted = list(ram.paces(config.frame_bytes, config.window)), []
    for transfer in transfers:
        while (fitting := ram.fastest_pace(paces, partial(peak_of, transfer), work_bytes)) is None:
            # This walk keeps coming back to one node. A later round does the rest of it.
            transfer, paces = replace(transfer, path=transfer.path[:-1]), paces[-1:]
        paces = paces[fitting:]
        fitted.append(transfer)
    turns: list[tuple[list[Transfer], Counter[int]]] = []
    for transfer in fitted:
        load = load_of(transfer, paces[0])
        free = (turn for turn in turns if all(turn[1][node] + load[node] <= work_bytes for node in load))
        if (turn := next(free, None)) is None:
            turns.append(turn := ([], Counter()))
        turn[0].append(transfer)
        turn[1].update(load)
    return [Turn(own, paces[0]) for own, _ in turns]
