"""Which blocks of one part are recoded, and against which: no more of them than changes what fits."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree

from coordinator.mtsw.network import Floats
from coordinator.planning.offload.admission import admit
from coordinator.planning.offload.homes import nearest_room_first, tally, usable_room_bytes
from coordinator.planning.part import Part
from coordinator.planning.references.forest import NO_PARENT, Limits, best_forest
from coordinator.planning.references.savings import Estimates, Level, Savings
from node_agent.control import Label

MOST_COMPARED = 400  # blocks of one region; all pairs of them are weighed
# Each saving is divided by a power of the distance to its reference. The last power all but ignores distance,
# and so stores most. The first that stores as much is taken, since its tokens travel less.
DISCOUNTS = (1.0, 0.25, 1e-6)
PRUNING_DISCOUNT = 0.25
MOST_REGROWTHS = 4

References = dict[int, int]  # by block


@dataclass(frozen=True, slots=True)
class Candidate:
    """A block that is whole at its owner and not recoded, and so can be a reference."""

    label: Label
    recodable: bool = True
    height: int = 0  # the longest chain that may hang on it
    takes_terms: bool = True  # its node knows trials and chains


class Pair(NamedTuple):
    """One entry of `Estimates`, and the energy for a byte to go from the reference to the block."""

    saved: Sequence[int] = (0, 0, 0)  # by `Level`
    guessed: float = 0.0
    measured: bool = False
    distance: float = np.inf

    @property
    def expected(self) -> int:
        return self.saved[Level.EXPECTED]


class Score(NamedTuple):
    """More is better."""

    gain: tuple[int, ...]  # the intact and the other blocks that fit, or the bytes saved towards a target
    is_enough: bool  # all blocks fit with their spare copies, or the target is met


class Forest(NamedTuple):
    score: Score
    references: References
    admitted: set[int]


@dataclass(frozen=True)
class _Region:
    addresses: list[int]
    distance: Floats
    estimates: Estimates

    @cached_property
    def nearness(self) -> Floats:
        """1 for each block's nearest neighbour, and less for the others."""
        apart = np.where(self.distance > 0, self.distance, self.distance.max() or 1.0)
        near: Floats = apart.min(axis=1, keepdims=True) / apart
        return near


