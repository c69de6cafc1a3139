"""All that the page's script needs, from one more pass over the trace. Nodes are counted from 0."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from coordinator.mission.events import Noticed, PhaseBegan, PlanMade, TransferOrdered
from motewalk.record.radio_records import Aired, Metered, Switched
from motewalk.record.records import Ended, Header, Rebased, Sent, Struck
from motewalk.record.trace import Trace
from motewalk.views.plots.layout import has_positions, lay_out
from motewalk.views.report.clock import Clock, read_clock
from motewalk.views.report.holdings import Holdings
from motewalk.views.report.traffic import Traffic
from motewalk.views.transcript.narration import Line, Narrator
from node_agent.runtime.notes import Committed, Holds, Missed, Rotted

SAMPLES = 400_000  # for all nodes' energy together, and again for their holdings
FEWEST_LEVELS = 10
TOLD = (PhaseBegan, PlanMade, Struck, Rotted, Noticed, Ended)


class Moment(NamedTuple):
    time_s: float
    line: Line


@dataclass(frozen=True)
class Replay:
    clock: Clock
    story: list[Moment]  # plans, faults and recoveries
    data: dict[str, Any]


def read_replay(trace: Trace, summary: Mapping[str, Any]) -> Replay:
    header = trace.header
    clock = read_clock(trace, summary["duration_s"], (found["time_s"] for found in summary["violations"]))
    traffic, holdings, narrator = Traffic(header), Holdings(header), Narrator(header)
    story, plans = [], []
    faults: dict[int, dict[str, Any]] = {}
    outages: dict[int, list[dict[str, Any]]] = defaultdict(list)  # by node, while its battery is empty
    step, step_ends_s = 0, clock.times_s[0]
    for time_s, record in trace.records(
        Sent, Committed, Holds, Missed, Rebased, TransferOrdered, Aired, Switched, Metered, *TOLD
    ):
        if time_s > step_ends_s:
            for passed in range(step, step := clock.step_of(time_s)):
                traffic.close_step(passed, clock.times_s[passed])
            step_ends_s = clock.times_s[step] if step + 1 < len(clock.times_s) else math.inf
        if traffic.radio_time:
            traffic.radio_time.note(time_s, record)
        match record:
            case Sent():
                traffic.on_sent(step, record)
            case Committed():
                holdings.on_commit(step, record)
            case Holds():
                holdings.on_holds(step, record)
            case Missed():
                traffic.correct(record.node, unheard_bytes=record.size)
            case Rebased():
                traffic.correct(record.node, record.correction_j)
            case TransferOrdered():
                traffic.on_order(step, record)
            case Switched():
                if _note_outage(outages, step, record):
                    story.append(Moment(time_s, narrator.tell(record)))
            case Aired() | Metered():
                pass
            case PhaseBegan(phase="discover" | "plan" | "done"):
                pass  # plans and notices say more
            case _:
                story.append(Moment(time_s, narrator.tell(record)))
                if isinstance(record, PlanMade):
                    plans.append({"step": step, "walks": [[at - 1 for at in walk] for walk in record.walks]})
                elif isinstance(record, Struck):
                    _note_fault(faults, holdings, step, record)
    traffic.close_step(step, clock.times_s[step])
    levels = max(FEWEST_LEVELS, SAMPLES // max(len(header.nodes), len(holdings)))
    spending = (series.thinned(levels) for series in traffic.spending[1:])
    data = {
        **_field(header),
        "nodes": summary["nodes"],
        "blocks": summary["blocks"],
        "times": clock.times_s,
        "phases": [(clock.step_of(time_s), phase) for time_s, phase in clock.phases],
        "plans": plans,
        "faults": [*faults.values(), *(outage for own in outages.values() for outage in own)],
        "spending": [(steps, [float(f"{joules:.3g}") for joules in values]) for steps, values in spending],
        "holdings": holdings.listed(levels),
        "transfers": traffic.transfers(),
        "messages": traffic.messages(),
    }
    return Replay(clock, story, data)


def _note_fault(faults: dict[int, dict[str, Any]], holdings: Holdings, step: int, struck: Struck) -> None:
    if struck.begins:
        nodes = [node - 1 for node in struck.nodes]
        faults[struck.fault] = {"kind": struck.kind, "nodes": nodes, "begins": step, "ends": None}
        if struck.kind == "destroy":
            holdings.wipe(step, struck.nodes[0])
    elif struck.fault in faults:
        faults[struck.fault]["ends"] = step


def _note_outage(outages: dict[int, list[dict[str, Any]]], step: int, switched: Switched) -> bool:
    """Answers whether one begins."""
    own = outages[switched.node]
    ongoing = bool(own) and own[-1]["ends"] is None
    if switched.empty and not ongoing:
        own.append({"kind": "empty", "nodes": [switched.node - 1], "begins": step, "ends": None})
        return True
    if ongoing and not switched.empty:
        own[-1]["ends"] = step
    return False


def _field(header: Header) -> dict[str, Any]:
    points = lay_out(header)
    x, y = (points - points.min(axis=0)).round(3).T.tolist()
    return {
        "x": x,
        "y": y,
        "inMetres": has_positions(header),
        "isMission": not header.protocol,
        "links": {
            "a": [link.a - 1 for link in header.links],
            "b": [link.b - 1 for link in header.links],
            "forth": [round(link.delivery_ab, 2) for link in header.links],
            "back": [round(link.delivery_ba, 2) for link in header.links],
        },
    }
