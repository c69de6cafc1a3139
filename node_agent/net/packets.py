"""The frames that carry a user's protocol on the paper's radio, with their acknowledgements and retries.

They are msgpack, as Motewalk's own frames are. Their fields have fixed widths, so that a frame's time and
energy do not depend on who sends it.
"""

import math
import struct
from collections import deque
from collections.abc import Callable
from typing import NamedTuple
from zlib import crc32

from node_agent.config import NodeConfig
from node_agent.energy import OVERHEAD, PROTOCOL, RETRY, EnergyLedger
from node_agent.frames import decode_checked
from node_agent.net.envelope import BROADCAST
from node_agent.protocol import Protocol
from node_agent.wire import Family, WireError

MOST_TRIES = 4  # as in IEEE 802.15.4
MOST_QUEUED = 100_000
TURNAROUND_S = 0.001


class Packet(NamedTuple):
    src: int
    dst: int
    epoch: int  # counts the sender's boots
    sequence: int
    payload: bytes


class PacketAck(NamedTuple):
    src: int
    dst: int
    epoch: int  # these two are the Packet's
    sequence: int


PACKETS: Family[Packet | PacketAck] = Family({8: Packet, 9: PacketAck})


_USUAL_HEAD = struct.Struct(">3BHBH2BHBH")


def _number(value: int, marker: int) -> bytes:
    """After msgpack's marker for 16 bits. The next one is for 32."""
    return struct.pack(">BH", marker, value) if value < 2**16 else struct.pack(">BI", marker + 1, value)


def encode_packet(frame: Packet | PacketAck) -> bytes:
    kind, (src, dst, epoch, sequence) = PACKETS.kind_of[type(frame)], frame[:4]
    if type(frame) is Packet and src | dst | len(frame.payload) < 2**16:
        head = (0x97, kind, 0xCD, src, 0xCD, dst, epoch, 0xCD, sequence, 0xC5, len(frame.payload))
        body = _USUAL_HEAD.pack(*head) + frame.payload
    else:
        body = bytes((0x92 + len(frame), kind)) + _number(src, 0xCD) + _number(dst, 0xCD)
        body += bytes((epoch,)) + _number(sequence, 0xCD)
        if isinstance(frame, Packet):
            body += _number(len(frame.payload), 0xC5) + frame.payload
    return b"%b\xce%b" % (body, crc32(body).to_bytes(4))


ACK_BYTES = len(encode_packet(PacketAck(1, 1, 0, 0)))


class PacketLink:
    """Sends one frame at a time, and a unicast again until it is acknowledged."""

    def __init__(
        self,
        config: NodeConfig,
        ledger: EnergyLedger,
        boots: int,
        protocol: Protocol,
        on_sent: Callable[[int | None, bool], None],
    ) -> None:
        self.outbox: list[bytes] = []
        self.wake_at = math.inf  # when the frame in hand has left, or its Ack is overdue
        self.dropped = 0
        self._free_at = 0.0  # when a broadcast has left whose end nobody waits for
        self._config, self._ledger = config, ledger
        self._protocol, self._on_sent = protocol, on_sent
        self._default_on_sent = Protocol.on_sent.__get__(protocol)
        self._lengths_m = dict(config.lengths_m)
        self._byte_j = config.energy.receive_j(1)
        self._epoch = boots % 128
        self._sequence = self._tries = 0
        self._queue: deque[tuple[Packet, bytes]] = deque()
        self._last_heard: dict[int, int] = {}  # by sender: its epoch and sequence in one

    def send(self, payload: bytes, to: int | None) -> None:
        self._sequence = (self._sequence + 1) % 2**16
        packet = Packet(self._config.address, to or BROADCAST, self._epoch, self._sequence, payload)
        data = encode_packet(packet)
        if len(data) > self._config.frame_bytes:
            most = self._config.frame_bytes - len(data) + len(payload)
            raise ValueError(f"send() has {len(payload):,} bytes, and radio.frame leaves room for {most:,}")
        if len(self._queue) >= MOST_QUEUED:
            raise OverflowError(f"{MOST_QUEUED:,} frames wait for the radio already. Send more in on_sent()")
        self._queue.append((packet, data))

    def on_frame(self, now: float, data: bytes) -> bool:
        """Return False if the battery cannot pay for listening."""
        ledger, joules = self._ledger, len(data) * self._byte_j
        if ledger.spent_j + joules > ledger.battery_j:
            return False
        try:
            frame = decode_checked(data, PACKETS)
        except WireError:
            self.dropped += 1
            return ledger.pay(RETRY, joules)
        if isinstance(frame, PacketAck):
            awaited = self._tries and (frame.src, *frame[2:]) == self._queue[0][0][1:4]
            ledger.pay(OVERHEAD if awaited else RETRY, joules)
            if awaited:
                self._finish(acked=True)
            return True
        src, dst, epoch, sequence, payload = frame
        new = self._last_heard.get(src) != (number := epoch << 16 | sequence)
        if new:
            self._last_heard[src] = number
            ledger.pay(PROTOCOL, joules, joules - len(payload) * self._byte_j)
        else:
            ledger.pay(RETRY, joules)
        if dst != BROADCAST:
            self._transmit(encode_packet(PacketAck(dst, src, epoch, sequence)), src, OVERHEAD)
        if new:
            self._protocol.on_message(src, payload)
        return True

    def on_timer(self, now: float) -> None:
        if self.wake_at <= now:
            self.wake_at = math.inf
            if self._tries and (self._queue[0][0].dst == BROADCAST or self._tries >= MOST_TRIES):
                self._finish(acked=False)

    def pump(self, now: float) -> None:
        if not self._queue or self.wake_at < math.inf:
            return
        if now < self._free_at:
            self.wake_at = self._free_at
            return
        (packet, data), timing = self._queue[0], self._config.timing
        self._transmit(data, packet.dst, RETRY if self._tries else PROTOCOL, len(packet.payload))
        left_at = now + (len(data) * timing.byte_s or TURNAROUND_S)
        if (
            packet.dst == BROADCAST
            and len(self._queue) == 1
            and self._protocol.on_sent == self._default_on_sent
        ):
            self._queue.clear()
            self._free_at = left_at
            return
        self._tries += 1
        self.wake_at = left_at
        if packet.dst != BROADCAST:
            self.wake_at += ACK_BYTES * timing.byte_s + 2 * timing.reorder_s + TURNAROUND_S

    def _transmit(self, data: bytes, dst: int, purpose: int, payload_bytes: int = 0) -> None:
        byte_j = self._config.energy.send_j(1, self._lengths_m.get(dst, self._config.range_m))
        header_j = (len(data) - payload_bytes) * byte_j if purpose == PROTOCOL else 0.0
        if self._ledger.pay(purpose, len(data) * byte_j, header_j):
            self.outbox.append(data)

    def _finish(self, acked: bool) -> None:
        packet, _ = self._queue.popleft()
        self._tries, self.wake_at = 0, math.inf
        self._on_sent(packet.dst or None, acked)
