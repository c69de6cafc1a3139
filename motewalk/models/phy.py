"""What the channel, the MACs and the checker need to know of a kind of radio."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class LplTiming:
    """The times of low-power listening, which have to suit the length of a frame."""

    copy_gap_s: float  # between the copies of a train
    cca_spacing_s: float  # from one CCA of a series to the next
    guard_s: float  # a sender begins its CCAs this long before a check that it knows of
    locked_train_s: float  # the most that it then sends for
    listen_s: float  # after sensing energy, and between the frames of a burst
    linger_s: float  # after a frame that announces no other


class Phy(ABC):
    """The currents of a radio are in its `Platform`."""

    name: str  # for messages
    max_payload_bytes: int
    byte_s: float
    symbol_s: float
    ack_s: float  # on the air
    ack_wait_s: float  # from the end of the frame
    cca_s: float
    turnaround_s: float  # between listening and sending
    backoff_unit_s: float
    slot_s: float  # room for a full frame and its acknowledgement. Timers above the MAC are multiples of it
    lpl: LplTiming

    best_sensitivity_dbm: float  # of any radio of this kind
    noise_below_sensitivity_db: float
    lock_sinr_db: float  # a listening radio locks on a frame that begins above this
    flawless_sinr: float  # as a plain ratio. From here on no frame is lost

    @abstractmethod
    def air_s(self, payload_bytes: int) -> float:
        """Of a frame, with the headers of the PHY and the MAC."""

    @abstractmethod
    def gap_s(self, payload_bytes: int) -> float:
        """The pause that a sender leaves after such a frame."""

    @abstractmethod
    def log_survival(self, signal_mw: float, noise_mw: float, others_mw: float, duration_s: float) -> float:
        """The logarithm of the chance that a frame gets through a stretch of constant interference."""

    @abstractmethod
    def frame_delivery(self, snr_db: float) -> float:
        """The share of the longest frames that arrive, with no other on the air."""

    @property
    def check_s(self) -> float:
        """In a check of low-power listening the radio starts twice, for one CCA each."""
        return 2 * (self.turnaround_s + self.cca_s)

    def train_s(self, payload_bytes: int, copies: int) -> float:
        return copies * (self.air_s(payload_bytes) + self.lpl.copy_gap_s) - self.lpl.copy_gap_s


def from_db(decibels: float) -> float:
    return math.pow(10, decibels / 10)
