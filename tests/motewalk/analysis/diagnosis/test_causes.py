"""Each cause is the true one, and its advice works."""

import json
import re
from dataclasses import replace

import pytest

import motewalk
from motewalk.analysis.diagnosis import Experiments, advise_plan, means
from motewalk.analysis.summary import summarise
from motewalk.inputs.fields import build_world
from motewalk.inputs.scenario import load_scenario
from motewalk.inputs.scenario.schema import Fault
from motewalk.runs.experiments import experiments_on
from motewalk.runs.recheck import recheck
from motewalk.runs.run import simulate
from node_agent.frames import Beacon, decode_frame
from node_agent.node import Node
from tests.motewalk.runs.missions.small_fields import LINE, refusing_writes, run_field, world_of

TIGHT = "1,0,0,0,8000{0} 2,150,0,0,8000{0} 3,300,0,0,8000{0} 4,150,100,16000,0{0}"
TOO_FULL = TIGHT.format("").replace("16000", "13000")
PAIR = "1,0,0,0,800 2,100,0,800,0"
HOLDS = ", a simulated run of this seed stores every block."


def told_by(summary):
    """The causes and the advice, each as one text."""
    causes = {block["cause"] for block in summary["blocks"]} - {None}
    assert causes
    return " / ".join(sorted(causes)), " ".join(summary["advice"])


def told(*arguments, **keywords):
    return told_by(run_field(*arguments, **keywords, advice=True).summary)


def figure(pattern, advice):
    return float(re.search(pattern.replace("#", r"([\d.]*\d)"), advice)[1])


def delaying(address, what, delay_s, applies=bool):
    """A variant in which one node's "frames" or "reports" leave late."""

    class Slow(Node):
        due = ()

        def take(self, now):
            effects = super().take(now)
            if self.address != address:
                return effects
            due = [*self.due, *((now + delay_s * applies(data), data) for data in getattr(effects, what))]
            self.due = [entry for entry in due if entry[0] > now]
            wake_at = min([effects.wake_at, *(at for at, _ in self.due)])
            return effects._replace(wake_at=wake_at, **{what: [data for at, data in due if at <= now]})

    return Slow


@pytest.mark.parametrize("battery_j", [0.02, 0.1, 0.2])
def test_weak_batteries_are_blamed_and_the_advised_ones_suffice(tmp_path, battery_j):
    motes = TIGHT.format(f",{battery_j}")
    causes, advice = told(tmp_path, motes)
    assert all("batter" in cause for cause in causes.split(" / "))
    assert "node.battery_j" not in advice, "the column goes before that key"
    for sentence in (advice, *advise_plan(experiments_on(world_of(tmp_path, motes)))):
        enough_j = battery_j * figure("batteries # times", sentence)
        assert run_field(tmp_path, TIGHT.format(f",{enough_j}")).summary["outcome"] == "preserved"
        assert run_field(tmp_path, TIGHT.format(f",{enough_j / 1.5}")).summary["outcome"] == "partial"


def test_batteries_on_a_platform_are_priced_by_that_platform(tmp_path):
    (tmp_path / "line.csv").write_text("id,x,y\n1,0,0\n2,100,0\n3,200,0\n4,300,0\n")
    keys = [f"field.positions={tmp_path / 'line.csv'}", "field.range_m=150", "node.platform=telosb"]
    keys += ["data.nodes=[1, 2]", "data.overflow=2kB", "node.storage=2kB", "radio.mac=csma"]

    def run(*more, advice=False):
        return simulate(build_world(load_scenario(None, [*keys, *more])), advice=advice).summary

    causes, advice = told_by(run("node.battery=100 mJ", advice=True))
    assert "batter" in causes and "room" not in advice
    enough_j = figure('node.battery = "# J"', advice)
    outcomes = [run(f"node.battery={share * enough_j} J")["outcome"] for share in (1, 0.6)]
    assert outcomes == ["preserved", "partial"]


def test_too_little_room_is_blamed_and_the_advised_room_suffices(tmp_path):
    assert told(tmp_path, TOO_FULL) == (
        "the field has no room for it",
        f"With 3 kB more room on each storage node{HOLDS}",
    )
    assert run_field(tmp_path, TIGHT.format("")).summary["outcome"] == "preserved"


def test_two_resources_that_lack_are_both_named(tmp_path):
    causes, advice = told(tmp_path, TIGHT.format(",0.02").replace("16000", "13000"))
    assert "batteries" in causes and "room" in causes
    battery_j, room = 0.02 * figure("batteries # times", advice), 13_000 + 1_000 * figure("# kB more", advice)
    motes = TIGHT.format(f",{battery_j}").replace("16000", str(int(room)))
    assert run_field(tmp_path, motes).summary["outcome"] == "preserved"


