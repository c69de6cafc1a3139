"""Low-power listening: trains, phase lock and bursts."""

import pytest

from motewalk.models.ieee802154 import IEEE_802154
from tests.motewalk.world.mac.protocol_runs import aired, both_ways, recorded, run_protocol, talker

PAIR = both_ways({(1, 2): -60})


def duration_s(train):
    return IEEE_802154.train_s(train.size, train.copies)


@pytest.mark.parametrize("wake_hz", [1, 8, 64])
def test_a_broadcast_lasts_a_cycle_and_every_neighbour_hears_it_once(wake_hz, tmp_path):
    links = both_ways({(1, node): -70 for node in range(2, 30)})
    run = run_protocol(tmp_path, talker([(0.1, 1, None)]), 3, links, wake_hz=wake_hz)
    (train,) = aired(run)
    assert 1 / wake_hz < duration_s(train) < 1 / wake_hz + 0.006
    assert sorted(node for _, node, _ in recorded(run, "heard")) == list(range(2, 30))


def test_trains_are_short_once_the_neighbours_phase_is_known(tmp_path):
    run = run_protocol(tmp_path, talker([(0.73 * turn, 1, 2) for turn in range(1, 21)]), 16, PAIR)
    first, *later = aired(run)
    assert first.copies > 7 and len(later) == 19
    # They begin 15.9 ms early, less six CCAs and a backoff, and end a whole copy after the check.
    assert all(0.0096 + 0.002 < duration_s(train) < 0.012 + 0.005 for train in later)
    phases = [time_s % 0.125 for time_s, _, _ in recorded(run, "heard")]
    assert max(phases) - min(phases) < 0.004


def test_a_reboot_forgets_the_phase(tmp_path):
    crash = {"kind": "crash", "node": 1, "after_s": 2.5, "for_s": 0.1}
    run = run_protocol(tmp_path, talker([(1, 1, 2), (2, 1, 2), (3, 1, 2)]), 4, PAIR, fault=[crash])
    assert [train.copies > 7 for train in aired(run)] == [True, False, True]


def test_queued_frames_follow_in_a_burst(tmp_path):
    run = run_protocol(tmp_path, talker([(0.1, 1, 2)] * 30), 2, PAIR)
    times_s = [time_s for time_s, _, _ in recorded(run, "heard")]
    assert [train.copies for train in aired(run)[1:]] == [1] * 29
    assert len(times_s) == 30 and times_s[-1] - times_s[0] < 30 * 0.006
    assert run.summary["nodes"][1]["duty_cycle"] == pytest.approx((times_s[-1] - times_s[0]) / 2, abs=0.015)


def test_a_sender_waits_for_anothers_train(tmp_path):
    links = both_ways({(1, 2): -89, (1, 3): -70, (2, 3): -70})
    run = run_protocol(tmp_path, talker([(0.1, 1, None), (0.11, 2, None)]), 2, links)
    assert [(train.src, len(train.hearers)) for train in aired(run)] == [(1, 2), (2, 2)]


def test_overhearing_costs_idle_energy(tmp_path):
    links = both_ways({(1, 2): -140, (1, 3): -70, (3, 4): -140})
    run = run_protocol(tmp_path, talker([(0.1, 1, 2)]), 4, links)
    idle_j = [node["energy_j"]["idle"] for node in run.summary["nodes"]]
    assert not recorded(run, "heard") and 4 * 0.002 * 0.0564 < idle_j[2] - idle_j[3] < 8 * 0.005 * 0.0564


def test_a_hearer_whose_battery_runs_out_within_a_train_gets_nothing(tmp_path):
    links = both_ways({(1, node): -70 for node in range(2, 9)})
    drains = [{"kind": "drain", "node": node, "after_s": 0.9} for node in range(2, 9)]
    run = run_protocol(tmp_path, talker([(0.1, 1, None)]), 2, links, fault=drains, wake_hz=1)
    assert [train.hearers for train in aired(run)] == [()] and not recorded(run, "heard")


@pytest.mark.parametrize(("gain_db", "wakes"), [(-90, True), (-90.1, False)])
def test_a_check_wakes_only_on_a_signal_that_reaches_the_cca_threshold(gain_db, wakes, tmp_path):
    links = both_ways({(1, 2): gain_db, (2, 3): -60})
    run = run_protocol(tmp_path, talker([(0.1, 1, None), (1, 1, 2)]), 5, links)
    assert len(recorded(run, "heard")) == 2 * wakes
    if not wakes:
        assert run.summary["nodes"][1]["duty_cycle"] == pytest.approx(8 * 640e-6)


@pytest.mark.parametrize("cca_dbm", [-90, -77])
@pytest.mark.parametrize(("distance_m", "heard"), [(100, 20), (101, 0)])
def test_a_link_works_up_to_the_range_whatever_the_threshold(cca_dbm, distance_m, heard, tmp_path):
    (tmp_path / "field.csv").write_text(f"id,x,y\n1,0,0\n2,{distance_m},0\n")
    field, sends = {"positions": "field.csv", "range_m": 100}, [(turn, 1, 2) for turn in range(1, 21)]
    run = run_protocol(tmp_path, talker(sends), 25, field=field, cca_dbm=cca_dbm)
    assert len(recorded(run, "heard")) == heard


@pytest.mark.parametrize(("pause_s", "short_trains"), [(3, 16), (40, 5)])
def test_a_phase_is_forgotten_after_16_misses_or_30_s_of_them(pause_s, short_trains, tmp_path):
    sends = [(1 + pause_s * turn, 1, 2) for turn in range(6)]
    crash = {"kind": "crash", "node": 2, "after_s": 2}
    run = run_protocol(tmp_path, talker(sends), 6 * pause_s, PAIR, fault=[crash])
    missed = [duration_s(train) < 0.02 for train in aired(run)[1:]]
    assert missed == [True] * short_trains + [False] * (20 - short_trains)


def test_latency_counts_from_send(tmp_path):
    sends = [(2.37 * turn, 1, 2) for turn in range(1, 41)]
    run = run_protocol(tmp_path, talker(sends), 100, PAIR, wake_hz=1)
    waits_s = [heard[0] - sent[0] for sent, heard in zip(sends, recorded(run, "heard"), strict=True)]
    latency_s = run.summary["network"]["latency_s"]
    assert latency_s == pytest.approx({"mean": sum(waits_s) / 40, "max": max(waits_s)}, abs=0.001)
    assert latency_s["mean"] > 0.4
