"""A node under `mission.control = "none"`: it takes its share of each wave, and at the root leads them."""

from collections import Counter
from collections.abc import Hashable
from typing import Any

from node_agent.control import Hello, Holding, Progress, Report
from node_agent.events import Noticed
from node_agent.mesh.distributed import messages as m
from node_agent.mesh.distributed.blocks import Census, OwnBlock, OwnBlocks
from node_agent.mesh.distributed.directory import Directory
from node_agent.mesh.distributed.flow import Flow
from node_agent.mesh.distributed.forest import Forest
from node_agent.mesh.distributed.legs import Legs
from node_agent.mesh.distributed.registry import Registry
from node_agent.mesh.distributed.root.last_until_visit import LastUntilVisit
from node_agent.mesh.distributed.root.leader import Goal, lead
from node_agent.mesh.distributed.root.store_all import StoreAll
from node_agent.mesh.distributed.root.work import RootSteps
from node_agent.mesh.distributed.routes import Routes
from node_agent.mesh.distributed.selection import Script, weigh
from node_agent.mesh.distributed.walks import Walk
from node_agent.mesh.messages import Key, Tally
from node_agent.mesh.node import MeshNode
from node_agent.node import Node
from node_agent.policy.workload import spare_bytes, to_offload
from node_agent.store import spans

ESTIMATE_SLACK = 4  # a spanning tree is used again while estimates stay within a quarter


