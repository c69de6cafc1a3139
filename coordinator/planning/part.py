"""A problem cut into its connected parts, each in arrays. Within a part, nodes are numbered from 0."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from coordinator.model import Block, Cargo, Link, Problem, Walk, ends_with_receipt
from coordinator.mtsw.network import Flags, Floats, Ints, Network
from coordinator.mtsw.tree_walks import check_lines

COST_STEPS = 2**26  # the dearest link's whole cost


@dataclass(frozen=True)
class Radio:
    """A part's links. The arrays have an entry for each arc of `network`, in joules for one byte."""

    network: Network  # weighted by the energy of a hop times its attempts
    hop_j: Floats  # one sending, at both ends: what a plan reports
    sender_j: Floats  # what the batteries pay, with headers, acknowledgements and retries
    addressee_j: Floats
    closing_j: Floats  # what each end pays for a transfer besides, whatever its size
    election_j: Floats  # and for a walk's election
    receipt_j: Floats  # of `closing_j`

    @cached_property
    def attempts(self) -> tuple[float, float]:
        """The fewest and the most that any link takes."""
        paid = self.hop_j > 0
        attempts = self.network.arc_weight[paid] / self.hop_j[paid]
        return (float(attempts.min()), float(attempts.max())) if paid.any() else (1.0, 1.0)

    @cached_property
    def step(self) -> float:
        """The weight of one unit of `cost`."""
        return (float(self.network.weight.max(initial=0)) or 1.0) / COST_STEPS

    @cached_property
    def cost(self) -> Ints:
        """The weights as whole numbers, for the flow solver. No hop is free, so no flow runs in a circle."""
        return np.maximum(np.rint(self.network.arc_weight / self.step).astype(np.int64), 1)

    @cached_property
    def bypassed(self) -> Flags:
        """Arcs that a flow needs only where batteries close the cheaper ways: over half, in a usual field."""
        return np.tile(self.network.bypassed(self.cost[: len(self.network.a)]), 2)

    def arcs_of(self, walk: Walk) -> Ints:
        path = np.array(walk.path)
        return self.network.arcs_along(path[:-1], path[1:])

    def load_j(self, arcs: Ints, sizes: Ints | Floats) -> Floats:
        """What each node pays when `sizes` bytes cross `arcs`."""
        return self.by_node(arcs, self.sender_j[arcs] * sizes, self.addressee_j[arcs] * sizes)

    def token_j(self, arcs: Ints, sizes: Ints | float) -> tuple[Floats, Floats]:
        """What the sender and the addressee of each arc pay for a token to cross it."""
        fixed_j = self.closing_j[arcs] + self.election_j[arcs]
        return self.sender_j[arcs] * sizes + fixed_j, self.addressee_j[arcs] * sizes + fixed_j

    def by_node(self, arcs: Ints, sender_j: Floats, addressee_j: Floats) -> Floats:
        load_j = np.zeros(self.network.size)
        np.add.at(load_j, self.network.tails[arcs], sender_j)
        np.add.at(load_j, self.network.heads[arcs], addressee_j)
        return load_j

    def cheapest_j(self) -> tuple[Floats, Floats]:
        """For each node, the least that it pays to send a byte, and to receive one."""
        send_j, receive_j = np.full((2, self.network.size), np.inf)
        np.minimum.at(send_j, self.network.tails, self.sender_j)
        np.minimum.at(receive_j, self.network.heads, self.addressee_j)
        return send_j, receive_j


