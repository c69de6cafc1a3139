"""What became of the data that kept arriving, and of the nodes that made it."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from motewalk.analysis.block_results import BlockResult
from motewalk.analysis.history import History
from motewalk.analysis.metrics.sizing import Sizing
from motewalk.analysis.metrics.timeline import Timeline
from motewalk.record.radio_records import Switched
from motewalk.record.records import Header, Record, Struck
from motewalk.record.sensing_records import NOT_STORED, Gauged, Sensed, Visited

Row = dict[str, Any]
STATES = ("collected", "dropped", "lost")
MOST_LISTED = 100  # visits and deaths


class Yields:
    def __init__(self, header: Header, on_block: Callable[[Row], None] | None) -> None:
        """`on_block` is given each block's row, at the visit after its period."""
        self.recoded: set[int] = set()
        self.worst_errors = [0.0] * len(header.allowances)
        self._header, self._on_block = header, on_block
        self._bytes, self._blocks = Counter[str](), Counter[str]()
        self._first_drop_s: float | None = None
        self._visits_s: list[float] = []
        self._stopped: dict[int, tuple[float, str]] = {}  # nodes that are down or flat: since when, and why
        if sensing := header.sensing:
            self._sensing, self._sizing = sensing, Sizing(header, sensing)
            self._timeline = Timeline(sensing.until_s, self._totals)

    @property
    def share(self) -> float:
        """Of the sensed bytes, what was collected."""
        return self._bytes["collected"] / self._bytes["sensed"] if self._bytes["sensed"] else 1.0

    def on_record(self, time_s: float, record: Record) -> None:
        self._timeline.on_record(time_s, record)
        match record:
            case Sensed():
                self._on_sensed(time_s, record)
            case Visited():
                self._visits_s.append(time_s)
                self._sizing.on_visit(record.below)
            case Gauged():
                for node in record.flat:
                    self._stopped.setdefault(node, (time_s, "battery"))
            case Switched(node, empty=True):
                self._stopped.setdefault(node, (time_s, "battery"))
            case Switched(node, on=True):
                self._stopped.pop(node, None)
            case Struck(_, "crash" | "commit-crash" | "destroy" | "drain" as kind, begins, (node,)):
                if not begins:
                    self._stopped.pop(node, None)
                elif kind != "drain":
                    self._stopped.setdefault(node, (time_s, "fault"))

    def on_results(self, time_s: float, sensed: Sensed, results: Sequence[BlockResult]) -> None:
        self._timeline.advance(time_s)
        nodes, by_node = self._header.nodes, {result.block: result for result in results}
        self._sizing.on_results(sensed, by_node)
        for label, fate, _ in sensed.blocks:
            state, size, reference, cause = _state_if_not_stored(fate), 0, 0, NOT_STORED.get(fate)
            if result := by_node.get(label.block):
                state = "lost" if result.state == "lost" else "collected"
                size, reference, cause = result.size, result.reference, result.cause
                self._count(state, label.original_size)
            if reference:
                self.recoded.add(label.block)
                self._blocks["recoded"] += 1
            if self._on_block:
                self._on_block({
                    "id": nodes[label.block - 1].name, "state": state, "original_bytes": label.original_size,
                    "bytes": size, "reference": nodes[reference - 1].name if reference else None,
                    "cause": cause, "number": sensed.number,
                    "sensed_s": (sensed.number + 1) * self._sensing.every_s,
                    "collected_s": time_s if state == "collected" else None,
                })  # fmt: skip
        self._timeline.sample(time_s)

    def as_json(self, history: History) -> Row | None:
        sensing, nodes = self._header.sensing, self._header.nodes
        if sensing is None:
            return None
        self._timeline.sample(history.duration_s)
        deaths = [
            {"id": nodes[node - 1].name, "time_s": time_s, "cause": cause}
            for node, (time_s, cause) in sorted(self._stopped.items(), key=lambda death: death[1])
        ]
        return {
            **{key: getattr(sensing, key) for key in ("policy", "every_s", "visit_every_s", "until_s")},
            **({"readings": sensing.readings._asdict()} if sensing.readings else {}),
            **{f"{state}_bytes": self._bytes[state] for state in ("sensed", *STATES)},
            "yield": self.share,
            "first_drop_s": self._first_drop_s,
            **{f"{state}_blocks": self._blocks[state] for state in ("sensed", *STATES, "recoded")},
            "visits": len(self._visits_s),
            "visits_s": self._visits_s[:MOST_LISTED],
            "dead_nodes": len(deaths),
            "deaths": deaths[:MOST_LISTED],
            "longest_interval_s": self._sizing.longest_interval_s(),
            "least_storage_bytes": self._sizing.least_storage_bytes(),
            "timeline": self._timeline.as_json(),
        }

    def _on_sensed(self, time_s: float, sensed: Sensed) -> None:
        self._timeline.advance(time_s)
        self._sizing.on_sensed(sensed)
        for label, fate, errors in sensed.blocks:
            self._count("sensed", label.original_size)
            if fate != "stored":
                self._count(_state_if_not_stored(fate), label.original_size)
            if fate == "dropped" and self._first_drop_s is None:
                self._first_drop_s = time_s
            for at, error in enumerate(errors):
                self.worst_errors[at] = max(self.worst_errors[at], error or 0.0)
        self._timeline.sample(time_s)

    def _count(self, state: str, size: int) -> None:
        self._bytes[state] += size
        self._blocks[state] += 1

    def _totals(self) -> dict[str, int]:
        return {f"{state}_bytes": self._bytes[state] for state in STATES}


def _state_if_not_stored(fate: str) -> str:
    return "dropped" if fate == "dropped" else "lost"
