"""Turns a plan into each node's orders."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from coordinator.mission.config import MissionConfig
from coordinator.mission.events import TransferOrdered
from coordinator.mission.survey.inventory import Inventory
from coordinator.mission.survey.topology import Topology, pair
from coordinator.model import Block, Move, Problem, Site, Walk, ends_with_receipt
from node_agent.control import Ballot, Carry, Elect, Label, Leg, Peer, Span
from node_agent.frames import Data, chunk_bytes
from node_agent.policy.ram import Pace
from node_agent.store import spans

# Typical sizes, for telling whether a battery can pay for its part.
HEADER_BYTES = 20
ACK_BYTES = 20
CLOSING_BYTES = 30
ELECTION_BYTES = 45
RECEIPT_BYTES = 12


class Terms(NamedTuple):
    """The last fields of a token's `Leg`."""

    least_gain: int = 0
    trial: bool = False
    chain: bool = False
    height: int = 0


@dataclass(frozen=True, slots=True)
class Transfer:
    number: int
    purpose: str  # "token", "offload" or "recall"
    label: Label
    span: Span
    path: tuple[int, ...]
    keeps: dict[int, list[Span]] = field(default_factory=dict)  # by node
    aggregators: frozenset[int] = frozenset()
    receipt: bool = False
    terms: dict[int, Terms] = field(default_factory=dict)  # by node

    def describe(self, epoch: int) -> TransferOrdered:
        label = self.label
        cargo = (label.block, label.reference, *self.span)
        return TransferOrdered(epoch, self.number, self.purpose, *cargo, self.path, label.number)


def pose_problem(
    config: MissionConfig, topology: Topology, sites: Sequence[Site], blocks: tuple[Block, ...]
) -> Problem:
    payload_bytes = config.frame_bytes - HEADER_BYTES
    ack_share = ACK_BYTES / (payload_bytes * max(1, config.window // 2))
    probe_share = (HEADER_BYTES + ACK_BYTES) * len(blocks) / max(1, sum(block.size for block in blocks))
    mac_acks = config.energy.platform is not None
    return Problem(
        tuple(sites),
        tuple(
            link.for_planner(config.by_quality, ack_share, probe_share, mac_acks)
            for link in topology.links.values()
        ),
        blocks,
        config.energy,
        config.reference_copies,
        HEADER_BYTES / payload_bytes,
        ack_share,
        CLOSING_BYTES,
        ELECTION_BYTES,
        RECEIPT_BYTES,
    )


def election_orders(
    epoch: int, step: int, walks: Mapping[int, Walk], problem: Problem, topology: Topology
) -> list[Elect]:
    sizes = {block.address: block.size for block in problem.blocks}
    links = {(link.a, link.b): link for link in problem.links}
    ballots = defaultdict(list)
    for number, walk in walks.items():
        for position, node, before, after in _places(walk.path):
            eligible, send_j, cost_j = False, 0.0, 0.0
            if not (before and after):
                eligible = not position or math.isfinite(walk.reversal_j)
                send_j = problem.hop_load_j(links[pair(node, before or after)], sizes[node])[0]
                cost_j = float(walk.reversal_j) if position and eligible else 0.0
            ballots[node].append(Ballot(number, position, before, after, eligible, send_j, cost_j))
    return [
        Elect(node, epoch, step, _peers(node, own, topology), tuple(own)) for node, own in ballots.items()
    ]


def token_transfer(number: int, walk: Walk, initiator: int, kept: Sequence[Move], label: Label) -> Transfer:
    """The walk as elected. `kept` are the planned parts of the initiator's block that stay on the way."""
    path = walk.path if initiator == walk.path[0] else walk.path[::-1]
    keeps = defaultdict(list)
    for move in kept:
        keeps[move.path[0]].append(Span(move.offset, move.offset + move.size))
    aggregators = frozenset((walk.path[0], *walk.aggregators)) - {initiator}
    return Transfer(number, "token", label, Span(0, label.size), path, dict(keeps), aggregators)


def move_transfers(moves: Sequence[Move], purpose: str, inventory: Inventory) -> list[Transfer]:
    transfers = []
    for number, move in enumerate(moves):
        found = inventory.blocks[move.block]
        span = Span(move.offset, move.offset + move.size)
        receipt = ends_with_receipt(move.path[0], move.block, found.copies)
        keeps = {move.path[-1]: [span]}
        transfers.append(Transfer(number, purpose, found.label, span, move.path, keeps, receipt=receipt))
    return transfers


def legs_of(transfer: Transfer) -> Iterator[tuple[int, Leg]]:
    """Each with its node."""
    visited = set()
    for position, node, before, after in _places(transfer.path):
        first_visit = node not in visited
        visited.add(node)
        recode = first_visit and node in transfer.aggregators
        keeps = spans.merge(transfer.keeps.get(node, ())) if first_visit else ()
        cargo = (transfer.label, transfer.span, transfer.purpose == "token")
        leg = Leg(transfer.number, position, before, after, *cargo, recode, keeps, transfer.receipt)
        yield node, leg._replace(**transfer.terms[node]._asdict()) if node in transfer.terms else leg


def carry_orders(
    epoch: int,
    step: int,
    transfers: Sequence[Transfer],
    pace: Pace,
    config: MissionConfig,
    topology: Topology,
) -> list[Carry]:
    legs = defaultdict(list)
    for transfer in transfers:
        for node, leg in legs_of(transfer):
            legs[node].append(leg)
    highest = max(config.nodes, *legs)
    widest = Data(
        highest,
        highest,
        epoch,
        max(transfer.number for transfer in transfers),
        max(len(transfer.path) for transfer in transfers),
        max(transfer.label.size for transfer in transfers) // min(pace.chunk_bytes, config.frame_bytes // 2),
        b"",
    )
    size = min(pace.chunk_bytes, chunk_bytes(config.frame_bytes, widest))
    return [
        Carry(node, epoch, step, _peers(node, own, topology), size, pace.window, tuple(own))
        for node, own in legs.items()
    ]


def _places(path: tuple[int, ...]) -> Iterator[tuple[int, int, int, int]]:
    """Each position on a path, with its node and the nodes before and after it."""
    return zip(range(len(path)), path, (0, *path[:-1]), (*path[1:], 0), strict=True)


def _peers(node: int, places: Sequence[Ballot] | Sequence[Leg], topology: Topology) -> tuple[Peer, ...]:
    neighbours = {neighbour for place in places for neighbour in (place.before, place.after) if neighbour}
    return tuple(topology.peer(node, neighbour) for neighbour in sorted(neighbours))
