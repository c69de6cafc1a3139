"""`python -m benchmarks.ns3 FILE` sets the CSMA-CA beside the results of ns-3 in that JSON file.

It prints the table of docs/radio.md. The traffic comes from a `Protocol`, as a user's would.
"""

import json
import math
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from motewalk.inputs.loading import world_with
from motewalk.inputs.scenario import scenario_from_dict
from motewalk.inputs.user_code import UserCode
from motewalk.inputs.world import World
from motewalk.record.radio_records import GaveUp
from motewalk.runs.run import simulate
from node_agent.protocol import Protocol
from node_agent.runtime.notes import Recorded

Case = Mapping[str, Any]
SINK = 1
WARM_UP_S = 1.0
RADIO = {"mac": "csma", "tx_dbm": 0, "sensitivity_dbm": -106.58, "cca_dbm": -96.58}
NOISE_DBM = -106.987
SHARES = ("success", "channel_access_failure", "no_ack", "delivered_share")


def star(senders: int, payload_bytes: int) -> Case:
    load = {"payload_bytes": payload_bytes, "acks": True, "frames_per_s_each": "saturated"}
    return {"layout": "star", "senders": senders, **load}


def traffic(case: Case, recording: bool) -> type[Protocol]:
    rate = case["frames_per_s_each"]

    class Traffic(Protocol):
        def on_boot(self) -> None:
            if self.address != SINK:
                self.set_timer(self.random.uniform(0.01, 0.11), "send")

        def on_timer(self, name: object) -> None:
            self.send(bytes(case["payload_bytes"]), SINK if case["acks"] else None)
            if rate != "saturated":
                self.set_timer(self.random.expovariate(rate), "send")

        def on_sent(self, to: int | None, acked: bool) -> None:
            if recording:
                self.record("acked" if acked else "unacked", None)
            if rate == "saturated":
                self.on_timer("send")

        def on_message(self, sender: int, data: bytes) -> None:
            if recording and self.address == SINK:
                self.record("delivered", None)

    return Traffic


def losses_db(case: Case) -> dict[tuple[int, int], float]:
    if case["layout"] == "snr":
        return {(1, 2): -NOISE_DBM - case["snr_db"]}
    if case["layout"] == "hidden":
        return {(1, 2): 80.0, (1, 3): 80.0 + case["second_sender_weaker_db"], (2, 3): 200.0}
    angles = (math.tau * k / case["senders"] for k in range(case["senders"]))
    points = dict(enumerate([(0.0, 0.0), *((10 * math.cos(at), 10 * math.sin(at)) for at in angles)], 1))
    pairs = ((a, b) for a in points for b in points if a < b)
    return {(a, b): 46.6777 + 30 * math.log10(max(1.0, math.dist(points[a], points[b]))) for a, b in pairs}


def world_of(case: Case, for_s: float, seed: int, scratch: Path, recording: bool = True) -> World:
    rows = (f"{a},{b},{-loss}\n{b},{a},{-loss}\n" for (a, b), loss in losses_db(case).items())
    (scratch / "gains.csv").write_text("sender,receiver,gain_db\n" + "".join(rows))
    table = {"seed": seed, "field": {"links": "gains.csv"}, "node": {"platform": "telosb"}, "radio": RADIO}
    code = UserCode(protocol=traffic(case, recording), for_s=for_s)
    return world_with(scenario_from_dict(table, scratch), code)


def run_case(case: Case, seconds: float, seed: int, scratch: Path) -> dict[str, float]:
    """The figures of a case, under its own keys, and `frames`."""
    run = simulate(world_of(case, WARM_UP_S + seconds, seed, scratch))
    if run.summary["violations"]:
        raise SystemExit(f"{case}: {run.summary['violations'][0]}")
    counts = Counter(
        record.name if isinstance(record, Recorded) else record.cause
        for time_s, record in run.trace.records(Recorded, GaveUp)
        if time_s >= WARM_UP_S and isinstance(record, Recorded | GaveUp)
    )
    requests, kbps = counts["acked"] + counts["unacked"], 8e-3 * case["payload_bytes"] / seconds
    return {
        "acked_kbps": counts["acked"] * kbps,
        "delivered_kbps": counts["delivered"] * kbps,
        "success": counts["acked"] / requests,
        "channel_access_failure": counts["busy"] / requests,
        "no_ack": counts["no-ack"] / requests,
        "delivered_share": counts["delivered"] / requests,
        "frames": run.summary["network"]["frames"],
    }


def describe(case: Case) -> str:
    rate = case["frames_per_s_each"]
    words = [
        f"SNR {case['snr_db']:g} dB" if case["layout"] == "snr" else f"{case['layout']} of {case['senders']}",
        f"{case['payload_bytes']} B",
        *([f"one {weaker} dB weaker"] if (weaker := case.get("second_sender_weaker_db")) else []),
        *([] if rate == "saturated" else [f"{rate}/s each"]),
        *([] if case["acks"] else ["no acks"]),
    ]
    return ", ".join(words)


def main(path: Path) -> None:
    groups = json.loads(path.read_text())
    print("| Case | ns-3, kbit/s | Motewalk | Difference | Largest in a share | Frames a CPU second |")
    print("|---|---|---|---|---|---|")
    for case in (case for name, cases in groups.items() if name != "setup" for case in cases):
        began, key = time.process_time(), "acked_kbps" if case["acks"] else "delivered_kbps"
        with tempfile.TemporaryDirectory(prefix="motewalk-") as scratch:
            # Poisson arrivals need longer to settle, and take little time.
            seconds = case["seconds"] * (2 if case["frames_per_s_each"] == "saturated" else 4)
            found = run_case(case, seconds, 1, Path(scratch))
        difference = f"{found[key] / case[key] - 1:+.1%}" if case[key] else ""
        points = 100 * max(abs(found[share] - case[share]) for share in SHARES if share in case)
        speed = found["frames"] / (time.process_time() - began)
        cells = (f"{case[key]:.2f}", f"{found[key]:.2f}", difference, f"{points:.1f} points", f"{speed:,.0f}")
        print(f"| {describe(case)} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
