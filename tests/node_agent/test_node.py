"""A few nodes in a line, given their orders by hand."""

import math
from collections import deque
from itertools import pairwise
from random import Random

import pytest

from node_agent.config import LinkTiming, NodeConfig
from node_agent.control import ORDERS, REPORTS, Ballot, Carry, Elect, Hello, Leg, Peer, Span, Start, Survey
from node_agent.energy import OFFLOAD, RETRY, EnergyLedger, EnergyModel
from node_agent.frames import Data, Receipt, decode_frame
from node_agent.runtime.board import Board
from node_agent.store.storage import first_image

BLOCK = Random(1).randbytes(3000)
LENGTH_M = 100.0
WINDOW, CHUNK = 4, 50


class Line:
    def __init__(self, blocks, batteries_j=None, capacity_bytes=3000):
        facts = (capacity_bytes, "prefix", LENGTH_M, EnergyModel(), LinkTiming(0.01, 0.1, 0.0))
        self.boards = {
            at: Board(NodeConfig(at, *facts), first_image(at, block), EnergyLedger(battery_j))
            for at, (block, battery_j) in enumerate(zip(blocks, batteries_j or [1e3] * 9, strict=False), 1)
        }
        self.copies = lambda frame: 1  # how often a frame arrives
        self.now = 0.0
        self.sent, self.reports = [], {}
        self.most_in_transit = 0
        self.give(Survey(at, 1, 1) for at in self.boards)

    def give(self, orders):
        for order in orders:
            self.boards[order.node].node.on_order(self.now, ORDERS.encode(order))
        alarms = {}
        while self._exchange(alarms) < math.inf:
            at = min(alarms, key=alarms.get)
            self.now = alarms[at]
            self.boards[at].node.on_timer(self.now)

    def _exchange(self, alarms):
        ready = deque(self.boards)
        while ready:
            board = self.boards[at := ready.popleft()]
            effects = board.take(board.node, self.now)
            alarms[at] = effects.wake_at
            self.most_in_transit = max(self.most_in_transit, board.node.storage.transit_bytes)
            if effects.reports:
                self.reports[at] = REPORTS.decode(effects.reports[-1])
            for data in effects.frames:
                self.sent.append(frame := decode_frame(data))
                for _ in range(self.copies(frame)):
                    self.boards[frame.dst].node.on_frame(self.now, data, LENGTH_M)
                    ready.append(frame.dst)
        return min(alarms.values())

    def places(self):
        for at in self.boards:
            before, after = at - 1, (at + 1) % (len(self.boards) + 1)
            peers = tuple(Peer(other, LENGTH_M, 30) for other in (before, after) if other)
            yield at, peers, (0, at - 1, before, after)

    def start(self):
        self.give(Start(at, 1, 3) for at in self.boards)

    def offload(self):
        """Move the first node's block to the last."""
        label, span = self.boards[1].flash.state.own, Span(0, len(BLOCK))
        for at, peers, place in self.places():
            leg = Leg(*place, label, span, False, False, () if place[3] else (span,), True)
            self.give([Carry(at, 1, 2, peers, CHUNK, WINDOW, (leg,))])
        self.start()

    def elect(self, costs_j):
        for at, peers, place in self.places():
            self.give([Elect(at, 1, 2, peers, (Ballot(*place, True, 5.0, costs_j.get(at, 0.0)),))])
        self.start()
        return [at for at, report in self.reports.items() if report.won]

    def held(self, at):
        return b"".join(piece.data for piece in sorted(self.boards[at].flash.all_pieces()))

    def spent_j(self, purpose):
        return sum(board.ledger.by_purpose[purpose] for board in self.boards.values())


@pytest.mark.parametrize("copies", [[1], [2], [0, 1, 1], [0, 0, 1, 1, 2]])
def test_a_block_crosses_relays_whole_and_its_payload_is_booked_once(copies):
    line, random = Line([BLOCK, b"", b"", b""]), Random(3)
    line.copies = lambda frame: random.choice(copies)
    line.offload()
    assert [line.held(at) for at in line.boards] == [b"", b"", b"", BLOCK]
    assert all(report.done and not report.failed for report in line.reports.values())
    assert line.spent_j(OFFLOAD) == pytest.approx(3 * EnergyModel().hop_j(len(BLOCK), LENGTH_M))
    assert (line.spent_j(RETRY) > 0) == (copies != [1])


def test_only_the_lost_chunk_is_sent_again():
    line, lost = Line([BLOCK, b""]), [7]
    line.copies = lambda frame: 0 if type(frame) is Data and frame.chunk in lost and lost.pop() else 1
    line.offload()
    chunks = sorted(frame.chunk for frame in line.sent if type(frame) is Data)
    assert [a for a, b in pairwise(chunks) if a == b] == [7]


def test_a_relay_before_a_dead_link_buffers_two_windows_and_names_the_link():
    line = Line([BLOCK, b"", b""])
    line.copies = lambda frame: int(frame.dst != 3 and line.now < 60)
    line.offload()
    assert line.most_in_transit == 2 * WINDOW * CHUNK
    assert line.reports[2].broken == (3,)
    assert line.held(1) == BLOCK


def test_without_the_receipt_the_source_keeps_its_bytes():
    line = Line([BLOCK, b""])
    line.copies = lambda frame: int(type(frame) is not Receipt)
    line.offload()
    assert line.held(1) == line.held(2) == BLOCK


def test_a_holder_without_room_gives_no_receipt():
    line = Line([BLOCK, b""], capacity_bytes=len(BLOCK) - 1)
    line.offload()
    assert line.reports[2].failed
    assert line.held(1) == BLOCK


@pytest.mark.parametrize(
    ("batteries_j", "costs_j", "winners"),
    [
        ((4, 99, 6), {3: 50.0}, [3]),  # able to pay for the send
        ((99, 99, 6), {1: 0.1}, [3]),  # cheaper
        ((6, 99, 7), {}, [3]),  # more battery
        ((7, 99, 7), {}, [1]),  # the lower address
        ((4, 99, 4), {}, []),
    ],
)
def test_the_election_weighs_its_reasons_in_order(batteries_j, costs_j, winners):
    assert Line([BLOCK, b"", BLOCK], batteries_j).elect(costs_j) == winners


def test_an_older_epoch_is_refused():
    line = Line([BLOCK])
    line.give([Survey(1, 5, 1)])
    line.give([Survey(1, 4, 9)])
    assert line.reports[1] == Hello(1, 5, False)
