"""The mesh alone, under a control that only counts."""

import heapq
import math
from collections import defaultdict
from itertools import count
from random import Random
from typing import NamedTuple

import pytest

from node_agent.config import LinkTiming, MeshConfig, NodeConfig
from node_agent.energy import EnergyLedger, EnergyModel
from node_agent.frames import Advert, Fragment, encode_frame, read_envelope
from node_agent.mesh.mesh import Mesh
from node_agent.mesh.messages import Tally
from node_agent.mesh.node import MeshNode
from node_agent.mesh.states import State
from node_agent.node import Node
from node_agent.store.storage import FlashImage
from node_agent.wire import Family, pack

FRAME_BYTES = 80


class Text(NamedTuple):
    data: bytes


class Counting(MeshNode):
    messages = Family({16: Text})
    last_epoch = 0

    def on_epoch(self, epoch, after_rest):
        self.received, self.tallies = [], []

    def on_tree(self):
        self.mesh.launch(Text(b"count"))

    on_wake = on_tree

    def on_wave(self, message):
        self.mesh.waves.add(Tally((1,), most=((self.config.address,),)))
        for neighbour in self.mesh.links.agreed:
            for size in (0, 700, 3):
                self.mesh.send_in_wave(neighbour, Text(bytes([size % 256]) * size))

    def on_message(self, sender, message):
        self.received.append((sender, len(message.data)))
        self.mesh.waves.add(Tally((0, 1)))

    def on_tally(self, tally):
        self.tallies.append(tally)
        self.mesh.rest(again=False)

    def on_report(self, report):
        pass


class Ring:
    """Each node hears the next and the one before. Frames are lost, repeated and reordered."""

    def __init__(self, size, loss=0.0, root=0):
        shared = (0, "prefix", 100.0, EnergyModel(), LinkTiming(0.0, 0.03, 0.01), FRAME_BYTES)
        configs = (NodeConfig(at, *shared, mesh=MeshConfig("none", root)) for at in range(1, size + 1))
        self.nodes = {c.address: Counting(Node(c, FlashImage(), EnergyLedger(1e3))) for c in configs}
        self.now, self.sizes = 0.0, []
        self._loss, self._random, self._heap, self._serial = loss, Random(1), [], count()
        self._alarms = dict.fromkeys(self.nodes, math.inf)

    def settle(self):
        """Run until no frame and no timer is left."""
        for address in self.nodes:
            self._flush(address)
        while self._heap:
            self.now, _, address, frame = heapq.heappop(self._heap)
            assert self.now < 1_000
            if frame:
                self.nodes[address].on_frame(self.now, frame, 50.0)
            elif self._alarms[address] == self.now:
                self._alarms[address] = math.inf
                self.nodes[address].on_timer(self.now)
            self._flush(address)

    def _flush(self, address):
        effects, draw, size = self.nodes[address].take(self.now), self._random.random, len(self.nodes)
        for frame in effects.frames:
            self.sizes.append(len(frame))
            addressee = read_envelope(frame)[1]
            for hearer in [addressee] if addressee else [address % size + 1, (address - 2) % size + 1]:
                for _ in range((draw() >= self._loss) + (draw() < self._loss / 3)):
                    heapq.heappush(self._heap, (self.now + 0.01 * draw(), next(self._serial), hearer, frame))
        if effects.wake_at < self._alarms[address]:
            self._alarms[address] = max(self.now, effects.wake_at)
            heapq.heappush(self._heap, (self._alarms[address], next(self._serial), address, b""))


@pytest.mark.parametrize("loss", [0.0, 0.3])
def test_a_wave_ends_only_when_every_message_has_come_once_and_in_order(loss):
    ring = Ring(7, loss)
    ring.settle()
    assert ring.nodes[1].tallies == [Tally((7, 7 * 2 * 3), (), ((7,),))]
    assert [size for sender, size in ring.nodes[4].received if sender == 5] == [0, 700, 3]
    assert max(ring.sizes) == FRAME_BYTES


@pytest.mark.parametrize(("named", "elected"), [(0, 1), (4, 4), (99, 1)])
def test_the_named_node_is_the_root_if_it_is_there(named, elected):
    ring = Ring(6, root=named)
    ring.settle()
    assert {node.mesh.tree.root for node in ring.nodes.values()} == {elected}
    assert [address for address, node in ring.nodes.items() if node.mesh.is_root] == [elected]


def test_a_leaf_wakes_the_root_without_a_new_epoch():
    ring = Ring(6)
    ring.settle()
    ring.nodes[4].mesh.wake()
    ring.settle()
    assert [tally.sums[0] for tally in ring.nodes[1].tallies] == [6, 6]
    assert all(node.mesh.resting and node.mesh.epoch == 1 for node in ring.nodes.values())


@pytest.mark.parametrize(
    "batch", [b"\xc1", pack(7), pack([[]]), pack([[99]]), pack([[[1]]]), pack([[1, "x"]])]
)
def test_a_batch_that_cannot_be_read_is_counted(batch):
    ring = Ring(3)
    node = ring.nodes[1]
    node.take(0.0)
    node.on_frame(0.0, encode_frame(Fragment(2, 1, 1, 0, False, batch)), 50.0)
    assert node.dropped == 1


def test_a_resting_node_joins_a_part_that_has_come_to_the_same_epoch():
    ring = Ring(3)
    ring.settle()
    node = ring.nodes[1]
    epoch = node.mesh.epoch
    assert node.mesh.resting
    node.on_frame(ring.now, encode_frame(Advert(9, 0, epoch, 0, 3, False)), 50.0)
    node.take(ring.now)
    assert node.mesh.epoch == epoch + 1


def states_taken(monkeypatch):
    taken, fire = defaultdict(list), Mesh._fire

    def spy(mesh, event):
        if followed := fire(mesh, event):
            taken[mesh._address].append(mesh.state.name)
        return followed

    monkeypatch.setattr(Mesh, "_fire", spy)
    return taken


def test_the_root_and_a_leaf_pass_through_their_states_in_order(monkeypatch):
    taken, ring = states_taken(monkeypatch), Ring(4)
    ring.settle()
    forming, resting = ["LISTENING", "GREETING", "ELECTING"], ["DRAINING", "RESTING"]
    assert taken[1] == [*forming, "GROWING", "WORKING", *resting]
    assert taken[3] == [*forming, "WORKING", *resting]
    taken.clear()
    ring.nodes[3].mesh.wake()
    ring.nodes[3].mesh.wake()
    ring.settle()
    assert taken[1] == ["WORKING", *resting]
    assert taken[3] == ["CALLING", "WORKING", *resting]


def test_a_neighbour_that_keeps_opening_epochs_is_held_out_until_the_next_rest():
    ring = Ring(3)
    node = ring.nodes[1]
    node.take(0.0)
    for epoch in range(2, 9):
        node.on_frame(0.0, encode_frame(Advert(9, 0, epoch, 0, 3, True)), 50.0)
    assert [event.nodes for event in node.take(0.0).records if "held-out" in event] == [(1, 9)]
    assert (node.mesh.epoch, node.mesh.state) == (4, State.LISTENING)
    ring.settle()
    epoch = node.mesh.epoch + 5
    node.on_frame(ring.now, encode_frame(Advert(9, 0, epoch, 0, 3, True)), 50.0)
    node.on_frame(ring.now, encode_frame(Advert(9, 0, epoch + 1, 0, 3, True)), 50.0)
    assert node.mesh.epoch == epoch + 1
