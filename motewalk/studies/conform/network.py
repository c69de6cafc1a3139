"""The field of a scripted trial. The script gives the orders, and decides which frames arrive.

The neighbours are real agents, so the mote meets nothing that a run could not bring, but for what a script
injects. No mission and no planner takes part.
"""

import secrets
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path
from typing import TypeVar

from motewalk.runs.mqtt.launch.serving import failures_explained
from motewalk.runs.mqtt.motes.gateway import ROUNDING
from motewalk.runs.mqtt.motes.joining import LEAST_TIMEOUT_S
from motewalk.runs.mqtt.motes.messages import Welcome
from motewalk.studies.conform.blocks import LABELS, NEIGHBOURS, Transfer, bytes_of, first_flash_of
from motewalk.studies.conform.meter import Meter
from motewalk.studies.conform.process import MoteProcess
from motewalk.studies.conform.roles import BLOCK_BYTES, MOTE
from motewalk.studies.conform.session import Session, TrialFailed
from node_agent.config import LinkTiming, NodeConfig
from node_agent.control import (
    ORDERS,
    REPORTS,
    Ballot,
    Carry,
    Discover,
    Elect,
    Hello,
    Leg,
    Order,
    Peer,
    Progress,
    Start,
    Survey,
)
from node_agent.energy import MOTE_PURPOSES, EnergyLedger, EnergyModel
from node_agent.frames import Frame, decode_frame, encode_frame
from node_agent.node import Node
from node_agent.runtime.mqtt.service import Uplink
from node_agent.runtime.notes import Delivery, Hearer, Missed

# Short links, so that what hearing costs is not lost in the rounding of what sending does.
LINK_M, RANGE_M = 50.0, 60.0
ENERGY = EnergyModel()
BATTERY_J = 10.0
CHUNK_BYTES, WINDOW = 80, 16
AMPLE_TRIES = 60
NEIGHBOUR_TIMING = LinkTiming(0.0, 1.0, 0.0)  # so slow that neighbours never give up during a script
Place = TypeVar("Place", Ballot, Leg)


