"""The figures of IEEE 802.15.4 at 2.4 GHz, and of the low-power listening that is built on it."""

import math

BYTE_S = 32e-6
BACKOFF_UNIT_S = 320e-6
CCA_S = 128e-6
TURNAROUND_S = 192e-6
ACK_WAIT_S = 864e-6  # from the end of the frame
ACK_S = 11 * BYTE_S
SHORT_GAP_S, LONG_GAP_S = 192e-6, 640e-6

OVERHEAD_BYTES = 17  # 6 of the PHY, 9 of the MAC's header and 2 of its checksum
MAX_PAYLOAD_BYTES = 116
MAX_SHORT_PAYLOAD_BYTES = 7  # the short gap follows such a frame

MIN_EXPONENT, MAX_EXPONENT = 3, 5
MAX_BUSY_CCAS = 5
MAX_RETRIES = 3

NOISE_BELOW_SENSITIVITY_DB = 0.41
LOCK_SINR_DB = -5.0
BEST_SENSITIVITY_DBM = -110.0  # the thermal noise in a channel of 2 MHz is -111 dBm

# Low-power listening, after ContikiMAC.
CHECK_S = 2 * (TURNAROUND_S + CCA_S)  # the radio starts twice, for one CCA each
COPY_GAP_S = 400e-6
CCA_SPACING_S = 20 / 32_768  # from one CCA of a series to the next, in ticks of a mote's timer
TRAIN_CCAS = 6  # before a train, so that they cannot all fall into the gaps of another
GUARD_S = (20 + TRAIN_CCAS) * CCA_SPACING_S  # a sender begins this long before a check that it knows of
LOCKED_TRAIN_S = 1 / 60
MAX_MISSES, MAX_MISSING_S = 16, 30.0  # after so many trains in vain, or for so long, a phase is forgotten
LISTEN_S = 12.5e-3  # after sensing energy, and between the frames of a burst

_BER_TERMS = [((-1) ** k * math.comb(16, k) / 30, 20 * (1 / k - 1)) for k in range(2, 17)]


def air_s(payload_bytes: int) -> float:
    return (payload_bytes + OVERHEAD_BYTES) * BYTE_S


def from_db(decibels: float) -> float:
    return math.pow(10, decibels / 10)


def bit_error_rate(sinr: float) -> float:
    """Of O-QPSK with 16 spreading sequences. The SINR is a plain ratio."""
    return math.fsum([weight * math.exp(sinr * rate) for weight, rate in _BER_TERMS])
