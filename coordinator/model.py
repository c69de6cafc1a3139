"""What a planner is given and what it answers. Nodes are addresses, and a block has its owner's."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import inf

from node_agent.energy import EnergyModel

PLANNERS = ("linear", "b-walk", "stf-walk", "lp-walk", "optimal", "joint")
OBJECTIVES = ("energy", "lifetime")
RETRY_RESERVE = 0.25  # of the expected retries, held back because losses come by chance


class BadPlan(ValueError):
    """A user's plan cannot be carried out. The message says why."""


class PlanningError(ValueError):
    """The chosen planner does not apply to this field, or an argument is wrong."""


def check_effort(effort: float) -> None:
    if not 0 <= effort < inf:
        raise PlanningError(f"effort must be a finite number, 0 or more, not {effort}")


@dataclass(frozen=True, slots=True)
class Site:
    """A node, with its two budgets: the room that a plan may fill, and the energy that it may spend."""

    address: int
    room_bytes: int
    battery_j: float  # may be infinite


@dataclass(frozen=True, slots=True)
class Link:
    """A pair that can talk both ways. Routes minimise `attempts` times the energy of one sending."""

    a: int
    b: int
    length_m: float
    attempts: float = 1.0


@dataclass(frozen=True, slots=True)
class Cargo:
    """Bytes at `source` that need `copies` more homes, on distinct nodes outside `barred`."""

    source: int
    offset: int
    size: int
    copies: int = 1
    barred: frozenset[int] = frozenset()


@dataclass(frozen=True, slots=True)
class Block:
    """A block in its present form. All its cargo lies in one part of the field."""

    address: int
    size: int
    cargo: tuple[Cargo, ...]
    can_initiate: bool = True  # not recoded, and whole at its owner
    shrunk_size: int | None = None  # after a recode against a block no smaller; None if it cannot be recoded
    reference: int = 0  # the block it was recoded against, if any
    serves: bool = False  # it is a reference already, so its cargo counts the extra copies
    intact: bool = True  # False when bytes of it, or of its reference, are out of sight

    @property
    def saving_bytes(self) -> int:
        """What a recode is expected to save."""
        return 0 if self.shrunk_size is None else self.size - self.shrunk_size


@dataclass(frozen=True, slots=True)
class Problem:
    """Give every block's cargo its homes within the sites' budgets, and shrink blocks where that helps.

    With a `savings_target` nothing is offloaded. The walks of each connected part are then to save the sum
    of the bytes that it names for the part's nodes, or as much of that as they can.
    """

    sites: tuple[Site, ...]
    links: tuple[Link, ...]
    blocks: tuple[Block, ...]
    energy: EnergyModel = field(default_factory=EnergyModel)
    reference_copies: int = 1
    header_share: float = 0.0  # header bytes for each payload byte
    ack_share: float = 0.0  # bytes sent back for each payload byte
    closing_bytes: int = 0  # each way on each hop of a transfer: the last header and Ack, and the receipt
    election_bytes: int = 0  # each way on each hop of a walk
    receipt_bytes: int = 0  # of `closing_bytes`: what a transfer saves if its source keeps the bytes
    savings_target: Mapping[int, int] | None = None

    def with_budgets(
        self, room_bytes: Mapping[int, int] | None = None, battery_j: Mapping[int, float] | None = None
    ) -> "Problem":
        """The same problem, with another room or battery for the nodes named."""
        rooms, batteries = room_bytes or {}, battery_j or {}
        sites = (
            Site(at := site.address, rooms.get(at, site.room_bytes), batteries.get(at, site.battery_j))
            for site in self.sites
        )
        return replace(self, sites=tuple(sites))

    def hop_load_j(self, link: Link, size: float) -> tuple[float, float]:
        """What to allow for `size` bytes from the sender's and the addressee's battery, retries included."""
        return self._load_j(link, size * (1 + self.header_share), size * self.ack_share)

    def exchange_j(self, link: Link, size: float) -> float:
        """What to allow from each end's battery for short frames of `size` bytes each way."""
        return self._load_j(link, size, size)[0]

    def _load_j(self, link: Link, forth: float, back: float) -> tuple[float, float]:
        attempts = link.attempts + RETRY_RESERVE * (link.attempts - 1)
        forth, back = forth * attempts, back * attempts
        return (
            self.energy.send_j(forth, link.length_m) + self.energy.receive_j(back),
            self.energy.receive_j(forth) + self.energy.send_j(back, link.length_m),
        )


@dataclass(frozen=True, slots=True)
class PlanSettings:
    planner: str = "joint"
    effort: float = 1.0  # scales every work limit
    seed: int = 1
    objective: str = "energy"

    @property
    def method(self) -> str:
        """The paper's walk that this planner makes, or starts from."""
        return "lp-walk" if self.planner in ("optimal", "joint") else self.planner


@dataclass(frozen=True, slots=True)
class Walk:
    """A token's way, hop by hop, from the planned initiator to an aggregator.

    If the election turns it round, the two ends swap roles and the other aggregators stay.
    """

    path: tuple[int, ...]
    aggregators: tuple[int, ...]  # each is assigned to this walk alone
    reversal_j: float = 0.0  # what turning it round adds to the whole job; inf if it must not be turned


@dataclass(frozen=True, slots=True)
class Move:
    """Bytes of a block, in its form after the walks, and their way to a holder."""

    block: int
    offset: int
    size: int
    path: tuple[int, ...]

    @property
    def is_keep(self) -> bool:
        """Whether a node on a walk keeps these bytes of the passing token, so that they need no transfer."""
        return len(self.path) == 1


def bytes_by_holder(moves: Iterable[Move]) -> Counter[int]:
    taken = Counter[int]()
    for move in moves:
        taken[move.path[-1]] += move.size
    return taken


def ends_with_receipt(source: int, owner: int, copies: int) -> bool:
    """Whether a transfer's holder sends a receipt, on which the source deletes the bytes.

    A source keeps them if their block needs several `copies`, or if it is itself one of the block's holders.
    """
    return copies == 1 and source == owner


@dataclass(frozen=True, slots=True)
class Plan:
    """The energies count payload at its first sending on each hop, as the paper does."""

    planner: str
    feasible: bool  # every byte gets its homes, or the savings target is met
    q: int  # the fewest aggregators that make the data fit, or all there can be
    walks: tuple[Walk, ...]
    moves: tuple[Move, ...]
    aggregation_j: float
    offload_j: float
    lower_bound_j: float  # on the aggregation energy of any plan that saves as much
    proven_optimal: bool  # nothing beats this plan at its planner's own objective
    total_bound_j: float = 0.0  # a lower bound on aggregation plus offloading; 0 where none is known
    stranded: tuple[int, ...] = ()  # blocks that stay without a full home
    unsaved_bytes: int = 0  # by which the walks miss the savings target
    limits_initiators: bool = False  # it has fewer walks, to leave a margin on estimated savings

    @property
    def total_j(self) -> float:
        return self.aggregation_j + self.offload_j
