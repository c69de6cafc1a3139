"""What each key of a scenario accepts, and which keys exclude one another."""

from collections.abc import Mapping
from pathlib import Path

from coordinator.model import OBJECTIVES, PLANNERS
from motewalk.base.names import shown
from motewalk.inputs.battery_size import battery_size
from motewalk.inputs.readers.limits import MAX_BLOCK_BYTES, MAX_LENGTH_M, MAX_NODES
from motewalk.inputs.readers.values import (
    BadValue,
    Check,
    duration_s,
    flag,
    node_id,
    node_ids,
    number,
    one_of,
    path,
    size,
    whole,
)
from motewalk.inputs.scenario.schema import (
    CONTROLS,
    FAULT_KINDS,
    PHASES,
    POLICIES,
    REFERENCES,
    VISIT_FAULTS,
    Tolerance,
)
from motewalk.models.platforms import MACS, PAPER, PLATFORMS
from node_agent.codecs import CODECS

MAX_SENSED_BYTES = 16_000_000
_length_m = number(0, MAX_LENGTH_M, above=True)
_chance = number(0, 1, below=True)
_seconds = duration_s()
_duration_s = duration_s(above=True)
joules = number(0, 1e15)
storage_size = size(0, 10**15)
dbm = number(-150, 40)
seed = whole(0, 2**63 - 1)


def heading(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise BadValue(f"must be a column's heading, as text, not {shown(value)}")
    return value


def platform(value: object) -> str | Path:
    """Whatever has a dot or a slash in it is a file."""
    is_path = isinstance(value, Path) or (isinstance(value, str) and any(mark in value for mark in "./\\"))
    try:
        return path(value) if is_path else one_of((PAPER, *PLATFORMS))(value)
    except BadValue as error:
        raise BadValue(str(error) if is_path else f"{error} The path of a TOML file will also do.") from None


def _count_or_ids(value: object) -> int | tuple[str, ...]:
    if isinstance(value, list | tuple):
        return node_ids(value)
    if isinstance(value, str):
        raise BadValue(f'must be a count, or a list of ids such as ["3", "17"], not {shown(value)}')
    return whole(0, MAX_NODES)(value)


def _tolerance(value: object) -> Tolerance:
    error = number(0, 1e18)
    if isinstance(value, Mapping):
        return tuple((heading(name), error(one)) for name, one in value.items())
    return error(value)


SECTIONS: dict[str, dict[str, Check]] = {
    "field": {
        "nodes": whole(1, MAX_NODES),
        "side_m": _length_m,
        "positions": path,
        "links": path,
        "id_column": heading,
        "range_m": _length_m,
        "external": node_ids,
        "shadowing_db": number(0, 20),
        "path_loss_exponent": number(1, 10),
    },
    "data": {
        "nodes": _count_or_ids,
        "overflow": size(1, MAX_BLOCK_BYTES),
        "correlation": number(0, 1),
        "files": path,
        "readings": path,
        "reference_copies": whole(1, 2),
        "codec": one_of(("auto", *CODECS)),
        "tolerance": _tolerance,
        "references": one_of(REFERENCES),
        "reference_depth": whole(1, MAX_NODES),
    },
    "node": {
        "storage": storage_size,
        "battery_j": joules,
        "platform": platform,
        "battery": battery_size,
        "ram": size(1, 10**15),
    },
    "radio": {
        "frame": size(80, 1_000_000),
        "beacons": whole(1, 1_000),
        "probe_beacons": whole(0, 1_000),
        "window": whole(1, 32),
        "loss": _chance,
        "burst": number(1, 1e6),
        "duplicate": _chance,
        "corrupt": _chance,
        "jitter_s": _seconds,
        "bit_rate": number(1, 1e12),
        "pace": flag,
        "electronics_j_per_bit": number(0, 1),
        "amplifier_j_per_bit_m2": number(0, 1),
        "mac": one_of(MACS),
        "wake_hz": number(0.1, 64),
        "tx_dbm": dbm,
        "sensitivity_dbm": dbm,
        "cca_dbm": dbm,
    },
    "plan": {
        "planner": one_of(PLANNERS),
        "effort": number(0, 1e6, above=True),
        "weights": one_of(("quality", "distance")),
        "objective": one_of(OBJECTIVES),
    },
    "mission": {
        "patience_s": _duration_s,
        "outage_s": _duration_s,
        "control": one_of(tuple(CONTROLS)),
        "coordinator": node_id,
    },
    "sensing": {
        "every": _duration_s,
        "block": size(1, MAX_SENSED_BYTES),
        "until": _duration_s,
        "visit_every": _duration_s,
        "policy": one_of(POLICIES),
        "tick": _duration_s,
    },
}

PAPER_RADIO_KEYS = ("bit_rate", "electronics_j_per_bit", "amplifier_j_per_bit_m2")
REAL_RADIO_KEYS = ("wake_hz", "tx_dbm", "sensitivity_dbm", "cca_dbm")

FAULT: dict[str, Check] = {
    "kind": one_of((*FAULT_KINDS, *VISIT_FAULTS)),
    "node": node_id,
    "nodes": node_ids,
    "phase": one_of((*PHASES, "done")),
    "after_frames": whole(0, 2**63 - 1),
    "after_s": _seconds,
    "for_s": _seconds,
    "ratio": number(0, 1),
    "left_j": joules,
}
KEYS_OF_EVERY_FAULT = ("kind", "phase", "after_frames", "after_s")
KEYS_OF_FAULT = {
    "crash": ("node", "for_s"),
    "destroy": ("node",),
    "drain": ("node", "for_s", "left_j"),
    "pause": ("node", "for_s"),
    "cut": ("nodes", "for_s"),
    "partition": ("nodes", "for_s"),
    "coordinator-crash": ("for_s",),
    "loss": ("nodes", "for_s", "ratio"),
    "control-loss": ("nodes", "for_s", "ratio"),
    "commit-crash": ("node", "for_s"),
    "rot": ("node",),
    "missed-visit": (),
    "late-visit": ("for_s",),
}

# The first key, where given, leaves the second without a meaning.
CONFLICTS = (
    ("field", "positions", "nodes", "the file decides which nodes there are"),
    ("field", "positions", "side_m", "the file decides where nodes are"),
    ("field", "links", "nodes", "the file decides which nodes there are"),
    ("field", "links", "side_m", "measured links do not belong to drawn positions"),
    ("field", "links", "shadowing_db", "links are either measured or modelled"),
    ("node", "battery", "battery_j", "both are the size of the battery"),
    ("data", "files", "readings", "blocks come from one of them"),
    ("data", "files", "overflow", "each block is as large as its file"),
    ("data", "readings", "overflow", "each block is as large as its coded readings"),
)
