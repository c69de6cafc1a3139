"""The medium's end of its stream to each host and to the coordinator."""

import logging
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from coordinator.mission.events import EVENTS, Rested
from motewalk.inputs.settings import first_flash, mission_config, mission_on_mote, node_configs
from motewalk.record.records import Rebased
from motewalk.runs.mqtt.endpoint import Endpoint
from motewalk.runs.mqtt.forwarder import Forwarder
from motewalk.runs.mqtt.run_state import RunState
from motewalk.runs.mqtt.service_settings import (
    CoordinatorSettings,
    HostSettings,
    write_settings,
)
from node_agent.runtime.blame import Blame, RaisedElsewhere
from node_agent.runtime.mqtt.service import Refusal, new_session
from node_agent.runtime.mqtt.signals import (
    SIGNALS,
    STEPS,
    Arrive,
    Begin,
    HandOver,
    Image,
    Opened,
    Ping,
    Planning,
    Refuse,
    Setup,
    Timeout,
    join_image,
    split_image,
)
from node_agent.runtime.mqtt.stream import Stream
from node_agent.runtime.mqtt.topics import COORDINATOR, Topics
from node_agent.runtime.notes import NOTES, Finish, Injection, Ledger, Missed
from node_agent.runtime.steps import COORDINATOR as COORDINATOR_NODE
from node_agent.store.storage import FlashImage
from node_agent.wire import Family, WireError

log = logging.getLogger(__name__)
_FROM_HOSTS: Family[Any] = Family(NOTES.by_kind | EVENTS.by_kind | SIGNALS.by_kind)
_FROM_COORDINATOR: Family[Any] = Family(EVENTS.by_kind | SIGNALS.by_kind)


class StreamEndpoint(Endpoint):
    """A service at the other end of a stream."""

    def __init__(self, state: RunState, forwarder: Forwarder, name: str, nodes: frozenset[int]) -> None:
        super().__init__(state, forwarder, name, nodes)
        self.stream = Stream(new_session(), size=state.message_size)
        self.send = self.stream.send
        self.configured = self.started = self.planning = False
        self.failure: Exception | None = None  # raised by users' code in the service's process
        self.timeout: Timeout | None = None  # one that the service waits to have returned
        self._stepping = False  # it has sent only outputs, and the next steps will acknowledge them

    @property
    def heard_at(self) -> float:
        return self.stream.heard_at

    @property
    def wake_at(self) -> float:
        return self.stream.wake_at

    @property
    def gone(self) -> bool:
        return self.dismissed and self.stream.confirmed == self.stream.queued

    def receive(self, now: float, topic: str, payload: bytes) -> None:
        items = self.stream.receive(now, payload)
        if self.stream.opened:
            self.stream.opened = self.configured = self.ready = self.planning = False
            if self.dismissed:
                self.dismiss()
        self._stepping = len(items) == 1 and type(items[0]) is tuple and items[0][:1] == (STEPS,)
        if not self.closed:
            self.on_items(now, items)

    def take(self, now: float, topics: Topics) -> Iterator[tuple[str, bytes]]:
        return ((topics.rx(self.name), batch) for batch in self.stream.take(now, prompt=not self._stepping))

    def begin(self, now: float) -> None:
        """Start it on the real clock, once all services have joined."""
        raise NotImplementedError

    def finish(self) -> None:
        self.signal(Finish(confirmed=False))

    def dismiss(self) -> None:
        self.dismissed = True
        self.send(SIGNALS.flatten(Finish(confirmed=True)))

    def signal(self, signal: Any) -> None:
        """A service that has not been set up learns with its `Setup` how things stand."""
        if self.configured:
            self.send(SIGNALS.flatten(signal))

    def on_items(self, now: float, items: Sequence[Any]) -> None:
        raise NotImplementedError

    def read(self, family: Family[Any], item: Any) -> Any:
        """The message in an item. None for junk, and for those that every service sends and this handles."""
        if type(item) is tuple and item[:1] == (STEPS,):
            self.moved += 1
            self.forwarder.on_outputs(self, item[1])
            return None
        try:
            message = family.read(item)
        except WireError:
            self.state.monitor.medium.junk += 1
            return None
        if isinstance(message, Blame | Refuse):
            self.failure = RaisedElsewhere(message) if isinstance(message, Blame) else Refusal(message.reason)
        elif isinstance(message, Planning):
            self.planning = message.busy
        elif isinstance(message, Timeout):
            self.timeout = message
        else:
            return message
        return None

    def setup(self, settings: HostSettings | CoordinatorSettings, injections: Sequence[Injection]) -> None:
        state, self.configured = self.state, True
        outage_s = float(state.world.scenario.mission.outage_s)
        self.signal(
            Setup(
                state.catalogue,
                outage_s,
                write_settings(settings),
                tuple(injections),
                state.checkpoint.virtual,
            )
        )
        if state.checkpoint.ending:
            self.finish()


