"""Each two modes work together, or are refused before anything is written."""

from itertools import combinations
from pathlib import Path

import pytest

import motewalk
from motewalk.views.collected import collect

EXAMPLES = Path(__file__).parents[4] / "examples"
READINGS = {"data.readings": str(EXAMPLES / "data" / "temperatures.csv")}
SETTINGS = {
    "readings": READINGS,
    "tolerance": READINGS | {"data.tolerance": 0.1},
    "files": {"data.files": "logs"},
    "nearest": {"data.references": "nearest"},
    "copies": {"data.reference_copies": 2},
    "zstd": {"data.codec": "zstd"},
    "ram": {"node.ram": 8000, "radio.frame": 116},
    "lpl": {"node.platform": "telosb"},
    "csma": {"node.platform": "nrf52840", "radio.mac": "csma"},
    "loss": {"radio.loss": 0.15},
    "lifetime": {"plan.objective": "lifetime"},
    "optimal": {"plan.planner": "optimal"},
    "on-mote": {"mission.control": "radio"},
    "mesh": {"mission.control": "none"},
    "sensing": {"sensing.until": "6 h", "sensing.visit_every": "3 h"},
    "crash": {"fault": [{"kind": "crash", "node": "E", "after_s": 0.2, "for_s": 5}]},
    "restart": {"fault": [{"kind": "coordinator-crash", "after_s": 0.2, "for_s": 5}]},
    "control-loss": {"fault": [{"kind": "control-loss", "ratio": 0.3, "for_s": 5}]},
}
OPTIONS = {
    "planner": {"planner": f"{EXAMPLES}/own/nearest.py:plan"},
    "codec": {"codec": f"{EXAMPLES}/own/xor.py:Xor"},
    "protocol": {"protocol": f"{EXAMPLES}/own/trickle.py:Trickle", "duration": 30},
}
REFUSED = {
    "files": {"readings", "tolerance"},
    "sensing": {"copies"},
    "on-mote": {"restart", "control-loss"},
    "mesh": {"nearest", "lifetime", "optimal", "restart", "control-loss", "planner"},
    "planner": {"nearest"},
    "protocol": {"on-mote", "mesh", "sensing", "restart", "control-loss", "planner", "codec"},
}
TOO_FULL = {("files", "codec")}  # the example's codec saves little
PAIRS = [
    (a, b)
    for a, b in combinations(SETTINGS | OPTIONS, 2)
    if not SETTINGS.get(a, {}).keys() & SETTINGS.get(b, {}).keys()
]


def overrides_for(a, b):
    chosen = SETTINGS.get(a, {}) | SETTINGS.get(b, {})
    field = {"field.positions": str(EXAMPLES / "data" / "grid.csv"), "field.range_m": 100}
    if "data.files" in chosen and chosen.keys() & {"node.ram", "node.platform"}:
        chosen |= {
            "data.codec": "zstd"
        }  # they fit only compressed, which `auto` does not do in so little RAM
    if chosen.keys() & {"data.readings", "data.files"}:
        return field | chosen | {"node.storage": 500}
    size = {} if "sensing.until" in chosen else {"data.overflow": 1500}
    return field | chosen | size | {"data.nodes": list("BDEGI"), "node.storage": 1500}


@pytest.mark.slow
@pytest.mark.parametrize(("a", "b"), PAIRS)
def test_a_pair_of_modes(a, b, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("logs").mkdir()
    for node in "BDEGI":
        lines = (f"{line * 7919 % 1000} door {'-' if line % 9 else node} open\n" for line in range(150))
        Path("logs", f"{node}.bin").write_text("".join(lines))
    options = {"sim": True, "overrides": overrides_for(a, b), **OPTIONS.get(a, {}), **OPTIONS.get(b, {})}
    if b in REFUSED.get(a, ()) or a in REFUSED.get(b, ()):
        with pytest.raises(motewalk.InputError):
            motewalk.run(out="run", **options)
        assert not Path("run").exists()
        return
    result = motewalk.run(out="run", **options)
    assert result.summary["violations"] == []
    assert result.outcome == ("partial" if (a, b) in TOO_FULL else "preserved")
    if b != "protocol":
        collect(result.folder, Path("back"))
        assert any(Path("back").iterdir())