@dataclass(frozen=True)
class Part:
    radio: Radio
    addresses: Sequence[int]
    node_at: dict[int, int]
    room_bytes: Ints
    battery_j: Floats  # what a plan may spend
    blocks: dict[int, Block]  # by rising address
    reference_copies: int
    spares_weakest: bool = False
    target_bytes: int | None = None  # still to be saved, if the problem has a savings target

    def without_batteries(self) -> "Part":
        return replace(self, battery_j=np.full(len(self.addresses), np.inf), spares_weakest=False)

    def crossings(self, token: float) -> Floats:
        """For each arc, how often its two ends could pay for a token of this size to cross it."""
        network = self.radio.network
        paid_j = np.array(self.radio.token_j(np.arange(len(network.tails)), token))
        ends_j = self.battery_j[[network.tails, network.heads]]
        times = np.divide(ends_j, paid_j, out=np.full(paid_j.shape, np.inf), where=paid_j > 0)
        fewest: Floats = np.floor(times.min(axis=0))
        return fewest

    def worth(self) -> Floats:
        """What it is worth to store each block. An intact one outweighs all that are not."""
        intact = np.array([block.intact for block in self.blocks.values()])
        return np.where(intact, 1.0 + np.count_nonzero(~intact), 1.0)

    def addressed(self, walk: Walk) -> Walk:
        """The walk by the nodes' addresses, in place of their numbers in this part."""
        at = self.addresses.__getitem__
        return Walk(tuple(map(at, walk.path)), tuple(map(at, walk.aggregators)), walk.reversal_j)

    def block_at(self, node: int) -> Block:
        return self.blocks[self.addresses[node]]

    def lent_bytes(self, reference: Block) -> int:
        """The most that a block can save against this one: a small reference holds little to share."""
        saving, size = self._best_ratio
        return reference.size * saving // size

    @cached_property
    def _best_ratio(self) -> tuple[int, int]:
        blocks = self.blocks.values()
        kinds = {(b.size - b.shrunk_size, b.size) for b in blocks if b.shrunk_size is not None and b.size}
        return max(kinds, key=lambda kind: Fraction(*kind), default=(0, 1))

    def first_copy_bytes(self, block: Block, cargo: Cargo) -> int:
        """The bytes of `cargo` that have no home yet. The rest of its demand is for spare copies."""
        return 0 if block.serves and cargo.copies < self.reference_copies else cargo.size

    def gets_receipt(self, block: Block, cargo: Cargo) -> bool:
        return ends_with_receipt(cargo.source, block.address, self.reference_copies if block.serves else 1)

    def homeless_bytes(self, block: Block) -> int:
        return sum(self.first_copy_bytes(block, cargo) for cargo in block.cargo)

    def can_send(self, block: Block, send_j: Floats, saving_bytes: int = 0) -> bool:
        """Whether the block's sources can pay for its first hop, at `send_j` a byte."""
        sizes = (
            (self.node_at[c.source], self.first_copy_bytes(block, c) - saving_bytes) for c in block.cargo
        )
        return all(size <= 0 or size * send_j[node] <= self.battery_j[node] for node, size in sizes)


