"""Recovery costs in proportion to the trouble."""

from itertools import pairwise

import pytest

from coordinator.mission.events import Noticed, PlanMade, Rested
from motewalk.inputs.scenario.schema import Fault
from motewalk.record.records import Sent, Struck
from node_agent.net.damping import Damping
from node_agent.node import Node
from tests.motewalk.runs.missions.small_fields import LINE, flaps, refusing_writes, run_field

# Two rows, of which the data nodes need recoding to fit.
LADDER = """1,0,0,0,8000 2,150,0,0,8000 3,300,0,0,8000 4,450,0,0,8000
    5,0,150,5500,0 6,150,150,5500,0 7,300,150,5500,0 8,450,150,5500,0"""


def saved(run):
    assert run.summary["violations"] == []
    return run.summary["outcome"] == "preserved"


def spent_j(run):
    return sum(run.summary["energy_j"].values())


def times_of(run, kind, **fields):
    records = (entry for entry in run.trace.records() if type(entry[1]) is kind)
    return [at for at, record in records if all(getattr(record, k) == v for k, v in fields.items())]


def beaconing_after(run, time_s):
    return {r.src for at, r in run.trace.records() if type(r) is Sent and not r.dst and at > time_s}


def test_a_boot_loop_out_of_range_costs_the_others_nothing(tmp_path):
    motes, lossy = f"{LINE} F,5000,5000,8000,0", ["radio.loss=0.2"]
    calm = run_field(tmp_path, motes, settings=lossy)
    run = run_field(tmp_path, motes, flaps("F", 0.03, 0.01, 200), lossy)
    assert saved(run) and run.summary["notices"]["held-out"] == 1
    assert spent_j(run) < 1.05 * spent_j(calm)


@pytest.mark.parametrize(("period_s", "down_s"), [(0.03, 0.01), (0.3, 0.1), (0.9, 0.5), (1.3, 0.05)])
@pytest.mark.parametrize(("motes", "node"), [(LINE, "1"), (LINE, "4"), (LADDER, "2"), (LADDER, "7")])
def test_a_flapping_node_at_most_doubles_the_energy(tmp_path, motes, node, period_s, down_s):
    run = run_field(tmp_path, motes, flaps(node, period_s, down_s))
    assert saved(run) and run.summary["notices"]["rebooted"] >= 1
    assert spent_j(run) <= 2 * spent_j(run_field(tmp_path, motes))


def test_each_hold_is_longer_and_a_flap_starts_it_anew():
    damping, now, holds_s = Damping(), 0.0, []
    assert not damping.on_flap(now, 1, 7, at_work=True)
    for epoch in range(2, 6):
        now += 0.1
        assert damping.on_flap(now, epoch, 7, at_work=True)
        holds_s.append(damping.next_release_at - now)
        damping.on_flap(now + 0.2, epoch, 7, at_work=False)
        damping.release(now + holds_s[-1])
        assert damping.held == {7}
        now = damping.next_release_at
        damping.release(now)
    assert all(later >= 2 * earlier for earlier, later in pairwise(holds_s))
    damping.on_flap(now + 1e6, 6, 7, at_work=True)
    assert damping.next_release_at == pytest.approx(now + 1e6 + 300)


def test_a_reboot_at_work_is_acted_on_at_once_and_without_beacons(tmp_path):
    crash = Fault("crash", "4", phase="offload", after_frames=20, for_s=0.05)
    run = run_field(tmp_path, LINE, [crash], ["radio.loss=0.2"])
    (known_s,) = times_of(run, Noticed, notice="rebooted")
    assert saved(run) and times_of(run, PlanMade)[1] < known_s + 0.1
    assert beaconing_after(run, known_s) == set()


def test_a_broken_link_is_measured_again_only_nearby(tmp_path):
    motes = f"{LADDER} 9,600,0,1,0 10,750,0,1,0"
    run = run_field(tmp_path, motes, [Fault("cut", nodes=("1", "2"), phase="elect")])
    assert saved(run) and "link-broken" in run.summary["notices"]
    assert beaconing_after(run, times_of(run, Struck)[0]) == {1, 2, 3, 5, 6, 7}


@pytest.mark.parametrize("worn", [(2,), tuple(range(2, 10))])
def test_holders_that_refuse_every_write_are_routed_round(tmp_path, worn):
    holders = " ".join(f"{at + 1},{150 * at},0,800,0" for at in range(1, 11))
    run = run_field(tmp_path, f"1,0,0,0,800 {holders}", agent=refusing_writes(*worn))
    assert saved(run) and run.summary["notices"]["write-refused"] == len(worn)


def test_links_are_looked_for_again_before_resting(tmp_path):
    """The far holder is cut off at first, and needed only when the field has seemed complete."""
    motes = "1,0,0,0,100 2,50,0,0,100 3,100,0,0,100 4,0,50,100,0 5,50,50,100,0 6,100,50,100,0"
    faults = [Fault("partition", nodes=("6",), for_s=0.5), Fault("destroy", "4", phase="done", after_s=1.5)]
    run = run_field(tmp_path, motes, faults, ["data.correlation=1.0", "data.reference_copies=2"])
    assert saved(run) and "copy-rebuilt" in run.summary["notices"]
    # The monitor lets the mission try again after a fault, which a real field would not wait for.
    assert times_of(run, Rested, complete=False) == []


def test_a_node_that_reboots_for_ever_does_not_keep_the_run_from_ending(tmp_path):
    class Resets(Node):
        def on_order(self, now, data):
            super().on_order(now, data)
            if self.address == 1 and self.epoch:
                self.__init__(self.config, self.storage.image, self.ledger)

    summary = run_field(tmp_path, LINE, agent=Resets).summary
    assert [block["state"] for block in summary["blocks"]] == ["stranded", "stored", "stored"]
    assert (summary["ended"], summary["blocks"][0]["cause"]) == (
        "rested",
        "its node kept rebooting, and was left out",
    )


def test_no_second_reference_is_made_while_the_node_between_two_parts_is_held_out(tmp_path):
    data = " ".join(f"{at},{150 * at},0,0,800" for at in range(1, 6))
    run = run_field(tmp_path, f"{data} 6,0,0,1200,0 7,900,0,1200,0", flaps("3", 0.03, 0.01))
    assert saved(run) and "held-out" in run.summary["notices"]


@pytest.mark.parametrize(("control", "loss", "most_frames"), [("wire", 0.85, 120), ("none", 0.75, 560)])
def test_a_weak_link_is_not_paid_for_twice_over(tmp_path, control, loss, most_frames):
    """If a frame and a single answer both had to arrive, the cost would go with the delivery squared."""
    settings = [f"radio.loss={loss}", "radio.probe_beacons=60", f"mission.control={control}"]
    runs = [
        run_field(tmp_path, "1,0,0,0,20 2,150,0,20,0", settings=[*settings, f"seed={n}"]) for n in range(8)
    ]
    assert all(saved(run) for run in runs)
    unicasts = [sent for run in runs for _, sent in run.trace.records(Sent) if sent.dst]
    assert len(unicasts) <= most_frames * len(runs)