class CoordinatorEndpoint(StreamEndpoint):
    def __init__(self, state: RunState, forwarder: Forwarder) -> None:
        super().__init__(state, forwarder, COORDINATOR, frozenset([COORDINATOR_NODE]))
        self.absent: frozenset[int] = frozenset()  # at the mission's last rest

    def on_items(self, now: float, items: Sequence[Any]) -> None:
        state = self.state
        for item in items:
            match message := self.read(_FROM_COORDINATOR, item):
                case Arrive():
                    self.forwarder.meet(self, self._meet)
                case Opened():
                    state.checkpoint.epoch = message.epoch
                    state.save_checkpoint()
                case _ if type(message) in EVENTS.kind_of:
                    state.monitor.on_event(now, message)
                    if isinstance(message, Rested):
                        self.absent = frozenset(message.absent)

    def begin(self, now: float) -> None:
        self.started = True
        self.signal(self._current_state())

    def finish(self) -> None:
        super().finish()
        self.finished = True

    def _current_state(self) -> Injection:
        down = self.state.monitor.faults.coordinator_is_down
        return Injection(COORDINATOR_NODE, "crash" if down else "boot", 0.0)

    def _meet(self) -> None:
        state = self.state
        if state.world.has_coordinator:
            self.note_arrival()
        self.ready = True
        config = mission_config(state.world, state.checkpoint.virtual, state.checkpoint.until)
        settings = CoordinatorSettings(config, state.hosts | state.motes, state.checkpoint.epoch)
        self.setup(settings, [self._current_state()] if self.started else [])


