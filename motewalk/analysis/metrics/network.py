"""What a run's frames add up to: deliveries, retries, and the latency and hops of transfers."""

from dataclasses import dataclass
from statistics import fmean
from typing import Any

import msgpack

from coordinator.mission.events import PhaseBegan, TransferOrdered
from motewalk.analysis.metrics.contention import Contention
from motewalk.models.phy import Phy
from motewalk.record.frame_heads import chunk_in
from motewalk.record.radio_records import Aired
from motewalk.record.records import Record, Sent
from motewalk.record.sensing_records import Visited
from node_agent.frames import FRAMES, Ack, Bid, Data, Receipt
from node_agent.net.packets import PACKETS, Packet, PacketAck

_DATA, _ACK = FRAMES.kind_of[Data], FRAMES.kind_of[Ack]
_REPEATED = (FRAMES.kind_of[Bid], FRAMES.kind_of[Receipt])
_PACKET, _PACKET_ACK = PACKETS.kind_of[Packet], PACKETS.kind_of[PacketAck]


@dataclass(slots=True)
class _Transfer:
    order: TransferOrdered
    unsent: list[int]  # on each hop, the first chunk that it has not carried
    began_at: float | None = None
    chunk_bytes: int = 0


class Network:
    def __init__(self, phy: Phy) -> None:
        self._phy = phy
        self.frames = self.delivered = self.retries = 0
        self.contention = Contention()
        self._aired: Aired | None = None  # on a real platform: how the next frame was sent
        self._latencies_s: list[float] = []
        self._hops: list[int] = []
        self._transfers: dict[tuple[int, int], _Transfer] = {}  # by epoch and number
        self._ends: set[int] = set()
        self._signals: set[bytes] = set()  # this phase's bids and receipts
        self._packets: dict[int, tuple[bytes, float | None]] = {}  # each node's last, and its first sending

    def on_record(self, record: Record) -> None:
        self.contention.on_record(record)
        if isinstance(record, Aired):
            self._aired = record
        elif isinstance(record, Visited):
            self._transfers.clear()
        elif isinstance(record, PhaseBegan):
            self._signals.clear()
        elif isinstance(record, TransferOrdered) and record.purpose != "election":
            self._transfers[record.epoch, record.transfer] = _Transfer(record, [0] * len(record.path))
            self._ends.add(record.path[-1])

    def on_sent(self, time_s: float, sent: Sent) -> None:
        src, dst, _, head, hearers, spoiled = sent
        self.frames += 1
        self.delivered += len(hearers) > len(spoiled)
        kind, retries = head[1], self.retries
        if kind == _DATA or (kind == _ACK and src in self._ends):
            try:  # noqa: SIM105 (`suppress` takes as long as the work)
                (self._on_data if kind == _DATA else self._on_ack)(time_s, sent)
            except (LookupError, TypeError, ValueError):  # a variant or a foreign mote may send anything
                pass
        elif kind in _REPEATED:
            self.retries += head in self._signals
            self._signals.add(head)
        elif kind == _PACKET and dst:
            if self._packets.get(src, (b"",))[0] == head:
                self.retries += 1
            else:
                began_at = self._handed_over_at(time_s)
                if self._aired and not self._aired.age_s:  # an older trace tells only of the time on the air
                    began_at -= self._phy.train_s(self._aired.size, self._aired.copies)
                self._packets[src] = (head, began_at)
            if self._aired and hearers:  # the MAC's acknowledgement is no frame of the trace
                self._on_packet_ack(time_s + self._phy.turnaround_s + self._phy.ack_s, src)
        elif kind == _PACKET_ACK:
            self._on_packet_ack(time_s, dst)
        if self._aired and self._aired.attempt:
            self.retries = retries + 1

    def _on_packet_ack(self, time_s: float, dst: int) -> None:
        if (last := self._packets.get(dst)) and last[1] is not None:
            self._arrive(time_s - last[1], 1)
            self._packets[dst] = (last[0], None)

    def as_json(self) -> dict[str, Any]:
        def spread(values: list[Any]) -> dict[str, Any]:
            return {"mean": fmean(values) if values else None, "max": max(values, default=None)}

        return {
            "frames": self.frames,
            "delivered": self.delivered,
            "collisions": self.contention.collisions,
            "access_failures": self.contention.given_up["busy"],
            "unacknowledged": self.contention.given_up["no-ack"],
            "retries": self.retries,
            "transfers": len(self._hops),
            "latency_s": spread(self._latencies_s),
            "hops": spread(self._hops),
        }

    def _on_data(self, time_s: float, sent: Sent) -> None:
        epoch, number, hop, chunk, payload_bytes = chunk_in(sent)
        transfer = self._transfers[epoch, number]
        if chunk < transfer.unsent[hop]:
            self.retries += 1
            return
        transfer.unsent[hop] = chunk + 1
        if transfer.began_at is None:
            transfer.began_at, transfer.chunk_bytes = self._handed_over_at(time_s), payload_bytes

    def _handed_over_at(self, time_s: float) -> float:
        """When the node gave the present frame to its radio."""
        return time_s - self._aired.age_s if self._aired else time_s

    def _on_ack(self, time_s: float, sent: Sent) -> None:
        """The last node acknowledges its last chunk at once, and so marks the arrival."""
        epoch, number, hop, missing = msgpack.unpackb(sent.head)[3:7]
        transfer = self._transfers[epoch, number]
        order, began_at = transfer.order, transfer.began_at
        if hop + 2 == len(order.path) and missing * transfer.chunk_bytes >= order.end - order.start:
            assert began_at is not None
            self._arrive(time_s - began_at, hop + 1)
            transfer.chunk_bytes = 0  # so that a later Ack does not count it again

    def _arrive(self, latency_s: float, hops: int) -> None:
        self._latencies_s.append(latency_s)
        self._hops.append(hops)
