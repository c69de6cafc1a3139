"""IEEE 802.15.4 at 2.4 GHz, and ContikiMAC's times for low-power listening on it."""

import math
from functools import lru_cache

from motewalk.models.phy import LplTiming, Phy, from_db

BYTE_S = 32e-6
OVERHEAD_BYTES = 17  # 6 of the PHY, 9 of the MAC's header and 2 of its checksum
MAX_SHORT_PAYLOAD_BYTES = 7
SHORT_GAP_S, LONG_GAP_S = 192e-6, 640e-6
CONTIKI_CCA_S = 20 / 32_768  # a CCA and the pause after it, in ticks of a mote's timer

_BER_TERMS = [((-1) ** k * math.comb(16, k) / 30, 20 * (1 / k - 1)) for k in range(2, 17)]


class Ieee802154(Phy):
    name = "IEEE 802.15.4"
    max_payload_bytes = 116
    byte_s = BYTE_S
    symbol_s = 16e-6
    ack_s = 11 * BYTE_S
    ack_wait_s = 864e-6
    cca_s = 128e-6
    turnaround_s = 192e-6
    backoff_unit_s = 320e-6
    slot_s = 0.005
    lpl = LplTiming(
        copy_gap_s=400e-6,
        cca_spacing_s=CONTIKI_CCA_S,
        guard_s=26 * CONTIKI_CCA_S,
        locked_train_s=1 / 60,
        listen_s=12.5e-3,
        linger_s=0.004,  # enough for a retry, or for a frame that was just queued
    )

    best_sensitivity_dbm = -110.0  # the thermal noise in a channel of 2 MHz is -111 dBm
    noise_below_sensitivity_db = 0.41
    lock_sinr_db = -5.0
    flawless_sinr = 4.0  # the bit error rate is below 1e-16

    def air_s(self, payload_bytes: int) -> float:
        return (payload_bytes + OVERHEAD_BYTES) * BYTE_S

    def gap_s(self, payload_bytes: int) -> float:
        return SHORT_GAP_S if payload_bytes <= MAX_SHORT_PAYLOAD_BYTES else LONG_GAP_S

    def log_survival(self, signal_mw: float, noise_mw: float, others_mw: float, duration_s: float) -> float:
        sinr = signal_mw / (noise_mw + others_mw)
        if sinr >= self.flawless_sinr:
            return 0.0
        # Rounding by 0.002 dB or so lets the cache work where interferers come in ever new sums.
        return duration_s * _log_survival_per_s(int(sinr * 2048 + 0.5) / 2048)

    def frame_delivery(self, snr_db: float) -> float:
        if not self.lock_sinr_db < snr_db < 10:
            return float(snr_db > 0)
        return (1 - bit_error_rate(from_db(snr_db))) ** (8 * (self.max_payload_bytes + OVERHEAD_BYTES))


IEEE_802154 = Ieee802154()


def bit_error_rate(sinr: float) -> float:
    """Of O-QPSK with 16 spreading sequences. The SINR is a plain ratio."""
    return math.fsum([weight * math.exp(sinr * rate) for weight, rate in _BER_TERMS])


@lru_cache(maxsize=2**14)
def _log_survival_per_s(sinr: float) -> float:
    return 8 / BYTE_S * math.log1p(-bit_error_rate(sinr))
