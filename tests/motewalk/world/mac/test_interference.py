"""What keeps a busy sender from jamming a node: a fault, or a link that hardly exists."""

import pytest

from motewalk.models.propagation import FADING_DB
from node_agent.protocol import Protocol
from tests.motewalk.world.mac.protocol_runs import both_ways, recorded, run_protocol


class Jammed(Protocol):
    """Node 2 sends 100 frames to node 1, while node 3, which it cannot hear, never stops."""

    def on_boot(self):
        if self.address == 3:
            self.send(bytes(100))
        for turn in range(100 * (self.address == 2)):
            self.set_timer(0.1 + 0.02 * turn, turn)

    def on_timer(self, name):
        self.send(bytes(100))

    def on_sent(self, to, acked):
        if self.address == 3:
            self.send(bytes(100))

    def on_message(self, sender, data):
        if sender == 2:
            self.record("heard", self.address)


def heard(folder, jammer="1", fault=(), wanted="1", column="pdr"):
    links = both_ways({(1, 2): wanted, (1, 3): jammer})
    return len(recorded(run_protocol(folder, Jammed, 2.2, links, column, fault=fault, mac="csma"), "heard"))


@pytest.mark.parametrize("fault", [{"kind": "partition", "nodes": [3]}, {"kind": "cut", "nodes": [3, 1]}])
def test_a_fault_that_parts_two_nodes_stops_interference_while_it_lasts(fault, tmp_path):
    assert heard(tmp_path, fault=[fault]) == 100
    assert 50 < heard(tmp_path, fault=[fault | {"for_s": 1.1}]) < 80


def test_a_cut_the_other_way_does_not(tmp_path):
    assert heard(tmp_path, fault=[{"kind": "cut", "nodes": [1, 3]}]) < 45


def test_a_link_that_delivers_almost_nothing_interferes_weakly(tmp_path):
    assert heard(tmp_path, "0.001") > 95 and heard(tmp_path, "0.95") < 45


@pytest.mark.parametrize(("rssi", "least", "most"), [(-60, 0, 25), (-100, 95, 100)])
def test_a_measured_rssi_sets_the_strength(rssi, least, most, tmp_path):
    assert least <= heard(tmp_path, f"0.001,{rssi}", wanted="1,-80", column="pdr,mean_rssi") <= most


def test_the_fading_is_that_of_the_grenoble_trace(shared):
    from benchmarks.link_fit import fit

    assert fit(shared / "data" / "k7" / "grenoble.k7.gz").fading_db == pytest.approx(FADING_DB, abs=0.05)
