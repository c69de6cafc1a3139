"""The mission's line to the nodes: epochs and steps, who is answering, and the effects that result.

The mission itself is a generator. It yields what it waits for, and `Dispatch` resumes it.
"""

import math
from collections.abc import Callable, Collection, Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from coordinator.mission.config import MissionConfig
from coordinator.mission.events import NEXT_PHASES, PHASES, Counted, Event, Noticed, PhaseBegan
from coordinator.mission.execution.exchange import Exchange, Watch
from node_agent.control import ORDERS, REPORTS, Alert, Carry, Elect, Hello, Order, Report, Start
from node_agent.net.damping import Damping
from node_agent.wire import WireError

T = TypeVar("T")
HOLD_PATIENCES = 4  # how long an attempt waits for nodes that are held out


class Halt(Exception):
    """The phase that the user asked for is over."""


@dataclass(frozen=True, slots=True)
class Pause:
    duration_s: float
    light: bool = False  # news from the field, or the end of a hold, ends it early


Job = Callable[[], None]
Script = Generator[Exchange | Pause | Job, None, T]


class Effects(NamedTuple):
    """The epoch must be durable before the orders go out, so that a restart never uses it twice."""

    epoch: int
    events: list[Event]
    orders: list[tuple[int, bytes]]
    wake_at: float
    job: Job | None  # a long computation: call it, on any thread, and then `on_job_done`


