"""Motes as data: the figures of a platform."""

from typing import NamedTuple

from motewalk.models.ieee802154 import IEEE_802154
from motewalk.models.phy import Phy

PAPER = "paper"
PAPER_VOLTS = 3.0  # the paper's model has none. Two cells, as on every platform here
PLATFORMS = ("telosb", "nrf52840", "cc2650")
USUAL_RADIO = "802.15.4"
PHYS: dict[str, Phy] = {USUAL_RADIO: IEEE_802154}  # by the `radio` of a platform's file
MACS = ("ideal", "csma", "lpl")
ROUNDING_DB = 1e-4  # of gains. A signal that is meant to arrive just at a threshold must still reach it
# A measured ratio holds for frames of any length. So those that do cross such a link arrive at least this
# far above the threshold, clear of bit errors.
CLEAR_MARGIN_DB = 4.0


class Level(NamedTuple):
    dbm: float
    send_w: float


class Platform(NamedTuple):
    """A mote's figures, with the settings of its radio. A trace keeps them."""

    name: str
    volts: float
    levels: tuple[Level, ...]  # the strongest first
    listen_w: float
    sleep_w: float
    cpu_w: float
    flash_byte_j: float
    ram_bytes: int
    sensitivity_dbm: float
    cca_dbm: float
    sources: tuple[str, ...]
    mac: str = "lpl"
    wake_hz: float = 8.0
    radio: str = USUAL_RADIO

    @property
    def phy(self) -> Phy:
        return PHYS[self.radio]

    @property
    def sleeps(self) -> bool:
        """Whether its radio is off between checks of the channel."""
        return self.mac == "lpl"

    @property
    def threshold_dbm(self) -> float:
        """The weakest signal over which a link works. A radio that sleeps has to be woken by it."""
        return max(self.sensitivity_dbm, self.cca_dbm) if self.sleeps else self.sensitivity_dbm

    @property
    def budget_db(self) -> float:
        """The path loss at which the strongest level arrives at the threshold."""
        return self.levels[0].dbm - self.threshold_dbm

    @property
    def noise_dbm(self) -> float:
        return self.sensitivity_dbm - self.phy.noise_below_sensitivity_db

    @property
    def idle_duty(self) -> float:
        """The share of the time that the radio is on, if nothing is on the air."""
        return self.wake_hz * self.phy.check_s if self.sleeps else float(self.mac != "off")

    @property
    def idle_w(self) -> float:
        return self.idle_duty * self.listen_w + (1 - self.idle_duty) * self.sleep_w

    def crossing_gain_db(self, gain_db: float, rated: bool) -> float:
        """Of the frames that cross a link with this mean gain. A `rated` link has a measured ratio."""
        return max(gain_db, CLEAR_MARGIN_DB - self.budget_db) if rated else gain_db

    def wakes(self, gain_db: float) -> bool:
        """Whether the strongest level gets a radio's attention over such a path."""
        return not self.sleeps or self.levels[0].dbm + gain_db >= self.cca_dbm - ROUNDING_DB

    def is_audible(self, gain_db: float) -> bool:
        """Whether a radio could lock on the strongest level over such a path."""
        return self.levels[0].dbm + gain_db - self.noise_dbm > self.phy.lock_sinr_db - 1e-6
