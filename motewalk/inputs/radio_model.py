"""A scenario's radio, the paper's or a real platform's, behind one interface.

It tells how links come about, and what nodes are told: the cost of a byte, and timers. Nodes and the wire
have one figure for a link, `length_m`. On a real platform it is a path loss in dB: no mote knows metres.
"""

from dataclasses import dataclass
from typing import Protocol

from motewalk.base.errors import InputError
from motewalk.inputs.scenario.schema import RadioSection, Scenario
from motewalk.models import propagation
from motewalk.models.links import RadioLink
from motewalk.models.platforms import PAPER, PAPER_VOLTS, Platform
from motewalk.models.propagation import MOST_SIGMAS, Pair
from node_agent.config import LinkTiming
from node_agent.energy import EnergyModel
from node_agent.platform_energy import PlatformEnergy, PowerStep

BROKER_TIMEOUT_S = 0.03  # the least wait for an answer through a broker
# A slot for beacons has room for each node that may share the channel, so that they seldom meet.
MOST_SHARING = 100
LPL_BEACON_CYCLES = 3
# For a frame to cross a busy hop, with its wait in the queue and the driver's retries.
HOP_SLOTS = 100
LPL_HOP_CYCLES = 12


class RadioModel(Protocol):
    @property
    def shares_channel(self) -> bool:
        """Whether a frame's time and fate depend on the others on the air."""

    @property
    def volts(self) -> float: ...

    @property
    def ram_bytes(self) -> int:
        """0 for no limit."""

    @property
    def idle_w(self) -> float: ...

    @property
    def energy(self) -> EnergyModel: ...

    def timing(self, nodes: int, sim: bool) -> LinkTiming:
        """With `sim`, time is virtual, in the simulator or over a broker."""

    def known_range(self, range_m: float) -> float:
        """The range, as nodes know lengths."""

    def known_length(self, link: RadioLink) -> float: ...

    def broadcast_j(self, size: int, range_m: float) -> float:
        """What its sender pays."""

    def reserve_j(self, size: int, range_m: float) -> float:
        """What a battery must hold for a broadcast to leave."""

    def least_margin_db(self, shadowing_db: float | None) -> float | None:
        """Of a pair that may still matter, before its shadowing. None if links end sharply at the range."""

    def modelled_link(self, pair: Pair, margin_db: float) -> RadioLink | None: ...

    def measured_link(self, link: RadioLink) -> RadioLink: ...

    def faint_directions(self, link: RadioLink) -> list[tuple[int, int]]:
        """Those in which a frame can be heard from beyond the range."""


@dataclass(frozen=True, slots=True)
class PaperRadio:
    settings: RadioSection
    shares_channel = False
    volts = PAPER_VOLTS
    ram_bytes = 0
    idle_w = 0.0

    @property
    def energy(self) -> EnergyModel:
        return EnergyModel(self.settings.electronics_j_per_bit, self.settings.amplifier_j_per_bit_m2)

    def timing(self, nodes: int, sim: bool) -> LinkTiming:
        radio = self.settings
        frame_s = 8 * radio.frame / radio.bit_rate if sim or radio.pace else 0.0
        ack_delay_s = radio.window // 2 * frame_s
        timeout_s = ack_delay_s + 3 * frame_s + 2 * radio.jitter_s + (0.0 if sim else BROKER_TIMEOUT_S)
        return LinkTiming(ack_delay_s, timeout_s, radio.jitter_s, frame_s / radio.frame)

    def known_range(self, range_m: float) -> float:
        return range_m

    def known_length(self, link: RadioLink) -> float:
        return link.length_m

    def broadcast_j(self, size: int, range_m: float) -> float:
        return self.energy.send_j(size, range_m)

    reserve_j = broadcast_j

    def least_margin_db(self, shadowing_db: float | None) -> float | None:
        if shadowing_db is None:
            return None
        return propagation.PAPER_FADING.inv_cdf(propagation.LEAST_DELIVERY) - MOST_SIGMAS * shadowing_db

    def modelled_link(self, pair: Pair, margin_db: float) -> RadioLink | None:
        return propagation.fading_link(pair, margin_db)

    def measured_link(self, link: RadioLink) -> RadioLink:
        return link

    def faint_directions(self, link: RadioLink) -> list[tuple[int, int]]:
        return []