class Network:
    def __init__(self, session: Session, tell_user: Callable[[str], None]) -> None:
        self.session, self.tell_user = session, tell_user
        self.meter = Meter()
        self.epoch = self.step = 0
        self.tries = AMPLE_TRIES  # the mote's
        self.withhold: Callable[[Frame], bool] = lambda frame: False
        self.withheld: list[Frame] = []
        self.sent: list[Frame] = []  # by the mote, since its Welcome
        self.heard: list[Frame] = []
        self._deliveries = 0
        self._agents = {
            address: Node(
                NodeConfig(address, 4 * BLOCK_BYTES, "prefix", RANGE_M, ENERGY, NEIGHBOUR_TIMING),
                first_flash_of(address),
                EnergyLedger(BATTERY_J),
            )
            for address in NEIGHBOURS
        }
        self._wake_at: dict[int, float] = {}
        self._workers: list[int] = []  # the nodes of the last Elect or Carry
        self._done: dict[int, tuple[int, int]] = {}  # by agent: the last epoch and step that it finished
        session.on_frame, session.on_missed, session.on_step = self._on_sent, self._on_missed, self._pump

    # Joining and ending

    async def join(self, capacity_bytes: int = BLOCK_BYTES, battery_j: float = BATTERY_J) -> None:
        """Begin a run in which the mote has a block of its own, and knows its neighbours."""
        await self.session.await_first_join()
        ledger = (battery_j, (0.0,) * len(MOTE_PURPOSES))
        radio = (RANGE_M, ENERGY.electronics_j_per_bit, ENERGY.amplifier_j_per_bit_m2, LEAST_TIMEOUT_S)
        self.welcome = Welcome(
            0, secrets.token_hex(8), capacity_bytes, LABELS[MOTE], "prefix", *ledger, *radio
        )
        await self.send_welcome(self.welcome)
        self.epoch = 1
        await self.ask([Discover(node, 1, 1, 2) for node in LABELS])
        await self.ask([Survey(MOTE, 1, 2)])

    async def send_welcome(self, welcome: Welcome) -> Hello:
        self.sent, self._deliveries = [], 0
        return await self.session.welcome(welcome._replace(session=self.session.number))

    async def end(self) -> Sequence[float]:
        """End the run, check the mote's counts and bytes, and return its ledger."""
        self._agents.clear()
        tally, meter = await self.session.end(), self.meter
        if meter.total_j > self.welcome.battery_j * (1 + ROUNDING):
            raise TrialFailed(
                f"spent {meter.total_j:.6f} J with a battery of {self.welcome.battery_j:g} J. "
                "A Delivery counts unless it is answered with Missed"
            )
        if (tally.sent, tally.heard) != (len(self.sent), self._deliveries):
            raise TrialFailed(
                f"counted {tally.sent} frames sent and {tally.heard} heard since its Welcome, "
                f"for {len(self.sent)} and {self._deliveries}"
            )
        if not meter.agrees(tally.spent_j):
            raise TrialFailed(f"booked {sum(tally.spent_j):.6f} J in all, and spent {meter.total_j:.6f} J")
        for piece in (await self.session.read_flash()).all_pieces():
            if piece.data != bytes_of(piece.label)[piece.start : piece.span.end]:
                raise TrialFailed(f"holds wrong bytes of block {piece.label.block}")
        return tally.spent_j

    # Orders

    async def ask(self, orders: Sequence[Order]) -> None:
        """Give the orders of one step, of which one is the mote's, and wait for its answer."""
        (own,) = (order for order in orders if order.node == MOTE)
        self.step = own.step
        self.session.tell(own)
        for order in orders:
            if order is not own:
                self._agents[order.node].on_order(self.session.now(), ORDERS.encode(order))
        self.session.wake()
        await self.session.until(
            lambda: any(
                report[1:3] == own[1:3] for report in self.session.reports if type(report) is not Hello
            ),
            f"answer {type(own).__name__}",
            own,
        )

    async def open_epoch(self) -> None:
        self.epoch += 1
        await self.ask([Survey(node, self.epoch, 1) for node in LABELS])

    async def prepare_election(self, walk: Transfer) -> None:
        """Only the walk's first node is eligible."""
        ballots = {
            node: [Ballot(0, position, before, after, not position, 0.0, 0.0)]
            for node, position, before, after in walk.places()
        }
        await self._prepare([Elect(*self._head(node, own), tuple(own)) for node, own in ballots.items()])

    async def prepare(self, *transfers: Transfer, failing: bool = False) -> None:
        """Open an epoch and give out the legs. A token goes alone, and after its election."""
        await self.open_epoch()
        if transfers[0].token:
            self.meter.tokens.add((self.epoch, 0))
            await self.prepare_election(transfers[0])
            await self.start()
            await self.finish()
        if failing:
            self.allow_failure()
        legs = defaultdict(list)
        for number, transfer in enumerate(transfers):
            for node, *place in transfer.places():
                legs[node].append(transfer.leg(number, *place))
        await self._prepare(
            [Carry(*self._head(node, own), CHUNK_BYTES, WINDOW, tuple(own)) for node, own in legs.items()]
        )

    def allow_failure(self) -> None:
        self.session.validator.failing_epochs.add(self.epoch)

    async def start(self) -> None:
        await self.ask([Start(node, self.epoch, self.step + 1) for node in self._workers])

    async def finish(self) -> None:
        step, agents = (self.epoch, self.step), set(self._workers) - {MOTE}
        await self.follow(lambda: self._is_done() and all(self._done.get(node) == step for node in agents))

    async def follow(self, condition: Callable[[], object], duty: str = "finish its work") -> None:
        """Ask for progress, as the coordinator does, until the condition holds."""
        await self.session.until(condition, duty, Start(MOTE, self.epoch, self.step))

    async def carry(self, *transfers: Transfer) -> None:
        await self.prepare(*transfers)
        await self.start()
        await self.finish()

    async def carry_in_vain(self, transfer: Transfer, cause: str) -> None:
        """The mote must report that this work has failed. `cause` completes "although ..."."""
        await self.prepare(transfer, failing=True)
        await self.start()
        await self.follow(lambda: self.failure or self._is_done(), f"report a failure, although {cause},")
        await self.session.expect(lambda: self.failure, lambda: f"reported no failure, although {cause}")

    @property
    def failure(self) -> Progress | None:
        """The mote's last report of one in this epoch."""
        return next((report for report in reversed(self._progress()) if report.failed), None)

    def _is_done(self) -> bool:
        return any(report.done and report.step == self.step for report in self._progress())

    def _progress(self) -> list[Progress]:
        return [r for r in self.session.reports if isinstance(r, Progress) and r.epoch == self.epoch]

    def _head(self, node: int, places: Sequence[Place]) -> tuple[int, int, int, tuple[Peer, ...]]:
        others = sorted({other for place in places for other in (place.before, place.after) if other})
        tries = self.tries if node == MOTE else AMPLE_TRIES
        return node, self.epoch, self.step + 1, tuple(Peer(other, LINK_M, tries) for other in others)

    async def _prepare(self, orders: Sequence[Order]) -> None:
        self._workers = [order.node for order in orders]
        await self.ask(orders)

    # Frames

    def resume(self) -> None:
        """Let the withheld frames arrive, and all from now on."""
        withheld, self.withheld, self.withhold = self.withheld, [], lambda frame: False
        for frame in withheld:
            self._route(frame)
        self.session.wake()

    def deliver(self, frame: Frame, stray: bool = False, corrupt: bool = False) -> None:
        """Have the mote hear a frame. A `stray` one has no place in its work."""
        data = bytearray(encode_frame(frame))
        data[-1] ^= corrupt
        in_vain = stray or corrupt or frame.epoch != self.epoch
        self.meter.count(None if in_vain else frame, len(data), ENERGY.receive_j(1))
        self._deliveries += 1
        self.heard.append(frame)
        self.session.tell(Delivery(bytes(data), (Hearer(MOTE, LINK_M),)))

    def _on_sent(self, frame: Frame, data: bytes) -> None:
        self.sent.append(frame)
        self.meter.count(frame, len(data), ENERGY.send_j(1, LINK_M if frame.dst else RANGE_M))
        self._route(frame)

    def _on_missed(self, missed: Missed) -> None:
        self.meter.total_j -= ENERGY.receive_j(missed.size)

    def _route(self, frame: Frame) -> None:
        if self.withhold(frame):
            self.withheld.append(frame)
        elif frame.dst in self._agents:
            self._agents[frame.dst].on_frame(self.session.now(), encode_frame(frame), LINK_M)
        elif frame.src != MOTE:
            self.deliver(frame)

    def _pump(self, now: float) -> None:
        for address, agent in self._agents.items():
            if self._wake_at.get(address, now) <= now:
                agent.on_timer(now)
        while ready := [agent for agent in self._agents.values() if agent.has_effects]:
            agent = ready[0]
            effects = agent.take(now)
            self._wake_at[agent.address] = effects.wake_at
            for data in effects.frames:
                self._route(decode_frame(data))
            for report in map(REPORTS.decode, effects.reports):
                if isinstance(report, Progress) and report.done:
                    self._done[agent.address] = (report.epoch, report.step)


Script = Callable[[Network], Awaitable[None]]


async def run_script(
    script: Script, uplink: Uplink, path: Path, process: MoteProcess, tell_user: Callable[[str], None]
) -> list[str]:
    """Return what the mote got wrong. The folder gets every message to and from it."""
    path.mkdir(parents=True)
    with (path / "messages.txt").open("w", encoding="utf-8") as log, failures_explained():
        session = Session(uplink, process, log)
        network = Network(session, tell_user)
        try:
            await session.run(lambda: script(network))
        except TrialFailed as failure:
            return [str(failure)]
    return []