class Chooser:
    def __init__(
        self, part: Part, candidates: Mapping[int, Candidate], savings: Savings, depth: int | None
    ) -> None:
        self.part, self._candidates, self._depth = part, candidates, depth
        self._room_bytes = usable_room_bytes(part)
        self._homeless = {at: part.homeless_bytes(part.blocks[at]) for at in nearest_room_first(part)}
        if part.target_bytes is not None:  # the blocks are to fit into that much less than they take now
            self._homeless = {at: block.size for at, block in part.blocks.items()}
            self._room_bytes = sum(self._homeless.values()) - part.target_bytes
        self._regions = list(self._split(savings))
        self._places = {at: (one, row) for one in self._regions for row, at in enumerate(one.addresses)}
        self.plain = self._fit({}, Level.LOW)

    def pair(self, block: int, reference: int) -> Pair:
        region, row = self._places.get(block, (None, 0))
        other, column = self._places.get(reference, (None, 0))
        if region is None or region is not other:
            return Pair()
        known, at = region.estimates, (row, column)
        saved = known.saved[:, row, column].astype(int).tolist()
        return Pair(saved, float(known.guessed[at]), bool(known.measured[at]), float(region.distance[at]))

    def best_savings(self, level: Level) -> dict[int, int]:
        """For each block, the most that any reference saves it."""
        return {at: int(one.estimates.saved[level, row].max()) for at, (one, row) in self._places.items()}

    def best(self, level: Level) -> Forest:
        """The forest that lets most blocks fit, and of those one with near references."""
        best = self.plain
        # First each reference must earn the room of its spare copies. If more blocks fit without, they win.
        for with_copies in (True, False) if self.part.reference_copies > 1 else (True,):
            most = self._regrown(level, with_copies)
            if most.score > best.score:
                among = self._homeless if most.score.is_enough else most.admitted
                nearer = (self._grow(level, among, discount, with_copies) for discount in DISCOUNTS[:-1])
                best = next((forest for forest in nearer if forest.score >= most.score), most)
        return best

    def pruned(self, forest: Forest, level: Level) -> References:
        """The forest less the recodes without which as much still fits. The poorest go first."""
        references = {at: reference for at, reference in forest.references.items() if at in forest.admitted}
        pairs = {at: self.pair(at, reference) for at, reference in references.items()}
        saved = {at: pair.saved[level] for at, pair in pairs.items()}
        dependants = Counter(references.values())

        def room_for(*blocks: int) -> int:
            return sum(
                self._need(at, saved.get(at, 0), dependants[at] > 0, forest.score.is_enough) for at in blocks
            )

        spare_bytes = self._room_bytes - room_for(*forest.admitted)
        for block in sorted(pairs, key=lambda at: saved[at] / (pairs[at].distance or 1) ** PRUNING_DISCOUNT):
            reference = references[block]
            before, saving = room_for(block, reference), saved.pop(block)
            dependants[reference] -= 1
            if (grown := room_for(block, reference) - before) <= spare_bytes:
                spare_bytes -= grown
                del references[block]
            else:
                saved[block] = saving
                dependants[reference] += 1
        return references

    def _regrown(self, level: Level, with_copies: bool) -> Forest:
        """Where not all fit, a reference may be left out. So try forests of the smallest blocks alone."""
        best = self._grow(level, self._homeless, DISCOUNTS[-1], with_copies)
        saved = self.best_savings(level)
        smallest = sorted(self._homeless, key=lambda at: self._homeless[at] - saved.get(at, 0))
        for _ in range(MOST_REGROWTHS):
            if len(best.admitted) == len(smallest):
                break
            forest = self._grow(level, set(smallest[: len(best.admitted) + 1]), DISCOUNTS[-1], with_copies)
            if forest.score <= best.score:
                break
            best = forest
        return best

    def _grow(self, level: Level, among: Collection[int], discount: float, with_copies: bool) -> Forest:
        references: References = {}
        for region in self._regions:
            members = [self._candidates[at] for at in region.addresses]
            included = np.array([at in among for at in region.addresses])
            recodable = included & [member.recodable for member in members]
            value = region.estimates.saved[level] * region.nearness**discount * np.outer(recodable, included)
            burden = (
                self._need(at, 0, True, with_copies) - self._need(at, 0, False, with_copies)
                for at in region.addresses
            )
            limits = Limits(
                np.fromiter(burden, dtype=np.float64),
                np.array([member.height for member in members]),
                np.array([member.takes_terms for member in members]),
                self._depth,
            )
            for at, parent in zip(region.addresses, best_forest(value, limits).tolist(), strict=True):
                if parent != NO_PARENT:
                    references[at] = region.addresses[parent]
        return self._fit(references, level)

    def _fit(self, references: References, level: Level) -> Forest:
        part, used = self.part, set(references.values())
        saved = {at: self.pair(at, reference).saved[level] for at, reference in references.items()}
        if (target := part.target_bytes) is not None:
            reached = min(sum(saved.values()), target)
            return Forest(Score((reached,), reached == target), references, set(part.blocks))
        blocks = part.blocks | {at: replace(part.blocks[at], reference=to) for at, to in references.items()}
        need_bytes = {at: size - saved.get(at, 0) for at, size in self._homeless.items()}
        admitted = admit(blocks, need_bytes, self._room_bytes)
        all_bytes = sum(self._need(at, saved.get(at, 0), at in used, True) for at in blocks)
        return Forest(Score(tally(part, admitted), all_bytes <= self._room_bytes), references, admitted)

    def _need(self, address: int, saving: int, serves: bool, with_copies: bool) -> int:
        """The room that a block still takes, if it saves so much and does or does not become a reference."""
        if not with_copies:
            return self._homeless[address] - saving
        block, spare = self.part.blocks[address], self._spare_copies
        if block.serves:
            return sum(cargo.size * cargo.copies for cargo in block.cargo) - saving * (1 + spare)
        return self._homeless[address] - saving + serves * spare * (block.size - saving)

    @cached_property
    def _spare_copies(self) -> int:
        return max(0, min(self.part.reference_copies, int(np.count_nonzero(self.part.room_bytes))) - 1)

    def _split(self, savings: Savings) -> Iterator[_Region]:
        part, network = self.part, self.part.radio.network
        nodes: Sequence[int] = range(network.size)
        if len(part.blocks) > MOST_COMPARED:
            nodes = depth_first_order(minimum_spanning_tree(network.matrix), 0, directed=False)[0].tolist()
        members = [n for n in nodes if (at := part.addresses[n]) in self._candidates and at in part.blocks]
        for region in np.array_split(members, -(-len(members) // MOST_COMPARED)) if members else ():
            addresses = [part.addresses[node] for node in region]
            distance = network.distances(region)[:, region]
            labels = [self._candidates[at].label for at in addresses]
            yield _Region(addresses, distance, savings.estimate(labels, distance))
