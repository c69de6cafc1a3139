"""Shows a run's phases on standard error: live on a terminal, and otherwise a line for each."""

import sys
import time
from pathlib import Path

from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from motewalk.base.names import shown
from motewalk.runs.run import RunObserver
from motewalk.world.monitor import Monitor

PHASE_TEXT = {
    "discover": "nodes find their neighbours",
    "plan": "the walks are planned",
    "elect": "the ends of each walk elect its initiator",
    "aggregate": "tokens travel and blocks shrink",
    "offload": "blocks move to storage nodes",
    "done": "at rest",
    "run": "your protocol runs",
}


class PhaseDisplay(RunObserver):
    def __init__(self) -> None:
        self.folder: Path | None = None
        self._monitor: Monitor | None = None
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        self._live = Live(
            console=self._console, get_renderable=self._render, transient=True, refresh_per_second=5
        )
        self._began_at = time.monotonic()

    def __enter__(self) -> "PhaseDisplay":
        if sys.stderr.isatty():
            self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._live.is_started:
            self._live.stop()

    def on_start(self, monitor: Monitor, folder: Path) -> None:
        self._monitor, self.folder = monitor, folder
        monitor.on_phase = self._on_phase

    def on_broker(self, url: str, topic: str) -> None:
        self._console.print(f"Broker {url}, topics {topic}")

    def on_mote(self, node: str, topic: str) -> None:
        self._console.print(f"Waiting for a foreign mote to play node {shown(node)}, at {topic}/tx and rx")

    def _on_phase(self, phase: str) -> None:
        self._console.print(f"{time.monotonic() - self._began_at:6.1f} s  {phase:<10} {PHASE_TEXT[phase]}")

    def _render(self) -> RenderableType:
        line = Table.grid(padding=(0, 2))
        if monitor := self._monitor:
            share = monitor.progress
            bar = ProgressBar(total=None if share is None else 1, completed=share or 0, width=30)
            line.add_row(
                f"{time.monotonic() - self._began_at:6.1f} s", bar, f"{monitor.medium.frames:,} frames"
            )
        return line