class Dispatch:
    def __init__(self, config: MissionConfig, epoch: int) -> None:
        self.config = config
        self.epoch = epoch
        self.step = 0
        self.phase = ""
        self.held_since = math.inf  # when this attempt first waited for nodes that are held out
        self.members: Collection[int] = range(1, config.nodes + 1)  # those that an order can reach
        self.absent: set[int] = set()
        self.damping = Damping()
        self.now = 0.0  # when the mission was last resumed
        self.disturbed = False  # the field is not as the last discovery left it
        self.dropped = 0  # reports that could not be read
        self._highest_epoch = epoch
        self._trip_s = 0.0
        self._events: list[Event] = []
        self._orders: list[tuple[int, bytes]] = []
        self._job: Job | None = None
        self._traffic = [0, 0]  # messages and bytes
        self._awaited: Exchange | Pause = Pause(math.inf)
        self._pause_ends_at = math.inf

    # For the runtime

    def start(self, now: float, script: Script[None]) -> None:
        self._script = script
        self._resume(now)

    def on_report(self, now: float, data: bytes, senders: range | frozenset[int] | None = None) -> None:
        """Take a node's report. `senders` are the nodes that it may be from, if not all."""
        self._traffic[0] += 1
        self._traffic[1] += len(data)
        try:
            report = REPORTS.decode(data)
        except WireError:
            self.dropped += 1
            return
        if report.node not in (self.members if senders is None else senders):
            self.dropped += 1
            return
        self._take_report(now, report)
        self._resume_if_over(now)

    def on_members(self, now: float, hellos: Sequence[Report]) -> None:
        """On a mote: a new tree reaches just these nodes. What was on its way over the old one is lost."""
        before, self.members = set(self.members), {hello.node for hello in hellos}
        exchange, gone = self._exchange, before - self.members
        self.disturbed |= before != self.members
        self._note_silence(gone)
        for hello in hellos:
            self._take_report(now, hello)
        if exchange:
            for node in sorted(gone):
                exchange.on_reboot(now, node)
            exchange.begin(now)
            self._orders = list(exchange.pending.items())
        self._resume_if_over(now)

    def on_call(self, now: float) -> None:
        """On a mote: look at the field again."""
        self.disturbed = True
        self._resume_if_over(now)

    def on_timer(self, now: float) -> None:
        awaited = self._awaited
        if now < self._wake_at():
            return
        if isinstance(awaited, Exchange) and awaited.repeats(now):
            self._orders += awaited.pending.items()
        else:
            self._resume(now)

    def on_job_done(self, now: float) -> None:
        self._resume(now)

    def take(self) -> Effects:
        effects = Effects(self.epoch, self._events, self._orders, self._wake_at(), self._job)
        for _, order in self._orders:
            self._traffic[0] += 1
            self._traffic[1] += len(order)
        self._events, self._orders, self._job = [], [], None
        return effects

    # For the mission

    @property
    def left_out(self) -> tuple[int, ...]:
        return tuple(sorted(self.absent | self.damping.held))

    def open_epoch(self) -> None:
        self._highest_epoch = self.epoch = epoch_after(self._highest_epoch, self.config.mote)
        self.step = 0
        self.damping.release(self.now)

    def next_step(self) -> tuple[int, int]:
        self.step += 1
        return self.epoch, self.step

    def ask(self, orders: Sequence[Order]) -> Script[Exchange]:
        """Send the orders of one step. Nodes that never answer become absent. Held ones get none."""
        orders = [o for o in orders if o.node in self.members and o.node not in self.damping.held]
        exchange = Exchange(_encode(orders), self.config.timing, self._trip_s, frozenset(self.absent))
        if orders:
            yield exchange
        self._trip_s = exchange.trip_s
        self._note_silence(set(exchange.pending))
        return exchange

    def carry_out(self, orders: Sequence[Elect | Carry]) -> Script[Exchange]:
        """Prepare the nodes, start them together and follow their work. Chunks never outrun an order."""
        prepared = yield from self.ask(orders)
        if len(prepared.answers) < len(orders):
            prepared.troubled = True
            return prepared
        step = self.next_step()
        starts = [Start(order.node, *step) for order in orders]
        peers = {order.node: order.peers for order in orders}
        watch = Watch(_encode(starts), self.config.timing, self._trip_s, peers)
        yield watch
        watch.troubled |= bool(watch.pending)
        return watch

    def compute(self, work: Callable[[], T]) -> Script[T]:
        """Have the runtime do long work, so that its connections stay alive meanwhile."""
        results: list[T] = []
        yield lambda: results.append(work())
        return results[0]

    def await_held(self, patiences: int) -> Script[bool]:
        """Give nodes that are held out the chance to stay up, and answer whether to look again."""
        if not self.damping.held:
            return False
        self.held_since = min(self.held_since, self.now)
        until = self.held_since + patiences * self.config.timing.patience_s
        if max(self.now, self.damping.next_release_at) >= until:
            return False
        yield Pause(0 if self.disturbed else until - self.now, light=True)
        return self.disturbed or self.damping.next_release_at <= self.now

    def enter(self, phase: str) -> None:
        if phase == self.phase:
            return
        self.tell(Counted(self.epoch, self._traffic[0], self._traffic[1], self.dropped))
        self._traffic, self.dropped = [0, 0], 0
        if self.config.until and PHASES.index(phase) > PHASES.index(self.config.until):
            raise Halt
        assert phase in NEXT_PHASES[self.phase], (self.phase, phase)
        self.phase = phase
        self.tell(PhaseBegan(self.epoch, phase))

    def tell(self, event: Event) -> None:
        self._events.append(event)

    def notice(self, notice: str, nodes: Iterable[int] = ()) -> None:
        self.tell(Noticed(self.epoch, notice, tuple(sorted(nodes))))

    @property
    def _exchange(self) -> Exchange | None:
        return self._awaited if isinstance(self._awaited, Exchange) else None

    def _take_report(self, now: float, report: Report) -> None:
        exchange = self._exchange
        if report.node in self.damping.held:
            if isinstance(report, Hello) and report.booted:
                self._on_flap(now, report.node, exchange)
            return
        if report.node in self.absent:
            self.absent.remove(report.node)
            self.notice("returned", [report.node])
            self.disturbed |= exchange is None or report.node not in exchange.pending
            self._on_flap(now, report.node, exchange)
            if isinstance(exchange, Watch) and report.node not in self.damping.held:
                exchange.on_return()
        if isinstance(report, Alert):
            self.disturbed = True
        elif isinstance(report, Hello):
            self._on_hello(now, report, exchange)
        elif exchange and (report.epoch, report.step) == (self.epoch, self.step):
            exchange.on_answer(now, report)

    def _note_silence(self, nodes: set[int]) -> None:
        if silent := nodes - self.absent:
            self.notice("silent", silent)
            self.absent |= silent

    def _on_hello(self, now: float, hello: Hello, exchange: Exchange | None) -> None:
        if hello.epoch > self._highest_epoch:
            self.notice("epoch-raised", [hello.node])
            self._highest_epoch = hello.epoch
        elif self.epoch and hello.epoch == self.epoch and hello.booted:
            self.notice("rebooted", [hello.node])
            self._on_flap(now, hello.node, exchange)
        elif self.epoch and hello.epoch <= self.epoch:
            return
        self.disturbed = True
        if exchange:
            exchange.on_reboot(now, hello.node)

    def _on_flap(self, now: float, node: int, exchange: Exchange | None) -> None:
        at_work = isinstance(exchange, Watch) and node in exchange.pending
        if self.damping.on_flap(now, self.epoch, node, at_work):
            self.notice("held-out", [node])
            self.disturbed = True
            if exchange:
                exchange.on_reboot(now, node)

    def _wake_at(self) -> float:
        if isinstance(self._awaited, Exchange):
            return self._awaited.deadline
        return min(self._pause_ends_at, self.damping.next_release_at if self._awaited.light else math.inf)

    def _resume_if_over(self, now: float) -> None:
        awaited = self._awaited
        over = not awaited.pending if isinstance(awaited, Exchange) else awaited.light and self.disturbed
        if over:
            self._resume(now)

    def _resume(self, now: float) -> None:
        self.now = now
        awaited = next(self._script, Pause(math.inf))
        if callable(awaited):
            self._job, awaited = awaited, Pause(math.inf)
        self._awaited = awaited
        if isinstance(awaited, Pause):
            self._pause_ends_at = now + awaited.duration_s
        else:
            awaited.begin(now)
            self._orders += awaited.pending.items()


def epoch_after(highest: int, mote: int) -> int:
    """Coordinators in different parts must never use the same epoch, and none knows how many there are.

    So the epochs are laid out in rows of 1, 2, 3, ..., and the k-th of each row belongs to the one on node k.
    """
    if not mote:
        return highest + 1
    row = max(mote, math.isqrt(2 * highest))
    while (epoch := row * (row - 1) // 2 + mote) <= highest:
        row += 1
    return epoch


def _encode(orders: Sequence[Order]) -> dict[int, bytes]:
    return {order.node: ORDERS.encode(order) for order in orders}
