"""One node's share of the mesh: it turns frames and time into the events of `states.py`, and acts on them.

In each *epoch* the nodes of a connected part advertise, agree on their links, elect a root and grow a tree.
A boot or a broken link opens a higher one, which spreads by its adverts and ends all earlier work.

While there is work, a node pings the silent neighbours that it waits for. At rest it sends nothing. It sets
a timer only if the root has asked for another epoch, or if it has heard a node that is not in its tree.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection
from typing import Any

from node_agent.config import NodeConfig
from node_agent.events import Noticed, PhaseBegan, Standing
from node_agent.frames import Advert, Fragment, Got
from node_agent.mesh.adverts import Adverts
from node_agent.mesh.links import Links
from node_agent.mesh.messages import UPKEEP, Greet, Nominate, Rest, Route, Tally, Wake, Wave
from node_agent.mesh.states import AT_REST, DISCOVERING, EPOCH_ENDING, IN_TREE, TRANSITIONS, Event, State
from node_agent.mesh.tree import Tree
from node_agent.mesh.waves import Waves
from node_agent.net.damping import Damping
from node_agent.net.radio import Radio
from node_agent.policy.damping import BREAKS_TO_BAR, is_barred
from node_agent.policy.retries import pause_s
from node_agent.wire import Family, WireError, unpack

NAMED, ELIGIBLE, UNFIT = 0, 1, 127  # tiers: the lowest is elected
FIRST_PAUSE_SLOTS = 8
LEAST_WATCH_SLOTS = 8


class Control:
    """What runs on the mesh. It overrides the events that it needs. Its messages have kinds from 16 up."""

    messages: Family[Any]
    sparse = False  # a tree of short links will do, which is cheaper to elect and grow

    def tier(self, neighbours: int) -> int:
        """How it ranks as a root, unless it is named."""
        return ELIGIBLE

    def on_epoch(self, epoch: int, after_rest: bool) -> None:
        """Drop all work, and store `epoch` durably: a node must never take part in one twice."""

    def on_message(self, sender: int, message: Any) -> None: ...
    def on_wave(self, message: Any) -> None: ...
    def on_tree(self) -> None:
        """At the root: every node of the part has its parent."""

    def on_tally(self, tally: Tally) -> None:
        """At the root: a wave is over."""

    def on_wake(self) -> None:
        """At the root: a node has new work."""


class Mesh:
    # Each epoch has its own.
    _adverts: Adverts
    links: Links
    waves: Waves
    tree: Tree

    def __init__(
        self, config: NodeConfig, radio: Radio, control: Control, tell: Callable[[Any], None]
    ) -> None:
        self.epoch = 0
        self.state = State.RESTING
        self.dropped = 0  # batches that could not be read
        self._config, self._radio, self._control, self._tell = config, radio, control, tell
        self._address = config.address
        # The epochs of nodes outside the tree, each with the last moment to join it and still measure links.
        self._outside: dict[int, tuple[int, float]] = {}
        self._retired_j = -math.inf  # the battery with which it gave up

    def boot(self, now: float, last_epoch: int) -> None:
        self._pauses = last_epoch.bit_length()  # or each reboot would bring the short pauses back
        self._open(now, last_epoch + 1)

    # For the control

    @property
    def is_root(self) -> bool:
        return self.state in IN_TREE and self.tree.root == self._address

    @property
    def resting(self) -> bool:
        return self.state in AT_REST

    def leave_rest(self) -> None:
        self._fire(Event.WORK_FOUND)

    def send(self, neighbour: int, message: Any) -> None:
        """Outside of any wave."""
        self.leave_rest()
        self.links.post(neighbour, self._control.messages.flatten(message))

    def send_in_wave(self, neighbour: int, message: Any, latest: bool = False) -> None:
        """The wave lasts until the message, and all that it causes, has been handled."""
        self.waves.send(neighbour, self._control.messages.flatten(message), latest)

    def launch(self, message: Any) -> None:
        """At the root, while no wave is under way."""
        self.leave_rest()
        self.waves.launch(self._control.messages.encode(message), sorted(self.tree.children))
        self._control.on_wave(message)

    def rest(self, again: bool) -> None:
        """At the root. With `again`, a new epoch follows after a pause that doubles each time."""
        if self._fire(Event.REST_ORDERED):
            for child in sorted(self.tree.children):
                self.links.post(child, UPKEEP.flatten(Rest(again)))
            self._again = again
            self._rest_ends_at: float | None = None  # set at the next `pump`

    def wake(self) -> None:
        """Tell the root that there is new work. A tree that is still growing needs no telling."""
        if self.is_root:
            self.leave_rest()
            self._control.on_wake()
        elif self.tree.parent and self._fire(Event.PARENT_CALLED):
            self.links.post(self.tree.parent, UPKEEP.flatten(Wake()))

    def reopen(self, broken: Collection[int] = ()) -> None:
        """Open a new epoch at the next `pump`, having given up on the `broken` neighbours."""
        self._fire(Event.EPOCH_DUE)
        for neighbour in broken:
            self._notice("link-broken", neighbour)
            self._breaks[neighbour] += 1
            if self._breaks[neighbour] == BREAKS_TO_BAR and not self.resting:
                self._notice("link-barred", neighbour)

    def retire(self) -> None:
        """Stay out of every tree until the battery is recharged."""
        self._retired_j = self._radio.ledger.battery_j
        self.reopen()

    # For the node

    def on_advert(self, now: float, advert: Advert, length_m: float) -> None:
        if self._retired:
            return
        sender = advert.src
        if advert.epoch != self.epoch and self._follows(advert):
            self._join(now, advert)
        is_unknown = sender not in self._adverts.heard
        if advert.epoch == self.epoch:
            self._adverts.on_advert(now, advert, length_m)
            if self.state is State.LISTENING:
                self._missed.discard(sender)
            elif is_unknown and (advert.opens or self.resting):  # another part has reached the same number
                self._miss(sender)
        elif advert.epoch > self.epoch or (is_unknown and sender != self._joined):
            self._outside[sender] = (advert.epoch, self._adverts.in_time_until(now, advert))
            self._miss(sender)

    def on_frame(self, now: float, frame: Fragment | Got, length_m: float) -> None:
        if frame.epoch != self.epoch or frame.dst != self._address or not frame.src or self._retired:
            return
        channel = self.links.channel(frame.src, length_m)
        if channel.link.broken:
            return  # getting no answer, the other end will give up too
        if isinstance(frame, Got):
            if channel.on_got(now, frame) and frame.owes:
                self.waves.book(frame.src, 1)
        elif (batch := channel.on_fragment(now, frame)) is not None:
            for message in self._read(batch):
                self._handle(frame.src, message)
            channel.acknowledge(self.waves.engage(frame.src))

    def pump(self, now: float) -> None:
        self._advance(now)
        self._watch(now)
        for channel in self.links.channels.values():
            channel.pump(now)
        if broken := [at for at in self.links.agreed if self.links.channels[at].link.broken]:
            self.reopen(broken)
        if self.resting and self.state is not State.RECHECKING:
            self._pause(now)
        if self.state in EPOCH_ENDING:
            highest = max([self.epoch, *(epoch for epoch, _ in self._outside.values())])
            self._open(now, highest + 1, probing=self.resting or self._adverts.probing)
            self.pump(now)
        elif self.state is State.GREETING and self.links.settle():
            if self.links.has_gap:
                self._sparse = False
                self._open(now, self.epoch + 1, probing=True)
            else:
                self._fire(Event.LINKS_AGREED)
                self.tree.stand()
            self.pump(now)

    def _fire(self, event: Event) -> bool:
        """Follow the table of transitions, and say whether the present state takes the event."""
        following = TRANSITIONS[self.state].get(event)
        if following is None:
            return False
        if self.resting and following not in AT_REST:
            self._tell(Standing(self.epoch, self._address, False, True))
        self.state = following
        return True

    def _notice(self, notice: str, *neighbour: int) -> None:
        self._tell(Noticed(self.epoch, notice, (self._address, *neighbour)))

    # Epochs

    @property
    def _retired(self) -> bool:
        return self._radio.ledger.battery_j <= self._retired_j

    def _is_left_out(self, neighbour: int) -> bool:
        return neighbour in self._damping.held or is_barred(self._breaks[neighbour])

    def _follows(self, advert: Advert) -> bool:
        """A node outside the tree must not interrupt work: if it hears nobody, it advertises for ever."""
        is_member = advert.src in self.links.agreed
        if advert.epoch < self.epoch:
            return self.resting and not is_member
        return self.resting or is_member or (self.state in DISCOVERING and not self._is_left_out(advert.src))

    def _join(self, now: float, advert: Advert) -> None:
        """Open a neighbour's epoch, or a higher one for it to join if it is behind."""
        # Time stands still for the damping: a flap counts, and a hold lasts, until the next rest.
        if advert.opens and self._damping.on_flap(0.0, advert.epoch, advert.src, False) and not self.resting:
            self._notice("held-out", advert.src)
        probing = advert.total > self._config.mesh.beacons
        self._open(now, max(advert.epoch, self.epoch + 1), advert.epoch < self.epoch, probing)
        self._joined = advert.src

    def _open(self, now: float, epoch: int, opens: bool = True, probing: bool = False) -> None:
        self.epoch, after_rest = epoch, self.resting
        if after_rest:  # what was at fault may have mended
            self._damping = Damping()
            self._breaks: Counter[int] = Counter()
            self._sparse = self._control.sparse
            # An epoch that probes from the start is one after work was left undone, and needs every link.
            self._avoids_weak = not probing and self._config.mesh.probe_beacons > 0
        self._fire(Event.EPOCH_OPENED)
        if opens:
            self._tell(PhaseBegan(epoch, "discover"))
        self._adverts = Adverts(self._radio, self._config, now, epoch, opens, probing)
        self.links = Links(self._radio, self._config, epoch, self._breaks)
        self.waves = Waves(self.links)
        self.tree = Tree(self._address, self.links, self.waves)
        self._outside = {
            node: (its_epoch, until)
            for node, (its_epoch, until) in self._outside.items()
            if its_epoch > epoch or (its_epoch == epoch and until < now)
        }
        self._missed = set(self._outside)  # heard, but not in time for this epoch
        self._joined = 0  # the neighbour whose advert made it open this epoch
        self.awaited: set[int] = set()  # neighbours that the control waits for, outside of waves
        self._control.on_epoch(epoch, after_rest)

    def _miss(self, node: int) -> None:
        self._missed.add(node)
        if self.resting:
            self.reopen()

    def _advance(self, now: float) -> None:
        if self.state is State.LISTENING and (self._retired or self._adverts.pump(now)):
            self._fire(Event.ADVERTS_ENDED)
            self._greet()
        if self.state is State.ELECTING and self.tree.elect():
            self._fire(Event.ELECTION_WON)
            self.tree.grow()
        while self.state not in EPOCH_ENDING and (tally := self.waves.pump()) is not None:
            if self._fire(Event.TREE_GROWN):
                self._notice("root-elected")
                self._control.on_tree()
            else:
                self._control.on_tally(tally)

    def _greet(self) -> None:
        heard = self._adverts.heard
        tier = NAMED if self._address == self._config.mesh.root else self._control.tier(len(heard))
        self.tree.enter(tier)
        allowed = {at: heard[at] for at in heard if not self._is_left_out(at)}
        by_length = self._radio.exact_lengths and not self._adverts.probing  # and so no advert was lost
        self.links.greet(allowed, tier, self._avoids_weak, self._sparse, by_length)

    def _watch(self, now: float) -> None:
        if self.resting:
            return
        watch_s = max(self._config.mesh.patience_s, LEAST_WATCH_SLOTS * self._adverts.slot_s)
        if self.waves.wave.number:
            for address in filter(None, (self.tree.parent, *self.waves.debts, *self.awaited)):
                self.links.channels[address].watch(now, watch_s)
        else:
            self.links.watch(now, watch_s, greeting=self.state is State.GREETING)

    def _pause(self, now: float) -> None:
        again = self._again or bool(self._missed)
        if self._rest_ends_at is None:
            # The others wait twice as long, so their timers matter only if the root is gone.
            slots = FIRST_PAUSE_SLOTS * (1 if self.is_root or self._missed else 2)
            self._rest_ends_at = now + (
                pause_s(slots * self._adverts.slot_s, self._pauses) if again else math.inf
            )
            self._pauses = self._pauses + 1 if again else 0
        if self.state is State.DRAINING and all(self.links.channels[at].drained for at in self.links.agreed):
            self._fire(Event.QUEUES_DRAINED)
            # The run must not end while the next epoch would bring in further nodes or links.
            if not self._missed and not (again and self._avoids_weak):
                self._tell(Standing(self.epoch, self._address, True, again))
        if self._rest_ends_at <= now:
            self.reopen()
        else:
            self._radio.wake(self._rest_ends_at)

    # Messages

    def _read(self, batch: bytes) -> list[Any]:
        try:
            values = unpack(batch)
            if type(values) is not tuple or not all(type(value) is tuple and value for value in values):
                raise WireError("not a batch")
            families = (UPKEEP if v[0] in UPKEEP.by_kind else self._control.messages for v in values)
            return [family.read(value) for family, value in zip(families, values, strict=True)]
        except WireError:
            self.dropped += 1
            return []

    def _handle(self, sender: int, message: Any) -> None:
        match message:
            case Greet():
                heard = self._adverts.heard.get(sender)
                declined = self.links.on_greet(sender, message) and not self._is_left_out(sender)
                if declined and heard and self.links.was_missed(sender, heard):
                    self._miss(sender)
            case Nominate():
                self.tree.on_nominate(sender, message)
            case _ if sender not in self.links.agreed:
                pass
            case Wave():
                self._on_wave(sender, message)
            case Route() if sender in self.links.backbone:
                self.tree.on_route(sender, message)
            case Tally():
                self.waves.on_tally(sender, message)
            case Rest():
                self.rest(message.again)
            case Wake():
                self.wake()
            case _:
                self.leave_rest()
                self._control.on_message(sender, message)

    def _on_wave(self, sender: int, wave: Wave) -> None:
        if not self.waves.on_wave(sender, wave, sorted(self.tree.children)):
            return
        self._fire(Event.WAVE_ARRIVED)
        try:
            message = self._control.messages.decode(wave.body) if wave.body else None
        except WireError:
            self.dropped += 1
            return
        if message is not None:
            self._control.on_wave(message)
