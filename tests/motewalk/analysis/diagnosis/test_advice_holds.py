"""Advice is followed as a user would follow it: by setting the keys that its sentence names."""

import random
import re

import pytest

from motewalk.inputs.fields import build_world
from motewalk.inputs.scenario import load_scenario
from motewalk.runs.run import simulate

CONTROLS = ("wire", "radio", "none")
PLATFORMS = ("paper", "telosb", "paper", "nrf52840")
LACKS = ("room", "batteries", "both", "links", "partition")


def drawn(seed):
    """The settings of a small field that lacks something. Twelve seeds give each control on each radio."""
    dice = random.Random(seed)
    platform, lack = PLATFORMS[seed % len(PLATFORMS)], LACKS[seed % len(LACKS)]
    nodes, size = dice.randint(4, 8), dice.choice([400, 900, 2_000])
    full = lack in ("room", "both")
    keys = {
        "seed": seed,
        "mission.control": CONTROLS[seed % len(CONTROLS)],
        "node.platform": platform,
        "field.nodes": nodes,
        "data.nodes": nodes - 1 if full else nodes // 2,
        "data.overflow": size,
        "node.storage": size,
        "data.correlation": dice.choice([0.1, 0.3, 0.5]) * (lack != "partition"),
    }
    if lack in ("batteries", "both"):
        keys["node.battery_j"] = dice.choice([0.004, 0.01, 0.02])
    elif lack == "links":
        keys |= dice.choice([{"radio.loss": 0.97}, {"field.side_m": 600, "field.range_m": 60}])
    elif lack == "partition":
        owners = list(range(1, nodes // 2 + 1))
        side = owners + dice.choice([[], [nodes]])
        keys |= {"data.nodes": owners, "fault": f'[{{kind = "partition", nodes = {side}}}]'}
    return [f"{key}={value}" for key, value in keys.items()]


def run(settings, advice=False):
    return simulate(build_world(load_scenario(None, settings)), advice=advice).summary


def settings_in(sentence):
    keys = re.findall(r'(\w+\.\w+) = ("[^"]*"|\{.*\}|[\d.]*\d)', sentence)
    return [f"{key}={value}" for key, value in keys] + ["fault=[]"] * ("none of the faults" in sentence)


@pytest.mark.parametrize(
    "seed", [*range(1, 3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 21))]
)
def test_each_sentence_of_advice_saves_the_data(seed):
    summary = run(drawn(seed), advice=True)
    assert summary["outcome"] == "partial" and summary["advice"]
    for sentence in summary["advice"]:
        assert "a simulated run of this seed stores every block" in sentence
        assert run([*drawn(seed), *settings_in(sentence)])["outcome"] == "preserved"
