"""A real platform's frames as a pcap file of IEEE 802.15.4, with the MAC's headers and acknowledgements.

A train of copies is one packet. Of a frame whose payload no trace has, the rest is marked as not captured.
"""

import struct
from binascii import crc_hqx
from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from typing import BinaryIO

from motewalk.models.phy import Phy
from motewalk.record.frame_heads import frame_of
from motewalk.record.radio_records import Aired
from motewalk.record.records import Sent
from motewalk.views.pcap.pcap import file_header, packet
from node_agent.net.packets import Packet

PAN_ID = 0x4D57  # of Motewalk's own frames, by which the dissector knows them
_USERS_PAN_ID = PAN_ID + 1
_LINKTYPE_WITH_FCS = 195
_DATA_FRAME = 0x8841  # short addresses, one PAN
_ACK_REQUEST = 0x20
_ACK_FRAME = 2
_BROADCAST, _LAST_ADDRESS = 0xFFFF, 0xFFFD
_FCS_BYTES = 2
_LONGEST_TRAIN_S = 11.0
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def write_wpan(file: BinaryIO, phy: Phy, frames: Iterable[tuple[float, Aired, Sent]]) -> int:
    """Returns the number of packets. Each has the time of its start, where a trace has that of its end."""
    file.write(file_header(_LINKTYPE_WITH_FCS))
    waiting: list[tuple[float, bytes, int]] = []
    count = 0
    for end_s, aired, sent in frames:
        for entry in _packets(phy, end_s, aired, sent):
            heappush(waiting, entry)
            count += 1
        while waiting[0][0] < end_s - _LONGEST_TRAIN_S:
            file.write(packet(*heappop(waiting)))
    file.writelines(packet(*entry) for entry in sorted(waiting))
    return count


def _packets(phy: Phy, end_s: float, aired: Aired, sent: Sent) -> Iterator[tuple[float, bytes, int]]:
    frame = frame_of(sent) if aired.size != sent.size else None
    pan_id, payload = (_USERS_PAN_ID, frame.payload) if isinstance(frame, Packet) else (PAN_ID, sent.head)
    control = _DATA_FRAME | (_ACK_REQUEST if aired.dst else 0)
    dst = min(aired.dst, _LAST_ADDRESS) or _BROADCAST
    header = struct.pack("<HBHHH", control, aired.number, pan_id, dst, min(aired.src, _LAST_ADDRESS))
    captured = _with_fcs(header + payload) if len(payload) == aired.size else header + payload
    yield (
        max(0.0, end_s - phy.train_s(aired.size, aired.copies)),
        captured,
        len(header) + aired.size + _FCS_BYTES,
    )
    if aired.dst and aired.hearers:
        ack = _with_fcs(struct.pack("<HB", _ACK_FRAME, aired.number))
        yield end_s + phy.turnaround_s, ack, len(ack)


def _with_fcs(frame: bytes) -> bytes:
    """The CCITT CRC, with the lowest bit of each byte first."""
    return frame + crc_hqx(frame.translate(_MIRRORED), 0).to_bytes(_FCS_BYTES).translate(_MIRRORED)
