"""Rule 2 on a real platform: a node has spent what its time in each state comes to, and had it to spend."""

import math

from motewalk.analysis.block_results import BlockResult
from motewalk.analysis.checker.rule import Evidence, Rule
from motewalk.analysis.custody import Change
from motewalk.analysis.metrics.radio_time import RadioTime
from motewalk.base.units import energy_text
from motewalk.models.platforms import Platform
from motewalk.record.radio_records import Aired, Metered, Switched, written_bytes
from motewalk.record.records import Record

ROUNDING = 1e-7
SLACK_SLOTS = 10  # a frame's acknowledgement, and a check that it kept awake, may outlast the power


class StateEnergy(Rule):
    number = 2

    def __init__(self, evidence: Evidence, platform: Platform) -> None:
        super().__init__(evidence)
        self._platform = platform
        self._radio_time = RadioTime(platform, len(self.header.nodes))
        train_s = SLACK_SLOTS * platform.phy.slot_s + (1 / platform.wake_hz if platform.sleeps else 0.0)
        most_w = platform.listen_w + platform.cpu_w + max(level.send_w for level in platform.levels)
        self._train_j = train_s * most_w
        self._last_write_j = [0.0 for _ in self._radio_time.times]

    def on_change(self, time_s: float, change: Change) -> None:
        self._radio_time.note(time_s, change.commit)
        self._last_write_j[change.commit.node] = written_bytes(change.commit) * self._platform.flash_byte_j

    def on_record(self, time_s: float, record: Record) -> None:
        self._radio_time.note(time_s, record)
        match record:
            case Aired():
                self._check_frame(time_s, record)
            case Switched(node, unpaid_j=unpaid_j) if unpaid_j > self._train_j + self._last_write_j[node]:
                self.broken(
                    time_s, f"it went on for {energy_text(unpaid_j)} after its battery was empty", node
                )

    def at_end(self, time_s: float, results: list[BlockResult]) -> None:
        for node in self.header.nodes if self.history.closed else ():
            metered = self.history.metered.get(node.address)
            for message in self._faults_of(metered, node.battery_j) if metered else ["it was not metered"]:
                self.broken(time_s, message, node.address)

    def _check_frame(self, time_s: float, aired: Aired) -> None:
        if aired.size > min(self.header.frame_bytes, self._platform.phy.max_payload_bytes):
            self.broken(time_s, f"it sent a frame of {aired.size:,} bytes", aired.src)
        for node in (aired.src, *aired.hearers):
            if self._radio_time.times[node].on_since is None:
                self.broken(time_s, "it sent or heard a frame while it had no power", node)

    def _faults_of(self, metered: Metered, full_j: float) -> list[str]:
        times = self._radio_time.times[metered.node]
        spent_j, traced_j = sum(metered.spent_j), self._radio_time.spent_j(metered.node, times.earlier_s)
        battery_j = min(full_j, metered.battery_j) + self.history.harvested_j.get(metered.node, 0.0)
        faults = []
        if not math.isclose(spent_j, traced_j, rel_tol=ROUNDING, abs_tol=1e-9):
            faults.append(
                f"its time in each state comes to {traced_j:.9g} J, and its meter to {spent_j:.9g} J"
            )
        if spent_j > battery_j * (1 + ROUNDING) + 1e-9:
            faults.append(f"it spent {spent_j:.9g} J from a battery of {battery_j:.9g} J")
        if self._platform.sleeps and times.listen_s < times.needed_s * (1 - ROUNDING):
            faults.append(
                f"it listened for {times.listen_s:.6g} s, and its frames took {times.needed_s:.6g} s"
            )
        return faults
