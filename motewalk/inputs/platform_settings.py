"""A scenario's platform, and what its nodes are told of it: the cost of a byte, and timers for its MAC."""

from motewalk.base.errors import InputError
from motewalk.inputs import ieee802154 as phy
from motewalk.inputs.platforms import PAPER, Platform
from motewalk.inputs.scenario.schema import Scenario
from node_agent.config import LinkTiming
from node_agent.energy import EnergyModel
from node_agent.platform_energy import PlatformEnergy, PowerStep

# A slot for beacons has this much room for each node that may share the channel, so that they seldom meet.
CSMA_BEACON_S = 0.005
LPL_BEACON_CYCLES = 3
MOST_SHARING = 100
# For a frame to cross a busy hop, with its wait in the queue and the driver's retries.
CSMA_HOP_S = 0.5
LPL_HOP_CYCLES = 12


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
        mac="off" if scenario.sensing and scenario.sensing.policy == "keep" else radio.mac or platform.mac,
        wake_hz=radio.wake_hz or platform.wake_hz,
    )
    if platform.budget_db <= 0:
        limit = "sensitivity" if platform.threshold_dbm == platform.sensitivity_dbm else "CCA threshold"
        raise InputError(
            f"{platform.name} sends at {platform.levels[0].dbm:g} dBm at the most, and a {limit} of "
            f"{platform.threshold_dbm:g} dBm would never hear that"
        )
    if platform.sensitivity_dbm < phy.BEST_SENSITIVITY_DBM:
        warnings.append(
            f"no IEEE 802.15.4 radio hears {platform.sensitivity_dbm:g} dBm: the limit is about "
            f"{phy.BEST_SENSITIVITY_DBM:g}. {platform.name} still runs at 250 kbit/s here, so for a "
            "long-range radio such as LoRa, times and energies are far too low"
        )
    return platform


def platform_energy(platform: Platform, frame_bytes: int) -> EnergyModel:
    air_s, strongest = phy.air_s(frame_bytes), platform.levels[0]
    waiting_j = (phy.CCA_S + 2 * phy.TURNAROUND_S + phy.ACK_S) * platform.listen_w
    steps: list[PowerStep] = []
    for number, level in enumerate(platform.levels):
        byte_j = (air_s * level.send_w + waiting_j) / frame_bytes
        if not steps or byte_j < steps[-1].byte_j:
            steps.append(PowerStep(number, level.dbm - platform.threshold_dbm, byte_j))
    receive_j = (air_s + phy.TURNAROUND_S) * platform.listen_w + phy.ACK_S * strongest.send_w
    # What knows only the paper's model, as a foreign mote does, gets a flat rate that is never too high.
    flat_j_per_bit = min(steps[-1].byte_j, receive_j / frame_bytes) / 8
    return EnergyModel(
        flat_j_per_bit, 0.0, PlatformEnergy(tuple(steps), receive_j / frame_bytes, platform.idle_w)
    )


def mac_timing(platform: Platform, nodes: int, jitter_s: float) -> LinkTiming:
    """The MAC repairs nearly every loss, so the link's timers are long and its Acks mostly return credit."""
    hop_s, beacon_s = CSMA_HOP_S, CSMA_BEACON_S
    if platform.mac == "lpl":
        hop_s = max(hop_s, LPL_HOP_CYCLES / platform.wake_hz)
        beacon_s = LPL_BEACON_CYCLES / platform.wake_hz
    return LinkTiming(
        hop_s, 2 * (hop_s + jitter_s), jitter_s, phy.BYTE_S, beacon_s * min(nodes, MOST_SHARING)
    )
