"""Carries a user's protocol on an 802.15.4 radio, whose MAC does the acknowledging and the retries."""

import math
from collections import deque
from collections.abc import Callable

from node_agent.config import NodeConfig
from node_agent.energy import PROTOCOL, EnergyLedger
from node_agent.frames import decode_checked
from node_agent.net.descriptor import CONFIRMED, Confirmation, read_confirmation, with_descriptor
from node_agent.net.envelope import BROADCAST
from node_agent.net.packets import MOST_QUEUED, PACKETS, Packet, encode_packet
from node_agent.protocol import Protocol
from node_agent.wire import WireError


class MacLink:
    wake_at = math.inf

    def __init__(
        self,
        config: NodeConfig,
        ledger: EnergyLedger,
        boots: int,
        protocol: Protocol,
        on_sent: Callable[[int | None, bool], None],
    ) -> None:
        self.outbox: list[bytes] = []
        self.dropped = 0
        self._config, self._ledger = config, ledger
        self._protocol, self._on_sent = protocol, on_sent
        self._epoch = boots % 128
        self._sequence = 0
        self._unconfirmed: deque[tuple[bytes, int | None]] = deque()

    def send(self, payload: bytes, to: int | None) -> None:
        if len(payload) > (most := self._config.frame_bytes):
            raise ValueError(f"send() has {len(payload):,} bytes, and radio.frame leaves room for {most:,}")
        if len(self._unconfirmed) >= MOST_QUEUED:
            raise OverflowError(f"{MOST_QUEUED:,} frames wait for the radio already. Send more in on_sent()")
        self._sequence = (self._sequence + 1) % 2**16
        data = encode_packet(
            Packet(self._config.address, to or BROADCAST, self._epoch, self._sequence, payload)
        )
        self._unconfirmed.append((data[-4:], to))
        self.outbox.append(with_descriptor(data, PROTOCOL, 0, CONFIRMED, len(data) - len(payload)))

    def on_frame(self, now: float, data: bytes) -> bool:
        if confirmation := read_confirmation(data):
            self._on_confirmation(now, confirmation)
            return True
        try:
            frame = decode_checked(data, PACKETS)
        except WireError:
            self.dropped += 1
            return True
        if isinstance(frame, Packet):
            self._protocol.on_message(frame.src, frame.payload)
        return True

    def _on_confirmation(self, now: float, confirmation: Confirmation) -> None:
        """One may be repeated after a pause. Earlier ones are missing if the medium has lost its queues."""
        for place, (tail, _) in enumerate(self._unconfirmed):
            if tail == confirmation.tail:
                self._ledger.read(now, confirmation.left_j)
                for _missing in range(place):
                    self._on_sent(self._unconfirmed.popleft()[1], False)
                self._on_sent(self._unconfirmed.popleft()[1], confirmation.acked)
                return

    def on_timer(self, now: float) -> None:
        """The MAC keeps the time."""

    def pump(self, now: float) -> None:
        """The queue is the radio's."""
