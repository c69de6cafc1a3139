"""Energy by the time in each state, and batteries that run out."""

import io
import math

import pytest

from motewalk.analysis.summary import summarise
from motewalk.record.radio_records import Aired, Metered, Switched, written_bytes
from motewalk.record.trace import Trace, TraceWriter
from node_agent.runtime.notes import Committed, Extent
from tests.motewalk.world.mac.protocol_runs import Idle, both_ways, recorded, run_protocol, talker

PAIR = both_ways({(1, 2): -60})
DAY_S = 86_400
LISTEN_AND_SLEEP_MA = {"telosb": (18.8, 0.02), "nrf52840": (6.26, 0.00316), "cc2650": (5.9, 0.01)}


@pytest.mark.parametrize("platform", LISTEN_AND_SLEEP_MA)
@pytest.mark.parametrize(("mac", "duty"), [("csma", 1), ("lpl", 8 * 640e-6)])
def test_an_idle_node_spends_the_closed_form(platform, mac, duty, tmp_path):
    listen_ma, sleep_ma = LISTEN_AND_SLEEP_MA[platform]
    watts = 3e-3 * (duty * listen_ma + (1 - duty) * sleep_ma)
    run = run_protocol(
        tmp_path, Idle, DAY_S, PAIR, node={"platform": platform, "battery": "2600 mAh"}, mac=mac
    )
    node = run.summary["nodes"][0]
    assert node["spent_j"] == node["energy_j"]["idle"] == pytest.approx(watts * DAY_S)
    assert (node["duty_cycle"], node["lifetime_s"]) == pytest.approx((duty, 2.6 * 3_600 * 3 / watts))


def test_an_idle_year_has_no_more_records_than_an_idle_day(tmp_path):
    day, year = (run_protocol(tmp_path, Idle, days * DAY_S, PAIR) for days in (1, 365))
    assert len(list(day.trace.records())) == len(list(year.trace.records()))


def test_one_unicast_costs_its_time_in_each_state(tmp_path):
    run = run_protocol(tmp_path, talker([(0.1, 1, 2)], 83), 1, PAIR, mac="csma", tx_dbm=-10)
    sender, hearer = (node["energy_j"] for node in run.summary["nodes"])
    assert sender["protocol"] == pytest.approx(3e-9 * (3_200 * 11.0 + (128 + 192 + 544) * 18.8))
    assert hearer["protocol"] == pytest.approx(3e-9 * (352 * 11.0 + (3_200 + 192) * 18.8))
    assert sender["cpu"] == hearer["cpu"] == pytest.approx(3e-9 * 3_200 * 1.8)
    assert sender["idle"] == pytest.approx(3e-9 * (1e6 - 3_200 - 864) * 18.8)


def test_a_battery_runs_out_while_idle_and_its_node_falls_silent(tmp_path):
    (tmp_path / "field.csv").write_text("id,x,y,battery_j\n1,0,0,100\n2,50,0,0.564\n")
    sends = [(9.9, 1, 2), (10.1, 1, 2), (10.2, 2, 1)]
    run = run_protocol(tmp_path, talker(sends), 20, field={"positions": "field.csv"}, mac="csma")
    node = run.summary["nodes"][1]
    assert [row[1:] for row in recorded(run, "sent")] == [(1, True), (1, False)]
    assert (node["state"], node["spent_j"], node["left_j"]) == (
        "drained",
        pytest.approx(0.564),
        pytest.approx(0),
    )
    assert node["lifetime_s"] == pytest.approx(10, abs=0.001)
    assert run.summary["radio"]["emptied"] == [run.summary["radio"]["first_to_die"]] == ["2"]


