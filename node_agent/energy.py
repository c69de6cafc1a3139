"""The first-order radio model, and the ledger that a node keeps by it."""

from collections.abc import Sequence
from dataclasses import dataclass

from node_agent.platform_energy import PlatformEnergy

PURPOSES = (
    "aggregation",
    "offload",
    "discovery",
    "election",
    "overhead",
    "retry",
    "protocol",
    "control",
    "idle",
    "flash",
    "cpu",
)
AGGREGATION, OFFLOAD, DISCOVERY, ELECTION, OVERHEAD, RETRY, PROTOCOL, CONTROL, IDLE, FLASH, CPU = range(
    len(PURPOSES)
)
MOTE_PURPOSES = PURPOSES[: RETRY + 1]  # those in the messages of a mote


@dataclass(frozen=True, slots=True)
class EnergyModel:
    """Both ends pay for their electronics; the sender also pays by the square of the distance."""

    electronics_j_per_bit: float = 100e-9
    amplifier_j_per_bit_m2: float = 100e-12
    platform: PlatformEnergy | None = None  # a real radio's costs, which then take the place of these

    def send_j(self, size: float, length_m: float) -> float:
        """Joules to send `size` bytes over `length_m`."""
        if self.platform:
            return self.platform.send_j(size, length_m)
        return 8 * size * (self.electronics_j_per_bit + self.amplifier_j_per_bit_m2 * length_m * length_m)

    def receive_j(self, size: float) -> float:
        """Joules to receive `size` bytes."""
        if self.platform:
            return size * self.platform.receive_byte_j
        return 8 * size * self.electronics_j_per_bit

    def hop_j(self, size: float, length_m: float) -> float:
        """Joules at both ends together."""
        return self.send_j(size, length_m) + self.receive_j(size)

    def frame_delivery(self, length_m: float, beacon_delivery: float) -> float:
        """The share of full frames that cross a link, from that of beacons. At 0 it must not be used."""
        return self.platform.frame_delivery(length_m, beacon_delivery) if self.platform else beacon_delivery

    def ledger_from(self, ledger: "EnergyLedger") -> "EnergyLedger":
        """A node keeps its own accounts by this model. On a real radio it can only read a gauge."""
        return Gauge(ledger.left_j, self.platform.idle_w) if self.platform else ledger


def all_purposes(spent_j: Sequence[float]) -> list[float]:
    """A mote, or an earlier version, knows only the first few."""
    return [*spent_j, *[0.0] * (len(PURPOSES) - len(spent_j))]


class EnergyLedger:
    """What a node has spent, by purpose. It never lets the total pass the battery."""

    __slots__ = ("battery_j", "by_purpose", "spent_j")

    def __init__(self, battery_j: float, by_purpose: Sequence[float] = ()) -> None:
        self.battery_j = battery_j
        self.by_purpose = all_purposes(by_purpose)
        self.spent_j = sum(self.by_purpose)

    @property
    def left_j(self) -> float:
        return max(0.0, self.battery_j - self.spent_j)

    def pass_time(self, now: float) -> None:
        """In this model, waiting is free."""

    def read(self, now: float, left_j: float) -> None:
        """Take a reading of the battery."""
        self.battery_j = self.spent_j + left_j

    def pay(self, purpose: int, joules: float, header_j: float = 0.0) -> bool:
        """Book `joules`, of which `header_j` is overhead. Return False if the battery cannot cover them."""
        spent_j = self.spent_j + joules
        if spent_j > self.battery_j:
            return False
        self.spent_j = spent_j
        if header_j:
            joules -= header_j
            self.by_purpose[OVERHEAD] += header_j
        self.by_purpose[purpose] += joules
        return True


class Gauge(EnergyLedger):
    """The world meters the battery, and a node only reads it. Between readings it falls by the idle power."""

    __slots__ = ("_idle_w", "_read_at")

    def __init__(self, left_j: float, idle_w: float) -> None:
        super().__init__(left_j)
        self._idle_w = idle_w
        self._read_at: float | None = None

    def pay(self, purpose: int, joules: float, header_j: float = 0.0) -> bool:
        return True

    def pass_time(self, now: float) -> None:
        if self._read_at is None or now > self._read_at:
            idle_j = 0.0 if self._read_at is None else self._idle_w * (now - self._read_at)
            self.read(now, max(0.0, self.battery_j - idle_j))

    def read(self, now: float, left_j: float) -> None:
        self.battery_j, self._read_at = left_j, now
