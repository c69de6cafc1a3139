"""The course of a run with [sensing], in a fixed number of steps."""

from collections.abc import Callable

from motewalk.analysis.metrics.flash_in_use import FlashInUse
from motewalk.record.records import Record
from motewalk.record.sensing_records import Gauged, Visited

STEPS = 180


class Timeline:
    """A step has the totals at its end, and the most flash that was in use in it."""

    def __init__(self, until_s: float, totals: Callable[[], dict[str, int]]) -> None:
        """Whoever changes the `totals` calls `advance` before that, and `sample` after it."""
        self._step_s, self._totals = until_s / STEPS, totals
        self._used = FlashInUse()
        self._gauged = Gauged(1.0, 1.0, ())
        self._steps: list[dict[str, float]] = []
        self._visited_s: float | None = None
        self._held_bytes = 0  # at the last sample

    def on_record(self, time_s: float, record: Record) -> None:
        self._used.note(record)
        if isinstance(record, Visited):
            self._visited_s = time_s
            self.sample(time_s)
        elif isinstance(record, Gauged):
            self.advance(time_s)
            self._gauged = record

    def advance(self, time_s: float) -> int:
        """Add the steps up to that of this time, and return its index."""
        steps, index = self._steps, min(STEPS - 1, max(0, int(time_s / self._step_s - 1e-6)))
        while len(steps) <= index:
            steps.append(self._step((len(steps) + 1) * self._step_s, self._held_bytes))
        return index

    def sample(self, time_s: float) -> None:
        index, used_bytes = self.advance(time_s), self._used.total()
        before = self._steps[index]
        self._held_bytes = 0 if time_s == self._visited_s else used_bytes
        self._steps[index] = self._step(max(time_s, before["time_s"]), max(before["used_bytes"], used_bytes))

    def as_json(self) -> dict[str, list[float]]:
        return {key: [step[key] for step in self._steps] for key in self._steps[0]}

    def _step(self, time_s: float, used_bytes: float) -> dict[str, float]:
        return {
            "time_s": round(time_s, 3),
            "used_bytes": used_bytes,
            **self._totals(),
            "least_battery": round(self._gauged.least, 6),
            "mean_battery": round(self._gauged.mean, 6),
        }