def test_a_mote_without_the_codec_is_named(tmp_path):
    class Plain(Node):
        def on_token(self, leg, token):
            if self.address != 2:
                return super().on_token(leg, token)
            self.storage.remember(self.storage.state._replace(declined=True))
            return True

    causes, advice = told(tmp_path, TIGHT.format(""), agent=Plain)
    assert causes.endswith("node '2' did not recode, though the codec prefix shrinks its block")
    assert advice == f"With the built-in node in place of the variant{HOLDS}"


def test_refused_writes_are_named(tmp_path):
    causes, advice = told(tmp_path, LINE, settings=["data.correlation=0"], agent=refusing_writes(5))
    assert causes == "the room within its reach is on node '5', which refused every write"
    assert advice == f"With the built-in node in place of the variant{HOLDS}"


@pytest.mark.parametrize(("slow", "words"), [(1, "its node did not"), (4, "needs node '4', which did not")])
def test_a_mote_that_answers_orders_too_late_is_named(tmp_path, slow, words):
    agent = delaying(slow, "reports", 10)
    causes, advice = told(tmp_path, LINE, agent=agent)
    assert words in causes and "batter" not in causes
    patience_s = figure("mission.patience_s = #", advice)
    assert 10 <= patience_s <= 12
    patient = run_field(tmp_path, LINE, settings=[f"mission.patience_s={patience_s}"], agent=agent)
    assert patient.summary["outcome"] == "preserved"
    assert "mission.patience_s may help" in told_by(run_field(tmp_path, LINE, agent=agent).summary)[1]


@pytest.mark.parametrize(
    ("beacons_too", "words"),
    [(False, "answers between nodes '1', '2' came too late"), (True, "beacons were")],
)
def test_late_frames_are_not_taken_for_poor_links(tmp_path, beacons_too, words):
    agent = delaying(1, "frames", 200, lambda frame: beacons_too or type(decode_frame(frame)) is not Beacon)
    causes, advice = told(tmp_path, PAIR, settings=["mission.patience_s=1"], agent=agent)
    settings = ["mission.patience_s=1", f"radio.jitter_s={figure('radio.jitter_s = #', advice)}"]
    assert words in causes
    assert run_field(tmp_path, PAIR, settings=settings, agent=agent).summary["outcome"] == "preserved"


def test_a_lossy_radio_is_blamed(tmp_path):
    causes, advice = told(tmp_path, PAIR, settings=["radio.loss=0.99"])
    assert causes == "the links on its way to room lose too many frames"
    settings = [f"radio.loss={figure('radio.loss = #', advice)}"]
    assert run_field(tmp_path, PAIR, settings=settings).summary["outcome"] == "preserved"


@pytest.mark.parametrize("platform", ["paper", "telosb"])
def test_a_poor_measured_link_is_blamed(tmp_path, platform):
    def run(back):
        (tmp_path / "links.csv").write_text(f"sender,receiver,pdr\na,b,1\nb,a,{back}\n")
        keys = [f"field.links={tmp_path / 'links.csv'}", "data.nodes=['a']", "data.overflow=300"]
        return simulate(build_world(load_scenario(None, [*keys, f"node.platform={platform}"])), advice=True)

    causes, advice = told_by(run(0.001).summary)
    assert causes == "the links on its way to room lose too many frames"
    assert run(figure("deliver at least #%", advice) / 100).summary["outcome"] == "preserved"


def test_a_node_with_too_little_to_take_part_is_drained(tmp_path):
    motes = "1,0,0,0,800 2,200,0,1,0,{} 3,400,0,800,0"
    run = run_field(tmp_path, motes.format(0.001))
    assert [node["state"] for node in run.summary["nodes"]] == ["alive", "drained", "alive"]
    assert told_by(run.summary) == ("its way to room needs node '2', whose battery is drained", "")
    causes, advice = told(tmp_path, motes.format(0.001))
    enough_j = figure("at least # mJ in every battery", advice) / 1_000
    assert "batteries" in causes
    assert run_field(tmp_path, motes.format(enough_j)).summary["outcome"] == "preserved"


def test_room_that_a_fault_took_is_measured(tmp_path):
    causes, advice = told(tmp_path, "1,0,0,0,800 2,100,0,500,0 3,0,100,500,0", [Fault("destroy", "3")])
    assert (causes, advice) == (
        "the surviving nodes have no room for it",
        f"With 300 bytes more room on each storage node{HOLDS}",
    )


