"""What the frames of a run add up to: each node's messages and energy, and how each transfer got on."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from coordinator.mission.events import TransferOrdered
from motewalk.analysis.metrics.radio_time import RadioTime
from motewalk.record.frame_heads import ALL_FRAMES, chunk_in, frame_of
from motewalk.record.records import Header, Sent
from motewalk.views.report.series import Series
from node_agent.energy import EnergyModel
from node_agent.frames import FRAMES, Ack, Bid, Data, unpack_frame

_DATA, _ACK, _BID = (FRAMES.kind_of[message] for message in (Data, Ack, Bid))
_JUNK = 0


@dataclass(slots=True)
class _Hop:
    first: int = 0
    last: int = 0  # the step of its last progress
    frames: int = 0
    chunks: int = 0  # distinct ones sent
    chunk_bytes: int = 0
    acknowledged: int = 0

    def note_frame(self, step: int) -> None:
        if not self.frames:
            self.first = step
        self.frames += 1
        self.last = step


class Traffic:
    """Meters energy as the medium does, since a trace has the ledgers only at its end."""

    def __init__(self, header: Header) -> None:
        energy = EnergyModel(header.electronics_j_per_bit, header.amplifier_j_per_bit_m2)
        addresses = range(len(header.nodes) + 1)
        self._receive_byte_j = energy.receive_j(1)
        self._broadcast_byte_j = energy.send_j(1, header.range_m)
        self._byte_j: list[dict[int, float]] = [{} for _ in addresses]
        for link in header.links:
            self._byte_j[link.a][link.b] = self._byte_j[link.b][link.a] = energy.send_j(1, link.length_m)
        self._spent_j = [0.0 for _ in addresses]
        self.radio_time = RadioTime(header.platform, len(header.nodes)) if header.platform else None
        self._touched: set[int] = set()
        self.spending = [Series() for _ in addresses]
        # By kind: frames sent, their bytes, those that nobody heard, and frames heard; each by address.
        self._counts: dict[int, list[list[int]]] = defaultdict(
            lambda: [[0] * len(addresses) for _ in range(4)]
        )
        self._transfers: dict[tuple[int, int, bool], tuple[int, TransferOrdered, list[_Hop]]] = {}

    def on_order(self, step: int, order: TransferOrdered) -> None:
        key = (order.epoch, order.transfer, order.purpose == "election")
        self._transfers.setdefault(key, (step, order, [_Hop() for _ in order.path[1:]]))

    def on_sent(self, step: int, sent: Sent) -> None:
        src, dst, size, head, hearers, _ = sent
        kind = head[1] if head[1] in ALL_FRAMES.by_kind else _kind_in_a_longer_form(sent)
        frames, sizes, unheard, heard = self._counts[kind]
        frames[src] += 1
        sizes[src] += size
        unheard[src] += not hearers
        spent_j, joules = self._spent_j, size * self._receive_byte_j
        spent_j[src] += size * self._byte_j[src].get(dst, self._broadcast_byte_j)
        for hearer in hearers:
            spent_j[hearer] += joules
            heard[hearer] += 1
        self._touched.add(src)
        self._touched.update(hearers)
        try:
            if kind == _DATA:
                self._on_data(step, *chunk_in(sent))
            elif kind in (_ACK, _BID):
                self._on_signal(step, kind, unpack_frame(head))
        except (LookupError, TypeError, ValueError):  # a variant or a foreign mote may send anything
            return

    def correct(self, node: int, joules: float = 0.0, unheard_bytes: int = 0) -> None:
        self._spent_j[node] += joules - unheard_bytes * self._receive_byte_j
        self._touched.add(node)

    def close_step(self, step: int, time_s: float) -> None:
        if self.radio_time:  # there every node spends all the time
            self._touched = set(range(1, len(self.spending)))
            self._spent_j[1:] = (
                self.radio_time.spent_j(node, time_s) for node in range(1, len(self.spending))
            )
        for node in self._touched:
            self.spending[node].note(step, self._spent_j[node])
        self._touched.clear()

    def messages(self) -> dict[str, dict[str, list[int]]]:
        return {
            ALL_FRAMES.by_kind[kind].__name__ if kind else "Invalid": {
                name: column[1:]
                for name, column in zip(("sent", "bytes", "lost", "heard"), columns, strict=True)
            }
            for kind, columns in sorted(self._counts.items())
        }

    def transfers(self) -> list[dict[str, Any]]:
        """Nodes are counted from 0. The lists after `path` have an entry for each hop."""
        return [
            {
                "purpose": order.purpose,
                "block": order.block - 1,
                "bytes": order.end - order.start,
                "ordered": step,
                "path": [node - 1 for node in order.path],
                "first": [hop.first for hop in hops],
                "last": [hop.last for hop in hops],
                "carried": [min(order.end - order.start, hop.acknowledged * hop.chunk_bytes) for hop in hops],
                "frames": [hop.frames for hop in hops],
                "resent": [hop.frames - hop.chunks if order.block else 0 for hop in hops],
            }
            for step, order, hops in self._transfers.values()
        ]

    def _on_data(self, step: int, epoch: int, transfer: int, place: int, chunk: int, size: int) -> None:
        hop = self._transfers[epoch, transfer, False][2][place]
        hop.note_frame(step)
        if chunk >= hop.chunks:
            hop.chunks = chunk + 1
        if size > hop.chunk_bytes:
            hop.chunk_bytes = size

    def _on_signal(self, step: int, kind: int, fields: tuple[Any, ...]) -> None:
        hop = self._transfers[fields[3], fields[4], kind == _BID][2][fields[5]]
        if kind == _BID:
            hop.note_frame(step)
        elif fields[6] > hop.acknowledged:
            hop.acknowledged, hop.last = fields[6], step


def _kind_in_a_longer_form(sent: Sent) -> int:
    """A foreign mote need not pack in the fewest bytes."""
    frame = frame_of(sent)
    return ALL_FRAMES.kind_of[type(frame)] if frame else _JUNK