@dataclass(frozen=True, slots=True)
class PlatformRadio:
    settings: RadioSection
    platform: Platform
    shares_channel = True

    @property
    def volts(self) -> float:
        return self.platform.volts

    @property
    def ram_bytes(self) -> int:
        return self.platform.ram_bytes

    @property
    def idle_w(self) -> float:
        return self.platform.idle_w

    @property
    def energy(self) -> EnergyModel:
        platform, phy, frame_bytes = self.platform, self.platform.phy, self.settings.frame
        air_s = phy.air_s(frame_bytes)
        waiting_j = (phy.cca_s + 2 * phy.turnaround_s + phy.ack_s) * platform.listen_w
        steps: list[PowerStep] = []
        for number, level in enumerate(platform.levels):
            byte_j = (air_s * level.send_w + waiting_j) / frame_bytes
            if not steps or byte_j < steps[-1].byte_j:
                steps.append(PowerStep(number, level.dbm - platform.threshold_dbm, byte_j))
        receive_j = (air_s + phy.turnaround_s) * platform.listen_w + phy.ack_s * platform.levels[0].send_w
        # What knows only the paper's model, as a foreign mote does, gets a flat rate that is never too high.
        flat_j_per_bit = min(steps[-1].byte_j, receive_j / frame_bytes) / 8
        return EnergyModel(
            flat_j_per_bit, 0.0, PlatformEnergy(tuple(steps), receive_j / frame_bytes, platform.idle_w)
        )

    def timing(self, nodes: int, sim: bool) -> LinkTiming:
        """The MAC repairs nearly every loss, so the link's timers are long. Acks mostly return credit."""
        platform, phy, jitter_s = self.platform, self.platform.phy, self.settings.jitter_s
        hop_s, beacon_s = HOP_SLOTS * phy.slot_s, phy.slot_s
        if platform.sleeps:
            hop_s = max(hop_s, LPL_HOP_CYCLES / platform.wake_hz)
            beacon_s = LPL_BEACON_CYCLES / platform.wake_hz
        return LinkTiming(
            hop_s, 2 * (hop_s + jitter_s), jitter_s, phy.byte_s, beacon_s * min(nodes, MOST_SHARING)
        )

    def known_range(self, range_m: float) -> float:
        return self.platform.budget_db

    def known_length(self, link: RadioLink) -> float:
        gain_db = min(gain_db for _, _, gain_db, _ in link.directions())
        return float(round(-self.platform.crossing_gain_db(gain_db, link.rated)))

    def broadcast_j(self, size: int, range_m: float) -> float:
        if self.platform.sleeps:
            return self.platform.levels[0].send_w / self.platform.wake_hz
        return self.energy.send_j(size, self.platform.budget_db)

    def reserve_j(self, size: int, range_m: float) -> float:
        return 0.0  # the frame in hand is completed

    def least_margin_db(self, shadowing_db: float | None) -> float | None:
        return -max(propagation.FAINTEST_DB, MOST_SIGMAS * (shadowing_db or 0.0) + 6)

    def modelled_link(self, pair: Pair, margin_db: float) -> RadioLink | None:
        return propagation.modelled_link(self.platform, pair, margin_db)

    def measured_link(self, link: RadioLink) -> RadioLink:
        return propagation.measured_link(self.platform, link)

    def faint_directions(self, link: RadioLink) -> list[tuple[int, int]]:
        return [
            (src, dst)
            for src, dst, gain_db, _ in link.directions()
            if not link.rated and -gain_db > self.platform.budget_db and self.platform.is_audible(gain_db)
        ]


def radio_model(scenario: Scenario, platform: Platform | None) -> RadioModel:
    return PlatformRadio(scenario.radio, platform) if platform else PaperRadio(scenario.radio)


def platform_of(scenario: Scenario, warnings: list[str]) -> Platform | None:
    """With the scenario's settings for its radio. None for the paper's model."""
    if scenario.node.platform == PAPER:
        return None
    from motewalk.inputs.platform_file import read_platform

    platform, radio = read_platform(scenario.node.platform), scenario.radio
    offered = [level.dbm for level in platform.levels]
    if radio.tx_dbm is not None and radio.tx_dbm not in offered:
        listed = ", ".join(f"{dbm:g}" for dbm in offered)
        raise InputError(f"radio.tx_dbm is {radio.tx_dbm:g}, but the levels of {platform.name} are {listed}")
    platform = platform._replace(
        levels=platform.levels[0 if radio.tx_dbm is None else offered.index(radio.tx_dbm) :],
        sensitivity_dbm=platform.sensitivity_dbm if radio.sensitivity_dbm is None else radio.sensitivity_dbm,
        cca_dbm=platform.cca_dbm if radio.cca_dbm is None else radio.cca_dbm,
        mac="off" if scenario.is_radio_off else radio.mac or platform.mac,
        wake_hz=radio.wake_hz or platform.wake_hz,
    )
    if platform.budget_db <= 0:
        limit = "sensitivity" if platform.threshold_dbm == platform.sensitivity_dbm else "CCA threshold"
        raise InputError(
            f"{platform.name} sends at {platform.levels[0].dbm:g} dBm at the most, and a {limit} of "
            f"{platform.threshold_dbm:g} dBm would never hear that"
        )
    phy = platform.phy
    if radio.frame > phy.max_payload_bytes:
        raise InputError(
            f"radio.frame is {radio.frame:,} bytes, and {phy.name} has room for {phy.max_payload_bytes}"
        )
    if platform.sensitivity_dbm < phy.best_sensitivity_dbm:
        warnings.append(
            f"no {phy.name} radio hears {platform.sensitivity_dbm:g} dBm: the limit is about "
            f"{phy.best_sensitivity_dbm:g}. {platform.name} still runs at {8e-3 / phy.byte_s:g} kbit/s "
            "here, so for a long-range radio such as LoRa, times and energies are far too low"
        )
    return platform
