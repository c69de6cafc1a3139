"""Discovery: broadcast numbered beacons, and count the distinct ones heard from each neighbour."""

from node_agent.control import Neighbour
from node_agent.energy import DISCOVERY
from node_agent.frames import BROADCAST, MAX_BEACON_NUMBER, Beacon
from node_agent.net.neighbours import NeighbourTable
from node_agent.net.radio import Radio
from node_agent.policy.ram import NEIGHBOUR_BYTES
from node_agent.store.memory import Memory


class Discovery:
    def __init__(self, radio: Radio, range_m: float, memory: Memory) -> None:
        self._memory = memory
        self._radio = radio
        self._range_m = range_m
        self._heard = NeighbourTable()
        self.sent = 0

    def broadcast(self, beacons: int) -> None:
        radio = self._radio
        for number in range(self.sent, min(self.sent + beacons, MAX_BEACON_NUMBER + 1)):
            if not radio.send(
                Beacon(radio.address, BROADCAST, radio.epoch, number), self._range_m, DISCOVERY
            ):
                return
            self.sent += 1

    def on_beacon(self, beacon: Beacon, length_m: float) -> None:
        src, _, epoch, number = beacon
        if number > MAX_BEACON_NUMBER:
            return
        if src not in self._heard:
            self._memory.hold(NEIGHBOUR_BYTES)
        self._heard.on_beacon(src, epoch, number, length_m)

    def neighbours(self) -> tuple[Neighbour, ...]:
        return tuple(
            Neighbour(address, heard.length_m, heard.received)
            for address, heard in sorted(self._heard.items())
            if heard.epoch == self._radio.epoch
        )
