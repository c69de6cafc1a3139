"""A new kind of radio is one class and a platform's file."""

import math

import pytest

from motewalk import InputError
from motewalk.inputs.fields import build_world
from motewalk.inputs.scenario import load_scenario
from motewalk.models.phy import LplTiming, Phy
from motewalk.models.platforms import PHYS
from motewalk.runs.run import simulate
from tests.motewalk.world.mac.protocol_runs import both_ways, recorded, run_protocol, talker

PLATFORM = """
radio = "toy"
volts = 1
listen_ma = 1
sleep_ma = 0
cpu_ma = 0
flash_uj_per_byte = 0
ram = "64 kB"
sensitivity_dbm = -120
cca_dbm = -120
[send_ma]
10 = 20
"""


class SlowRadio(Phy):
    """8 kbit/s. A frame arrives whole at 6 dB above all else, and never below."""

    name = "the toy"
    max_payload_bytes = 200
    byte_s, symbol_s, ack_s, ack_wait_s = 1e-3, 1e-4, 4e-3, 8e-3
    cca_s, turnaround_s, backoff_unit_s, slot_s = 1e-3, 1e-3, 4e-3, 0.25
    lpl = LplTiming(0.01, 0.003, guard_s=0.1, locked_train_s=0.6, listen_s=0.6, linger_s=0.1)
    best_sensitivity_dbm, noise_below_sensitivity_db, lock_sinr_db, flawless_sinr = -140, 6.1, 6, 4

    def air_s(self, payload_bytes):
        return (payload_bytes + 10) * self.byte_s

    def gap_s(self, payload_bytes):
        return 2e-3

    def log_survival(self, signal_mw, noise_mw, others_mw, duration_s):
        return 0.0 if signal_mw >= self.flawless_sinr * (noise_mw + others_mw) else -math.inf

    def frame_delivery(self, snr_db):
        return float(snr_db > self.lock_sinr_db)


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.setitem(PHYS, "toy", SlowRadio())
    (tmp_path / "toy.toml").write_text(PLATFORM)
    return tmp_path / "toy.toml"


def world(toy, *keys):
    field = [
        "field.nodes=6",
        "data.nodes=4",
        "data.overflow=900",
        "node.storage=1200",
        "plan.planner=lp-walk",
    ]
    return build_world(load_scenario(None, [*field, f"node.platform={toy}", *keys]))


@pytest.mark.parametrize(("mac", "control"), [("csma", "wire"), ("lpl", "wire"), ("csma", "none")])
def test_it_carries_a_checked_mission(mac, control, toy):
    keys = [f"radio.mac={mac}", f"mission.control={control}", "radio.frame=200"]
    summary = simulate(world(toy, *keys, *["radio.wake_hz=1"] * (mac == "lpl"))).summary
    assert (summary["outcome"], summary["violations"], summary["warnings"]) == ("preserved", [], [])
    assert summary["energy_j"]["aggregation"] > 900 * 1e-3 * 0.020  # a token's time on the air, at 20 mW


def test_a_frame_takes_its_time_and_energy(toy):
    links, node = both_ways({(1, 2): -100}), {"platform": str(toy)}
    run = run_protocol(toy.parent, talker([(1, 1, 2)], 190), 2, links, node=node, mac="csma", frame=200)
    assert recorded(run, "heard")[0][0] == pytest.approx(1.2 + 0.016, abs=0.015)
    waits_s = 1e-3 + 1e-3 + 5e-3  # the CCA, turning round, and the acknowledgement
    assert run.summary["nodes"][0]["energy_j"]["protocol"] == pytest.approx(0.2 * 0.020 + waits_s * 0.001)


@pytest.mark.parametrize(("gain_db", "heard"), [(-105, 0), (-107, 1)])
def test_its_own_rule_of_capture_holds(gain_db, heard, toy):
    links = both_ways({(1, 2): -100, (3, 2): gain_db})
    sends = [(1, 1, None), (1.05, 3, None)]
    run = run_protocol(toy.parent, talker(sends, 100), 2, links, node={"platform": str(toy)}, mac="csma")
    assert len(recorded(run, "heard")) == heard


def test_its_own_limit_on_a_frame_holds(toy):
    with pytest.raises(InputError, match="the toy has room for 200"):
        world(toy, "radio.frame=201")
