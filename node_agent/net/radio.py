"""A node's radio driver: the paper's, which pays for each frame itself, and one above a real MAC."""

import math

from node_agent.config import NodeConfig
from node_agent.control import Peer
from node_agent.energy import AGGREGATION, DISCOVERY, OFFLOAD, EnergyLedger
from node_agent.frames import Data, Frame, MeshFrame, encode_frame
from node_agent.net.descriptor import ONCE, PERSISTENT, SPREAD, with_descriptor
from node_agent.net.retries import LinkState
from node_agent.platform_energy import PlatformEnergy
from node_agent.policy.retries import MOST_TRIES_OVER_MAC, answer_copies


class Radio:
    mac_acks = False  # a MAC below repeats each unicast until it is acknowledged
    shares_channel = False  # neighbours' frames contend, so each needless one costs them all
    exact_lengths = True  # both ends of a link read the same length
    acks_per_window = 2

    def __init__(self, config: NodeConfig, ledger: EnergyLedger) -> None:
        self.address = config.address
        self.timing = config.timing
        self.energy = config.energy
        self.ledger = ledger
        self.outbox: list[bytes] = []
        self.wake_at = math.inf
        # Only the timer makes a frame overdue: a busy host holds the timer back while answers are under way.
        self.woken_at = -math.inf
        self.reset(0)

    def reset(self, epoch: int, peers: tuple[Peer, ...] = ()) -> None:
        self.epoch = epoch
        least_s = self.timing.timeout_s
        least_fast_s = max(least_s / 4, 2 * self.timing.reorder_s)
        self.links = {peer.address: LinkState(peer, least_s, least_fast_s) for peer in peers}
        self.flat = False  # the battery has refused a frame
        self.moved = 0  # rises while the work makes progress

    def send(self, frame: Frame | MeshFrame, length_m: float, purpose: int) -> bool:
        data = encode_frame(frame)
        byte_j, header_j = self.energy.send_j(1, length_m), 0.0
        if type(frame) is Data and purpose in (AGGREGATION, OFFLOAD):
            header_j = (len(data) - len(frame.payload)) * byte_j
        if not self.ledger.pay(purpose, len(data) * byte_j, header_j):
            self.flat = True
            return False
        self.outbox.append(data)
        return True

    def copies(self, link: LinkState) -> int:
        """How often an answer is sent when it is asked for again."""
        return answer_copies(link.tries)

    def answer(self, frame: Frame | MeshFrame, link: LinkState, purpose: int, again: bool) -> None:
        for _ in range(self.copies(link) if again else 1):
            self.send(frame, link.length_m, purpose)

    def wake(self, at: float) -> None:
        if at < self.wake_at:
            self.wake_at = at


class MacRadio(Radio):
    """The MAC repairs nearly every loss, and the world meters the energy."""

    mac_acks = shares_channel = True
    exact_lengths = False
    acks_per_window = 1  # an Ack only has to return credit

    def __init__(self, config: NodeConfig, ledger: EnergyLedger, platform: PlatformEnergy) -> None:
        super().__init__(config, ledger)
        self._platform = platform

    def reset(self, epoch: int, peers: tuple[Peer, ...] = ()) -> None:
        super().reset(epoch, tuple(p._replace(tries=min(p.tries, MOST_TRIES_OVER_MAC)) for p in peers))

    def send(self, frame: Frame | MeshFrame, length_m: float, purpose: int) -> bool:
        handling = PERSISTENT if frame.dst else SPREAD if purpose == DISCOVERY else ONCE
        level = self._platform.level(length_m)
        self.outbox.append(with_descriptor(encode_frame(frame), purpose, level, handling))
        return True

    def copies(self, link: LinkState) -> int:
        return 1


def radio_for(config: NodeConfig, ledger: EnergyLedger) -> Radio:
    platform = config.energy.platform
    return MacRadio(config, ledger, platform) if platform else Radio(config, ledger)