class HostEndpoint(StreamEndpoint):
    def __init__(self, state: RunState, forwarder: Forwarder, name: str, nodes: frozenset[int]) -> None:
        super().__init__(state, forwarder, name, nodes)
        self._meter_at_meeting: dict[int, float] = {}  # for nodes whose ledger is still to come
        self._final: dict[int, Ledger] = {}
        self._images: dict[int, FlashImage] | None = None  # while it hands its flash over
        self._pings = 0
        self._queued_at_ping = 0

    def begin(self, now: float) -> None:
        self.started = True
        self.signal(Begin(now - self.state.monitor.began_at))

    def ping(self, even_if_idle: bool) -> int:
        if self.configured and (even_if_idle or self.stream.queued > self._queued_at_ping):
            self._pings += 1
            self.signal(Ping(self._pings))
            self._queued_at_ping = self.stream.queued
        return self._pings

    def on_items(self, now: float, items: Sequence[Any]) -> None:
        frames: list[bytes] = []
        for item in items:
            if type(item) is bytes:
                frames.append(item)
                continue
            if frames:
                self.forwarder.carry(now, frames, self.nodes)
                frames = []
            self._on_message(now, self.read(_FROM_HOSTS, item))
        if frames:
            self.forwarder.carry(now, frames, self.nodes)

    def finish(self) -> None:
        self._final = {}
        self._images = None if self.state.folder.flash_file(self.name).exists() else {}
        if self._images is not None:
            self.signal(HandOver())
        super().finish()
        self.finished |= self.configured and not self.nodes

    def _on_message(self, now: float, message: Any) -> None:
        monitor = self.state.monitor
        if isinstance(message, Arrive):
            self.forwarder.meet(self, partial(self._meet, now, message.flash_of))
        elif isinstance(message, Ping):
            self._answered_ping = message.number
        elif type(message) in EVENTS.kind_of:
            if traced := monitor.for_trace(message):
                self.forwarder.note(now, traced)
            monitor.follow(now, traced or message)
        elif getattr(message, "node", None) not in self.nodes:
            monitor.medium.junk += message is not None
        elif isinstance(message, Image) and self._images is not None:
            join_image(self._images, message)
            self.moved += 1
        elif isinstance(message, Missed):
            monitor.medium.unmeter(message)
            self.forwarder.note(now, message)
        elif isinstance(message, Ledger):
            self._on_ledger(now, message)
        elif type(message) in NOTES.kind_of:
            self.forwarder.note(now, message)

    def _meet(self, now: float, flash_of: str) -> None:
        state, roster = self.state, self.state.world.roster
        if refusal := self._refusal(flash_of):
            log.warning("medium: refused %s", refusal)
            self.send(SIGNALS.flatten(Refuse(refusal)))
            return
        self.note_arrival()
        self.forwarder.forget(self.nodes)
        self._answered_ping = self._pings
        self._meter_at_meeting = {node: state.monitor.medium.meter_j[node] for node in self.nodes}
        self.ready = not self.nodes
        motes = [roster.motes[node - 1] for node in sorted(self.nodes)]
        for mote in () if flash_of else motes:
            for item, size in split_image(mote.address, first_flash(roster, mote)):
                self.send(item, size)
        configs = node_configs(state.world, motes, state.checkpoint.virtual)
        injections = [
            injection
            for injection in state.monitor.faults.standing_injections()
            if injection.node in self.nodes
        ]
        batteries_j = [float(mote.battery_j) for mote in motes]
        mission = mission_on_mote(state.world, state.checkpoint.virtual)
        self.setup(HostSettings(configs, batteries_j, state.world.code.name("protocol"), mission), injections)
        meshed = state.world.scenario.control.has_mesh
        if meshed and state.monitor.phase and not (state.checkpoint.virtual or state.checkpoint.ending):
            self._reboot(injections)
        if self.started and not state.checkpoint.ending:
            self.begin(now)

    def _reboot(self, standing: Sequence[Injection]) -> None:
        """Reboot its nodes: the medium has missed their reports, and resting nodes do not repeat them."""
        crashed = {node for node, action, _ in standing if action == "crash"}
        for node in sorted(self.nodes - crashed):
            self.signal(Injection(node, "crash", 0.0))
            self.signal(Injection(node, "boot", 0.0))
            if Injection(node, "pause", 0.0) in standing:
                self.signal(Injection(node, "pause", 0.0))

    def _refusal(self, flash_of: str) -> str:
        if flash_of not in ("", self.state.checkpoint.run):
            return f"{self.name} has the flash of another run. Remove that file, or give it another --flash"
        if not flash_of and (self.state.checkpoint.epoch or self.state.monitor.phase):
            return f"{self.name} has come back without its flash. Give it the --flash that it had before"
        return ""

    def _on_ledger(self, now: float, ledger: Ledger) -> None:
        state = self.state
        if ledger.final:
            self._final[ledger.node] = ledger
            if state.checkpoint.ending and len(self._final) == len(self.nodes):
                if self._images is not None:
                    state.folder.write_flash(self.name, state.catalogue, self._images)
                for final in self._final.values():
                    self.forwarder.note(now, final)
                self.finished = True
        elif ledger.node in self._meter_at_meeting:
            self.forwarder.note(now, ledger)
            spent_j, meter_j = sum(ledger.spent_j), self._meter_at_meeting.pop(ledger.node)
            if not math.isclose(spent_j, meter_j, rel_tol=1e-11):
                state.monitor.medium.meter_j[ledger.node] += spent_j - meter_j
                self.forwarder.note(now, Rebased(ledger.node, spent_j - meter_j))
            self.ready = not self._meter_at_meeting