class DistributedNode(MeshNode):
    messages = m.MESSAGES
    # Each is made by the wave that begins its part of the work.
    _forest: Forest
    _walk: Walk

    def __init__(self, node: Node) -> None:
        super().__init__(node)
        self._address = self.config.address
        self._seen: Counter[Hashable] = Counter()
        self._legs = Legs(self)

    @property
    def last_epoch(self) -> int:
        return self.node.epoch

    def on_epoch(self, epoch: int, after_rest: bool) -> None:
        mesh = self.mesh
        self._legs.refusing &= not after_rest
        self._legs.open_epoch()
        self._routes = Routes(mesh)
        self._flow = Flow(self, self._routes, self._legs, ())
        self._directory = Directory(mesh)
        self._registry = Registry(self._directory, self.config.mesh.reference_copies)
        self._steps = RootSteps(self)
        self._goal: Goal = (LastUntilVisit if self.config.schedule.has_visits else StoreAll)(
            self, self._steps
        )
        self._script: Script[bool] | None = None
        self._woken = False
        self._blocks = OwnBlocks(self.storage.image, self.config.mesh.shrunk_size)
        self._number = 0
        self._built_for = (0, False)
        self._candidates: dict[Key, OwnBlock] = {}
        self._copies: list[Holding] = []
        self._weights: dict[Key, int] | None = None  # of the candidates; None while they are the forest's
        self._supply: dict[Key, list[Holding]] = {}

    # At the root

    def on_tree(self) -> None:
        self._woken = False
        self._script = lead(self._steps, self._goal, self.config.schedule, self._seen)
        self.mesh.launch(next(self._script))

    def on_wake(self) -> None:
        self._woken = True
        if self._script is None:
            self.on_tree()

    def on_tally(self, tally: Tally) -> None:
        assert self._script
        try:
            self.mesh.launch(self._script.send(tally))
        except StopIteration as end:
            self._script = None
            if self._woken:
                self.on_tree()
            else:
                self.mesh.rest(again=end.value)

    # At every node

    def work(self) -> None:
        self._flow.pump()

    def on_report(self, report: Report) -> None:
        legs, mesh = self._legs, self.mesh
        if not mesh.waves.held:
            return
        if isinstance(report, Hello):
            mesh.reopen()
        elif isinstance(report, Progress) and (report.epoch, report.step) == (mesh.epoch, legs.start_step):
            if report.failed:
                self._give_up(report.broken)
            elif report.done:
                mesh.waves.held = False

    def on_wave(self, message: Any) -> None:
        mesh, legs = self.mesh, self._legs
        match message:
            case m.Count(number, scrub):
                self._count(number, scrub)
            case m.Prune(load_bytes):
                self._routes.prune(load_bytes)
            case m.Shortlist(kind, room_bytes):
                self._shortlist(kind, room_bytes)
            case m.Weigh():
                mesh.waves.add(
                    weigh(self._forest.weights() if self._weights is None else self._weights, message)
                )
            case m.Divide(reuse):
                self._weights, self._supply = None, {}
                if not reuse:
                    self._built_for = self._terminal()
                    self._forest = Forest(
                        self._address, mesh, self._routes, legs.room_bytes, *self._built_for
                    )
            case m.Connect():
                self._forest.connect()
            case m.Compare():
                self._forest.compare()
            case m.Merge():
                self._forest.merge()
            case m.Cut(high):
                self._walk = Walk(
                    self._address, mesh, self._forest, legs, self._blocks.by_number.get(self._number), high
                )
                mesh.waves.add(self._walk.count())
            case m.Sweep():
                self._walk.sweep()
            case m.Vote(room_bytes):
                self._walk.vote(room_bytes, self._flow.price)
            case m.Plot():
                self._walk.plot()
            case m.Supply(low, high):
                self._offer(
                    [own for key, all_own in self._supply.items() if low < key <= high for own in all_own]
                )
            case m.Push():
                self._flow.push()
            case m.Reprice():
                self._flow.reprice()
            case m.Assign(number):
                self._flow.assign(number)
            case m.Recall(high, number):
                for key, block in self._candidates.items():
                    if key <= high and legs.is_due(block.label.number, number):
                        self._recall(block)
            case m.Fit():
                legs.fit()
            case m.Pick(pace):
                legs.pick(pace)
            case m.Prepare(chunk_bytes, window):
                legs.prepare(chunk_bytes, window)
            case m.Go():
                legs.go()
            case m.Free():
                for block in self._blocks:
                    if block.homed.spans:
                        legs.release(block.homed)
                        block.here = block.homeless.spans
            case m.Enumerate():
                self._directory.enumerate()
            case m.Register():
                self._register()
            case m.Relate():
                self._registry.relate()
            case m.Judge(room_is_short):
                self._registry.judge(room_is_short)
            case m.Apportion(free_bytes, coming_bytes):
                self._apportion(free_bytes, coming_bytes)
        self._read_inbox()

    def on_message(self, sender: int, message: Any) -> None:
        match message:
            case m.Cheapest():
                self._routes.on_cheapest(sender, message)
            case m.Needless():
                self._routes.drop(sender)
            case m.Nearest():
                self._forest.on_nearest(sender, message)
            case m.Edge():
                self._forest.on_edge(message)
            case m.Relayed(_, ahead, _) if ahead:
                self._forest.pass_on(message)
            case m.Relayed(origin, _, body):
                self._on_relayed(origin, m.MESSAGES.decode(body))
            case m.Tour():
                self._walk.on_tour(sender, message)
            case m.Price(cost, rise):
                self._flow.on_price(sender, cost, rise)
            case m.Booked(size):
                self._flow.on_booked(sender, size)
            case m.Cargo():
                self._flow.on_cargo(message)
            case m.Lay():
                self._legs.on_lay(message)
            case m.Defer(transfer):
                self._legs.on_defer(sender, transfer)
            case m.Subtree(nodes):
                self._directory.on_subtree(sender, nodes)
            case m.Indexed():
                self._directory.on_indexed(message)
            case m.Addressed():
                self._directory.on_addressed(message)
            case m.Fetch():
                self._on_fetch(message)
        self._read_inbox()

    def _on_relayed(self, origin: int, message: Any) -> None:
        match message:
            case m.Member(fragment):
                self._forest.on_member(origin, fragment)
            case m.Lightest(key):
                self._forest.on_lightest(origin, key)
            case m.Joined(fragment):
                self._forest.on_joined(origin, fragment)
            case m.Reach():
                self._walk.on_reach(origin, message)
            case m.Claim(rank):
                self._walk.on_claim(origin, rank)
            case m.Kept(kept_bytes):
                self._walk.on_kept(kept_bytes)

    def _read_inbox(self) -> None:
        while self._directory.inbox:
            match message := self._directory.inbox.pop(0):
                case m.Entry():
                    self._registry.on_entry(message)
                case m.Depends(label):
                    self._registry.on_depends(label)
                case m.Basis():
                    self._registry.on_basis(message)
                case m.Verdict(label):
                    self._blocks.by_number[label.number].on_verdict(message)
                case m.Drop(holding):
                    self._notice("surplus-dropped")
                    self._legs.release(holding)
                case m.Copy(holding):
                    self._notice("copy-rebuilt")
                    self._copies.append(holding)

    def _count(self, number: int, scrub: bool) -> None:
        legs, self._number = self._legs, number
        legs.offered_bytes = self._goal.offered_bytes
        if scrub:
            legs.scrub()
        self._blocks.refresh(self._goal.counted_labels(number), self._can_send)
        if hasattr(self, "_walk"):
            self._walk.again(self._blocks.by_number.get(number))
        (saving_bytes, shrinks), (built_bytes, shrank) = self._terminal(), self._built_for
        slack_bytes = built_bytes // ESTIMATE_SLACK if self.config.mesh.estimated else 0
        census = Census(
            nodes=1,
            room_bytes=legs.room_bytes,
            stored_bytes=self.storage.stored_bytes,
            lacking_bytes=self._registry.lacking_bytes,
            changed=int(shrinks != shrank or abs(saving_bytes - built_bytes) > slack_bytes),
        )
        largest = max((label.size for label in self.storage.image.pieces), default=0)
        sums = (*census, *self._goal.further_sums())
        self.mesh.waves.add(Tally(sums, ((), (), ()), ((self._address,), (largest,), ())))
        self.mesh.waves.add(self._blocks.tally(number))

    def _apportion(self, free_bytes: int, coming_bytes: int) -> None:
        spare = spare_bytes(
            self.config.capacity_bytes, self.node.forecast.outlook(self.now), free_bytes, coming_bytes
        )
        own = (holding for holding in self.storage.image.holdings() if holding.label.block == self._address)
        supply = to_offload(own, -spare) if spare < 0 and self._can_send(-spare) else []
        self._supply, self._legs.offered_bytes = {(self._address,): supply}, max(0, spare)
        self.mesh.waves.add(Tally((len(supply), self._legs.room_bytes)))

    def _can_send(self, size: int) -> bool:
        return any(self._legs.can_send(size, neighbour) for neighbour in self.mesh.links.agreed)

    def _terminal(self) -> tuple[int, bool]:
        """The saving that it expects of a walk, and whether that is of its own block."""
        block = self._blocks.by_number.get(self._number)
        if block and block.role in ("fresh", "lead"):
            return block.saving_bytes, block.role == "fresh"
        return 0, False

    def _shortlist(self, kind: str, room_bytes: int) -> None:
        self._weights, self._supply, self._candidates = {}, {}, {}
        if kind == "copies" and self._copies:
            self._weights[(self._address,)] = sum(spans.length(holding.spans) for holding in self._copies)
            self._supply[(self._address,)] = self._copies
        for block in self._blocks:
            if candidacy := block.candidacy(kind, room_bytes, self._number):
                key, weight = candidacy
                self._weights[key], self._supply[key], self._candidates[key] = weight, [block.homeless], block
        if self._weights:
            self.mesh.waves.add(Tally((sum(self._weights.values()),), (min(self._weights),)))

    def _offer(self, supply: list[Holding]) -> None:
        self._flow = Flow(self, self._routes, self._legs, supply)
        if supply:
            self.mesh.waves.add(Tally((sum(spans.length(holding.spans) for holding in supply),)))

    def _register(self) -> None:
        directory, image = self._directory, self.storage.image
        self._registry = Registry(directory, self.config.mesh.reference_copies)
        self._copies = []
        held, own = dict(image.holdings()), set(image.own_labels())
        for label in sorted(held.keys() | own):
            pinned = label in own and image.state_of(label.number).pinned
            entry = m.Entry(label, m.Share(directory.place, held.get(label, ())), label in own, pinned)
            directory.send(directory.registrar_of(label.block, label.number), entry)

    def _recall(self, block: OwnBlock) -> None:
        """A block that is only to be a token stays with its holders too."""
        self._notice("recalled")
        evict = block.role != "away-lead" or block.wasted_bytes > 0
        for place, held in block.holders:
            if away := spans.subtract(held, block.here):
                self._on_fetch(m.Fetch(place, Holding(block.label, away), (), evict))
            if evict and (twice := spans.intersect(held, block.here)):
                self._directory.send(place, m.Drop(Holding(block.label, twice)))
        block.holders, block.elsewhere = (), ()

    def _on_fetch(self, fetch: m.Fetch) -> None:
        path = (self._address, *fetch.path)
        if neighbour := self._directory.towards(fetch.place):
            self.mesh.send_in_wave(neighbour, fetch._replace(path=path))
            return
        for span in fetch.holding.spans:
            self._legs.lay(fetch.holding.label, span, path, "recall", fetch.evict)

    def _give_up(self, broken: tuple[int, ...]) -> None:
        self._notice("stalled")
        if self.node.radio.flat:
            self.mesh.retire()
        elif not broken and self._legs.keeps:
            self._notice("write-refused")
            self._legs.refusing = True
        self.mesh.reopen(broken)

    def _notice(self, notice: str) -> None:
        self.tell(Noticed(self.mesh.epoch, notice, (self._address,)))
