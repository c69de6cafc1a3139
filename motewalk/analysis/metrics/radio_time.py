"""Each node's time in each state of a real platform, and so its energy, from the trace alone."""

from dataclasses import dataclass

from motewalk.models.platforms import Platform
from motewalk.record.radio_records import Aired, Metered, Switched, written_bytes
from motewalk.record.records import Record
from node_agent.runtime.notes import Committed


@dataclass(slots=True)
class StateTimes:
    send_s: list[float]  # by level
    listen_s: float = 0.0  # beyond its checks; only of a radio that sleeps
    needed_s: float = 0.0  # the least listening that its frames have taken
    cpu_s: float = 0.0
    flash_bytes: int = 0
    unpaid_j: float = 0.0
    earlier_s: float = 0.0
    on_since: float | None = None

    def powered_s(self, now: float) -> float:
        return self.earlier_s + (0.0 if self.on_since is None else now - self.on_since)


class RadioTime:
    def __init__(self, platform: Platform, nodes: int) -> None:
        self.times = [StateTimes([0.0] * len(platform.levels)) for _ in range(nodes + 1)]
        self._platform, self._phy = platform, platform.phy

    def note(self, time_s: float, record: Record) -> None:
        times, phy = self.times, self._phy
        match record:
            case Aired():
                air_s, sender = phy.air_s(record.size), times[record.src]
                sender.send_s[record.level] += record.copies * air_s
                sender.needed_s += phy.cca_s + phy.turnaround_s + (record.copies - 1) * phy.lpl.copy_gap_s
                sender.cpu_s += air_s
                for node in record.hearers:
                    times[node].cpu_s += air_s
                if record.dst and record.hearers:
                    times[record.dst].send_s[0] += phy.ack_s
                    times[record.dst].needed_s += phy.turnaround_s
                for node, duration_s in record.listened:
                    times[node].listen_s += duration_s
            case Committed():
                times[record.node].flash_bytes += written_bytes(record)
            case Switched(node, on, _, unpaid_j):
                times[node].earlier_s = times[node].powered_s(time_s)
                times[node].on_since = time_s if on else None
                times[node].unpaid_j += unpaid_j
            case Metered():
                own = times[record.node]
                own.listen_s += record.listened_s
                own.earlier_s, own.on_since = own.powered_s(time_s), None

    def spent_j(self, node: int, now: float) -> float:
        platform, own = self._platform, self.times[node]
        idle_s = own.powered_s(now) - own.listen_s - sum(own.send_s)
        return (
            sum(time_s * level.send_w for time_s, level in zip(own.send_s, platform.levels, strict=True))
            + own.listen_s * platform.listen_w
            + idle_s * platform.idle_w
            + own.cpu_s * platform.cpu_w
            + own.flash_bytes * platform.flash_byte_j
            - own.unpaid_j
        )
