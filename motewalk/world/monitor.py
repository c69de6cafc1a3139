"""Runs the world's side of a run in both runtimes: it follows the mission, times the faults, and says
when the run is over. It tells the mission nothing."""

import math
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from coordinator.mission.events import PHASES, Event, PhaseBegan, Rested, TransferOrdered
from motewalk.inputs.scenario.schema import Fault
from motewalk.inputs.world import World
from motewalk.record.records import Ended, Rebased, Record, Struck, describe_world
from motewalk.record.trace import TraceWriter
from motewalk.world.deployment import Deployment, Script
from motewalk.world.faults import FaultSchedule
from motewalk.world.mac.shared_medium import SharedMedium
from motewalk.world.medium import Medium
from motewalk.world.mesh_watch import MeshWatch
from node_agent.events import Standing
from node_agent.frames import read_envelope
from node_agent.runtime.notes import Injection, Missed

PROTOCOL_PHASE = "run"


@dataclass(slots=True)
class PhaseCost:
    name: str
    receptions: int = 0
    cpu_s: float = 0.0  # of the medium's process


class Monitor:
    def __init__(
        self,
        world: World,
        runtime: str,
        trace_file: BinaryIO,
        resumed: bool = False,
        virtual: bool = False,
        flash: Path | None = None,
    ) -> None:
        """If `resumed`, the file has its header already, and `replay` is to be given its records.

        What visits take goes into the folder `flash`, or without one into memory.
        """
        self.trace = TraceWriter(trace_file)
        if not resumed:
            self.trace.write(0.0, describe_world(world, runtime))
        timed, platform = virtual or runtime == "sim" or world.scenario.radio.pace, world.roster.platform
        self.medium = (
            SharedMedium(world, platform, self.trace, read_envelope)
            if platform
            else Medium(world, self.trace, read_envelope, timed)
        )
        self.faults = FaultSchedule(world, self.medium, self.trace)
        self.deployment = Deployment(world, self.medium, self.trace, flash)
        self.ends_at_rest = not world.roster.workload.schedule.has_visits  # or else with the last visit
        self.phase = ""
        self.began_at = self.ends_at = math.inf  # the second only for a user's protocol
        self._for_s = world.code.for_s
        self.on_phase: Callable[[str], None] = lambda phase: None
        self.verdict = ""  # "rested" or "halted", once the run may end
        self.phases: dict[str, PhaseCost] = {}
        self._phase_start = (0, 0.0)
        self._payload_span = (0, 0)  # the medium's count as the phase began, and as it should end
        self._changes = 0
        self._restarted = False
        self._needed_epoch = 0
        self.until: str | None = None  # the last phase, where there is no coordinator to stop at it
        agents = [mote.address for mote in world.roster.motes if not mote.external]
        self._mesh = MeshWatch(agents) if world.scenario.control.has_mesh else None
        self.faults.on_change = self._on_faults

    @property
    def progress(self) -> float | None:
        """The share of this phase's payload that has been carried, if it has any."""
        first, last = self._payload_span
        return min(1.0, (self.medium.payload_bytes - first) / (last - first)) if last > first else None

    def begin(self, now: float) -> Script | None:
        """All nodes are there. Answers what the sensors and the collector will do to them, if anything."""
        self.medium.begin(now)
        if self._for_s < math.inf and not self.phase:  # a user's protocol has no coordinator to announce it
            self.on_event(now, PhaseBegan(0, PROTOCOL_PHASE))
        self.began_at = min(self.began_at, now)
        if self.ends_at_rest:
            return None
        self.faults.on_phase(0.0, Fault.phase)  # a field may never discover, and faults still count from here
        return self.deployment.run(now)

    def note_restart(self, nodes: Collection[int] = ()) -> None:
        """A process has come back, with these nodes, which to the mission is like the end of a fault."""
        self._restarted = True
        self.medium.on_restart()
        self._note_rest(False)
        if self._mesh:
            self._mesh.on_change(-math.inf, nodes)
            self._judge(self._mesh)

    def for_trace(self, event: Event) -> Event | None:
        """What is to be written of an event that a node has told."""
        return self._mesh.for_trace(event) if self._mesh else event

    def replay(self, now: float, record: Record) -> None:
        """Follow a record that an earlier process wrote, to go on where that one stopped."""
        match record:
            case Missed():
                self.medium.unmeter(record)
            case Rebased():
                self.medium.meter_j[record.node] += record.correction_j
            case Struck():
                self.faults.replay(now, record)
            case PhaseBegan() | TransferOrdered() | Rested():
                self.follow(now, record)
            case _:
                self.medium.replay(now, record)
                self.deployment.replay(record)

    def on_event(self, now: float, event: Event) -> None:
        self.trace.write(now, event)
        self.follow(now, event)

    def follow(self, now: float, event: Event) -> None:
        """Take up an event that is in the trace already."""
        # A verdict counts only if the mission looked at the field after its last change.
        changes = self.faults.changes + self.medium.changes
        if self._restarted or self._changes != changes:
            self._restarted, self._changes = False, changes
            self._needed_epoch = event.epoch + 1
        if isinstance(event, PhaseBegan):
            self._begin_phase(now, event.phase)
        elif isinstance(event, TransferOrdered):
            first, last = self._payload_span
            self._payload_span = (first, last + (event.end - event.start) * (len(event.path) - 1))
        elif isinstance(event, Rested) and event.halted:
            self.verdict = "halted"
        elif self._mesh:
            if isinstance(event, Standing):
                self._mesh.on_standing(now, event)
                self._judge(self._mesh)
        elif isinstance(event, Rested) and self.faults.settled and event.since_epoch >= self._needed_epoch:
            self._note_rest(True)

    def end(self, now: float, reason: str) -> None:
        self._close_phase()
        medium = self.medium
        medium.end(now)
        self.trace.write(now, Ended(reason, tuple(medium.meter_j[1:]), self.faults.unstruck(), medium.junk))
        self.trace.flush()

    def _on_faults(self, now: float, injections: list[Injection]) -> None:
        if self._mesh:
            self._mesh.on_change(now, [node for node, action, _ in injections if action == "boot"])
            self._judge(self._mesh)

    def _judge(self, mesh: MeshWatch) -> None:
        self._note_rest(self.faults.settled and mesh.is_over(self.medium.impairments.silent))

    def _note_rest(self, is_over: bool) -> None:
        if self.ends_at_rest and self.verdict != "halted":
            self.verdict = "rested" if is_over else ""

    def _begin_phase(self, now: float, phase: str) -> None:
        if self.until and PHASES.index(phase) > PHASES.index(self.until):
            self.verdict = "halted"
        if self.verdict == "halted" or (self._mesh and phase == self.phase):
            return
        self._close_phase()
        self.phase = phase
        self._payload_span = (self.medium.payload_bytes, self.medium.payload_bytes)
        self.began_at = min(self.began_at, now)
        self.ends_at = self.began_at + self._for_s
        self.faults.on_phase(now, Fault.phase if phase == PROTOCOL_PHASE else phase)
        if self.ends_at_rest:  # between visits the phases come round without end
            self.on_phase(phase)

    def _close_phase(self) -> None:
        receptions, cpu_s = self.medium.receptions, time.process_time()
        if self.phase not in ("", "done"):
            cost = self.phases.setdefault(self.phase, PhaseCost(self.phase))
            cost.receptions += receptions - self._phase_start[0]
            cost.cpu_s += cpu_s - self._phase_start[1]
        self._phase_start = (receptions, cpu_s)