def split_parts(problem: Problem, *, lines_only: bool = False) -> Iterator[Part]:
    """The parts that hold blocks. The result does not depend on the order of the problem's entries."""
    target = problem.savings_target
    if target is not None:
        problem = replace(problem, blocks=tuple(replace(block, cargo=()) for block in problem.blocks))
    sites = sorted(problem.sites, key=lambda site: site.address)
    addresses = np.array([site.address for site in sites], dtype=np.int64)
    room_bytes = np.array([max(0, site.room_bytes) for site in sites], dtype=np.int64)
    battery_j = np.array([max(0.0, site.battery_j) for site in sites], dtype=np.float64)
    a, b, joules = _link_table(problem, addresses)
    whole = Network(len(sites), a, b, joules[0])
    if lines_only:
        check_lines(whole)
    # A link whose ends cannot pay for one byte does not hold a part together.
    send_j, receive_j = joules[2:4] + joules[4]
    alive = (battery_j[a] >= send_j) & (battery_j[b] >= receive_j)
    alive |= (battery_j[b] >= send_j) & (battery_j[a] >= receive_j)
    if not alive.all():
        # Such a link stays if its ends are joined anyway. The plan for endless batteries then does not
        # depend on the real ones.
        labels = Network(len(sites), a[alive], b[alive], joules[0, alive]).components
        alive = labels[a] == labels[b]
        a, b, joules = a[alive], b[alive], joules[:, alive]
        whole = Network(len(sites), a, b, joules[0])

    labels = whole.components
    label_at = dict(zip(addresses.tolist(), labels.tolist(), strict=True))
    blocks: dict[int, dict[int, Block]] = {}
    for block in sorted(problem.blocks, key=lambda block: block.address):
        for label, piece in _pieces(block, label_at).items():
            blocks.setdefault(label, {})[block.address] = piece

    # A block whose reference still waits for a home in another part may be lost, so it counts as not intact.
    homeless = {
        block.address
        for block in problem.blocks
        if any(cargo.copies >= problem.reference_copies for cargo in block.cargo)
    }
    for members in blocks.values():
        adrift = [b for b in members.values() if b.reference in homeless and b.reference not in members]
        members.update({block.address: replace(block, intact=False) for block in adrift})

    nodes_of, links_of = _grouped(labels, len(sites)), _grouped(labels[a], len(sites))
    local = np.zeros(len(sites), dtype=np.int64)
    for label, members in blocks.items():
        nodes, links = nodes_of(label), links_of(label)
        local[nodes] = np.arange(len(nodes))
        network = Network(len(nodes), local[a[links]], local[b[links]], joules[0, links])
        own: list[int] = addresses[nodes].tolist()
        yield Part(
            Radio(network if len(nodes) < len(sites) else whole, *np.tile(joules[1:, links], 2)),
            own,
            {address: node for node, address in enumerate(own)},
            room_bytes[nodes],
            battery_j[nodes],
            members,
            problem.reference_copies,
            target_bytes=None if target is None else max(0, sum(target.get(at, 0) for at in own)),
        )


def as_one_link(links: Sequence[Link]) -> Link:
    """With arrays for fields. The energy model is plain arithmetic, so it takes all links at once."""
    length_m: Any = np.array([link.length_m for link in links], dtype=np.float64)
    attempts: Any = np.array([link.attempts for link in links], dtype=np.float64)
    return Link(0, 0, length_m, attempts)


def _link_table(problem: Problem, addresses: Ints) -> tuple[Ints, Ints, Floats]:
    """The distinct links between known sites, and their joules: the weight, then as in `Radio`."""
    links = problem.links
    ends = np.sort(np.array([[link.a for link in links], [link.b for link in links]], dtype=np.int64), axis=0)
    every = as_one_link(links)
    hop_j: Any = problem.energy.hop_j(1, every.length_m)
    signals = (problem.closing_bytes, problem.election_bytes, problem.receipt_bytes)
    fixed_j = (problem.exchange_j(every, size) for size in signals)
    joules = np.array([hop_j * every.attempts, hop_j, *problem.hop_load_j(every, 1), *fixed_j])
    known = np.isin(ends, addresses).all(axis=0) & (ends[0] != ends[1]) & np.isfinite(joules).all(axis=0)
    a, b = np.searchsorted(addresses, ends[:, known])
    distinct = np.unique(a * len(addresses) + b, return_index=True)[1]
    return a[distinct], b[distinct], joules[:, known][:, distinct]


def _pieces(block: Block, label_at: dict[int, int]) -> dict[int, Block]:
    """The block as each part sees it. It has one piece, unless an empty battery cuts through its cargo."""
    cargo: dict[int | None, list[Cargo]] = {}
    for item in block.cargo:
        if item.size > 0 and item.copies > 0:
            cargo.setdefault(label_at.get(item.source), []).append(item)
    pieces = cargo or {label_at.get(block.address): []}
    return {
        label: block if tuple(items) == block.cargo else replace(block, cargo=tuple(items))
        for label, items in pieces.items()
        if label is not None
    }


def _grouped(labels: Ints, count: int) -> Callable[[int], Ints]:
    """A function from a label to the places that have it."""
    order = np.argsort(labels, kind="stable")
    starts = np.searchsorted(labels[order], np.arange(count + 1))
    return lambda label: order[starts[label] : starts[label + 1]]