def test_a_block_that_no_resource_can_save_is_left_out_of_the_advice(tmp_path):
    causes, advice = told(tmp_path, f"{TOO_FULL} 5,0,100,0,8000", [Fault("crash", "5")])
    assert causes == "its node is crashed / the surviving nodes have no room for it"
    assert advice.startswith("With 3 kB more room") and advice.endswith("stores 3 of the 4 blocks.")


def counting(world):
    """Experiments, and the worlds that they have run."""
    worlds = []

    def simulate(world, max_events):
        worlds.append(world)
        return experiments_on(world).simulate(world, max_events)

    return Experiments(world, simulate), worlds


@pytest.mark.parametrize(
    ("budget", "runs", "ending"),
    [
        (4_000, 1, HOLDS),
        (100, 0, ", a plan stores every block. No run has confirmed that, and a run may need more."),
    ],
)
def test_plans_search_where_runs_cost_too_much(tmp_path, monkeypatch, budget, runs, ending):
    monkeypatch.setattr(means, "RUN_BUDGET", budget)
    world = world_of(tmp_path, TOO_FULL)
    run, (experiments, worlds) = simulate(world), counting(world)
    advice = summarise(run.trace, run.images, experiments=experiments)["advice"]
    assert (advice, len(worlds)) == ([f"With 3 kB more room on each storage node{ending}"], runs)


def test_a_run_that_stores_everything_or_was_stopped_makes_no_experiment(tmp_path):
    for motes, until in ((LINE, None), (TOO_FULL, "aggregate")):
        world = world_of(tmp_path, motes)
        run, (experiments, worlds) = simulate(world, until=until), counting(world)
        assert summarise(run.trace, run.images, experiments=experiments)["advice"] == worlds == []


def test_a_variant_that_fails_in_an_experiment_costs_the_run_nothing(tmp_path):
    class Fussy(Node):
        def keep(self, label, start, data):
            assert self.config.capacity_bytes == 13_000
            return super().keep(label, start, data)

    assert told(tmp_path, TOO_FULL, agent=Fussy)[0] == "the field has no room for it"


def test_foreign_motes_are_told_from_the_scenario(tmp_path):
    world = world_of(tmp_path, LINE, settings=["data.correlation=0"])
    run = simulate(world, refusing_writes(5))
    run.trace.header = run.trace.header._replace(runtime="mqtt")
    foreign = replace(world.scenario, field=replace(world.scenario.field, external=("5",)))
    summary = summarise(run.trace, run.images, experiments=experiments_on(replace(world, scenario=foreign)))
    assert told_by(summary) == (
        "the room within its reach is on node '5', which refused every write",
        "As it is, a simulated run of this seed without foreign motes strands no block.",
    )


def test_check_repeats_the_diagnosis_without_the_input_files(tmp_path):
    world_of(tmp_path, TIGHT.format(",0.1"))
    result = motewalk.run(tmp_path / "motes.csv", sim=True, out=tmp_path / "run")
    (tmp_path / "motes.csv").unlink()
    assert told_by(recheck(result.folder)) == told_by(result.summary)
    assert HOLDS in told_by(result.summary)[1]
    (result.folder / "summary.json").write_text(json.dumps(result.summary | {"blocks": None}))
    assert told_by(recheck(result.folder))[1] == ""


def test_duty_cycling_is_advised_in_place_of_batteries_where_it_is_enough():
    keys = ["field.nodes=3", "field.side_m=50", "data.nodes=1", "data.overflow=300", "node.platform=telosb"]
    keys += ["radio.mac=csma", "mission.control=none", "node.battery_j=0.1"]
    summary = simulate(build_world(load_scenario(None, keys)), advice=True).summary
    assert summary["advice"][1:] == [f'With radio.mac = "lpl"{HOLDS}']
    assert (
        simulate(build_world(load_scenario(None, [*keys, "radio.mac=lpl"]))).summary["outcome"] == "preserved"
    )


def test_what_a_plan_advises_and_a_run_refutes_is_told_so(tmp_path, monkeypatch):
    monkeypatch.setattr(means, "RUN_BUDGET", 2_000)
    world = world_of(tmp_path, TOO_FULL, [Fault("crash", "4")])
    assert advise_plan(experiments_on(world)) == [
        "With 3 kB more room on each storage node, a plan stores every block. A run needs more."
    ]
