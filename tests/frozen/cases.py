"""Runs in the paper's world whose results are frozen: its radio, a back channel, and data that appears once.

`python -m tests.frozen.cases` writes `results.json.gz` anew. Do that only for a change of behaviour that is
meant, or when a new release of a solver chooses another of several equally good plans.
"""

import gzip
import hashlib
import json
import random
import tempfile
from pathlib import Path

import msgpack

import motewalk

RESULTS = Path(__file__).with_name("results.json.gz")
EXAMPLES = Path(__file__).parents[2] / "examples"
PLANNERS = ("joint", "lp-walk", "stf-walk", "b-walk", "optimal")
PHASES = ("discover", "elect", "aggregate", "offload")
NOT_FROZEN = ("phases", "advice", "warnings", "trace_sha256")  # processor times, wording, and see `result_of`


def _field(seed):
    """A small field that is tight, and one time in four too full."""
    dice = random.Random(seed)
    nodes, size = dice.randint(6, 24), dice.choice([900, 4_000, 9_001])
    share = dice.choice([0.55, 0.6, 0.64, 0.75])
    return dice, {
        "seed": seed,
        "field.nodes": nodes,
        "data.nodes": int(nodes * share),
        "data.overflow": size,
        "node.storage": size,
        "data.correlation": dice.choice([0.3, 0.5, 0.7]),
        "plan.planner": PLANNERS[seed % len(PLANNERS)],
    }


def _calm(seed):
    return _field(seed)[1]


def _lossy(seed):
    dice, keys = _field(seed)
    radio = {"radio.loss": dice.choice([0.05, 0.2, 0.4]), "radio.frame": dice.choice([300, 1_000])}
    return keys | radio | dice.choice([{}, {"field.shadowing_db": 4}, {"radio.jitter_s": 0.01}])


def _scarce(seed):
    dice, keys = _field(seed)
    return keys | {"node.battery_j": keys["data.overflow"] * dice.choice([4e-5, 8e-5, 2e-4])}


def _faulty(seed):
    dice, keys = _field(seed)

    def fault():
        kind = dice.choice(
            ["crash", "crash", "destroy", "pause", "commit-crash", "partition", "coordinator-crash"]
        )
        node = dice.randint(1, keys["field.nodes"])
        target = {"partition": {"nodes": [node]}, "coordinator-crash": {}}.get(kind, {"node": node})
        lasting = {} if kind == "destroy" else {"for_s": dice.choice([0.1, 3, 20])}
        return (
            {"kind": kind, "phase": dice.choice(PHASES), "after_frames": dice.randint(0, 9)}
            | target
            | lasting
        )

    return keys | {"fault": [fault() for _ in range(dice.randint(1, 3))]}


def _two_copies(seed):
    return _faulty(seed) | {"data.reference_copies": 2}


CASES = {
    "default": (None, {}),
    **{name: (EXAMPLES / f"{name}.toml", {}) for name in ("grid", "lossy", "too-full", "survey", "readings")},
    **{
        f"{draw.__name__.strip('_')}-{seed}": (None, draw(seed))
        for draw, seeds in [
            (_calm, range(1, 11)),
            (_lossy, range(11, 21)),
            (_scarce, range(21, 31)),
            (_faulty, range(31, 51)),
            (_two_copies, range(51, 56)),
        ]
        for seed in seeds
    },
}


def result_of(name, folder):
    """The trace counts from its second record, since the first describes the field and may gain fields."""
    scenario, overrides = CASES[name]
    summary = motewalk.run(scenario, sim=True, overrides=overrides, out=folder).summary
    trace = (folder / "trace.msgpack").read_bytes()
    records = msgpack.Unpacker(max_buffer_size=len(trace))
    records.feed(trace)
    records.skip()
    for block in summary["blocks"]:
        block["cause"] = block["cause"] is not None
    kept = {key: value for key, value in summary.items() if key not in NOT_FROZEN}
    return json.loads(json.dumps(kept)) | {"trace": hashlib.sha256(trace[records.tell() :]).hexdigest()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        results = {name: result_of(name, Path(scratch, name)) for name in CASES}
    RESULTS.write_bytes(gzip.compress(json.dumps(results).encode(), mtime=0))
