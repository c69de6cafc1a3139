"""Motes as data: the figures of a platform."""

from typing import NamedTuple

from motewalk.inputs import ieee802154 as phy

PAPER = "paper"
PLATFORMS = ("telosb", "nrf52840", "cc2650")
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

    @property
    def threshold_dbm(self) -> float:
        """The weakest signal over which a link works. A radio that sleeps has to be woken by it."""
        return max(self.sensitivity_dbm, self.cca_dbm) if self.mac == "lpl" else self.sensitivity_dbm

    @property
    def budget_db(self) -> float:
        """The path loss at which the strongest level arrives at the threshold."""
        return self.levels[0].dbm - self.threshold_dbm

    @property
    def noise_dbm(self) -> float:
        return self.sensitivity_dbm - phy.NOISE_BELOW_SENSITIVITY_DB

    @property
    def idle_duty(self) -> float:
        """The share of the time that the radio is on, if nothing is on the air."""
        return self.wake_hz * phy.CHECK_S if self.mac == "lpl" else float(self.mac != "off")

    @property
    def idle_w(self) -> float:
        return self.idle_duty * self.listen_w + (1 - self.idle_duty) * self.sleep_w

    def crossing_gain_db(self, gain_db: float) -> float:
        """Of the frames that cross a link with a measured ratio and this mean gain."""
        return max(gain_db, CLEAR_MARGIN_DB - self.budget_db)

    def is_audible(self, gain_db: float) -> bool:
        """Whether a radio could lock on the strongest level over such a path."""
        return self.levels[0].dbm + gain_db - self.noise_dbm > phy.LOCK_SINR_DB - 1e-6