def test_a_restored_battery_boots_its_node_and_a_crashed_one_draws_nothing(tmp_path):
    faults = [
        {"kind": "drain", "node": 1, "after_s": 1, "left_j": 0.0564, "for_s": 5},
        {"kind": "crash", "node": 2, "after_s": 1, "for_s": 3},
    ]
    run = run_protocol(tmp_path, talker([(5, 1, 2), (7, 1, 2)]), 10, PAIR, fault=faults, mac="csma")
    assert [round(time_s) for time_s, _, _ in recorded(run, "heard")] == [7]
    assert [node["spent_j"] / 0.0564 for node in run.summary["nodes"]] == pytest.approx([6, 7], abs=0.001)


@pytest.mark.parametrize("mac", ["csma", "lpl"])
def test_a_node_reads_its_battery(mac, tmp_path):
    class Reader(talker([(0.3 * turn, 1, None) for turn in range(1, 30)])):
        def on_boot(self):
            super().on_boot()
            self.set_timer(99.999, "read")

        def on_timer(self, name):
            self.record("left", self.left_j) if name == "read" else super().on_timer(name)

    run = run_protocol(tmp_path, Reader, 100, PAIR, mac=mac)
    for node, (_, _, left_j) in zip(
        run.summary["nodes"], sorted(recorded(run, "left"), key=lambda row: row[1]), strict=True
    ):
        assert left_j == pytest.approx(node["left_j"], abs=0.01 * node["spent_j"])


def test_flash_is_paid_for_as_it_is_written(tmp_path):
    class Writer(Idle):
        def on_boot(self):
            self.flash["log"] = bytes(5_000)

    node = run_protocol(tmp_path, Writer, 1, PAIR).summary["nodes"][0]
    assert node["energy_j"]["flash"] == pytest.approx(5e-3, rel=0.01)


@pytest.mark.parametrize(
    "write",
    [
        lambda flash, entry: flash.update({len(flash): entry}),
        lambda flash, entry: flash.setdefault("log", []).append(entry),
        lambda flash, entry: flash.update(log=flash.get("log", b"") + entry),
        lambda flash, entry: flash.update(log=[*flash.get("log", [])[-20:], entry]),
        lambda flash, entry: flash.update(log=flash.get("log", b"")[-2_000:] + entry),
        lambda flash, entry: flash.update(last=entry, table={"old": [math.nan] * 10}),
    ],
    ids=["keys", "list", "bytes", "ring", "ring of bytes", "overwritten"],
)
def test_a_protocol_pays_for_the_flash_that_it_changes(write, tmp_path):
    class Logger(Idle):
        def on_boot(self):
            self.set_timer(1, "log")

        def on_timer(self, name):
            write(self.flash, self.random.randbytes(100))
            self.on_boot()

    node = run_protocol(tmp_path, Logger, 100.5, PAIR).summary["nodes"][0]
    assert node["energy_j"]["flash"] == pytest.approx(100 * 100 * 1e-6, rel=0.05)


def test_the_rest_of_a_trimmed_piece_is_not_written_again():
    added = (Extent(1, 0, 40, 100), Extent(1, 2, 0, 30))
    assert written_bytes(Committed(1, (Extent(1, 0, 0, 100),), added, None)) == 30


@pytest.mark.parametrize(
    ("kind", "change", "words"),
    [
        (Aired, {"copies": 200}, "time in each state"),
        (Aired, {"level": 3}, "time in each state"),
        (Aired, {"listened": ()}, "it listened for"),
        (Aired, {"size": 117}, "a frame of 117 bytes"),
        (Switched, {"on": False}, "had no power"),
        (Switched, {"unpaid_j": 1.0}, "after its battery was empty"),
        (Metered, {"battery_j": 1e-6}, "from a battery of"),
    ],
)
def test_the_checker_works_the_energy_out_again(kind, change, words, tmp_path):
    run, file = run_protocol(tmp_path, talker([(0.1, 1, 2)]), 1, PAIR), io.BytesIO()
    writer = TraceWriter(file)
    for time_s, record in run.trace.records():
        writer.write(time_s, record._replace(**change) if type(record) is kind else record)
    violations = summarise(Trace(file.getvalue()), run.images)["violations"]
    assert any(found["rule"] == 2 and words in found["message"] for found in violations)
