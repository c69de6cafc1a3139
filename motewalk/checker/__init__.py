"""Checks a run against the rules that always hold, from its trace and flash alone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from motewalk.results.history import History
from motewalk.trace.file import Trace
from node_agent.storage import FlashImage


@dataclass(frozen=True, slots=True)
class Violation:
    rule: int
    time_s: float
    node: int  # 0 if it concerns none
    block: int  # likewise
    message: str


def check_run(trace: Trace, history: History, images: Mapping[int, FlashImage]) -> list[Violation]:
    violations = []
    for address, meter_j in enumerate(history.ended.meter_j if history.ended else (), 1):
        spent_j = sum(history.ledgers[address].spent_j)
        if not math.isclose(spent_j, meter_j, rel_tol=1e-9, abs_tol=1e-12):
            message = f"its ledger says {spent_j} J, and the medium's meter {meter_j} J"
            violations.append(Violation(2, history.duration_s, address, 0, message))
    return violations
