"""Each rule's checker can fail: a sound run's evidence is falsified, or the mission is made to misbehave.

Rules 3 to 5 are broken by the planted bugs in `tests/motewalk/studies/fuzz`.
"""

import io
import json
import re
import shutil
from dataclasses import replace

import pytest

import motewalk
from coordinator.mission import rounds, store_all
from coordinator.mission.recovery import releases
from motewalk.analysis.checker import check_run
from motewalk.inputs.fields import build_world
from motewalk.inputs.scenario.schema import (
    DataSection,
    Fault,
    FieldSection,
    NodeSection,
    PlanSection,
    Scenario,
)
from motewalk.record.records import Header, Sent
from motewalk.record.trace import Trace, TraceWriter
from motewalk.runs.run import simulate
from node_agent.policy import attempts
from node_agent.runtime.notes import Ledger


def simulated(data_nodes=10, faults=()):
    scenario = Scenario(
        field=FieldSection(nodes=16),
        data=DataSection(nodes=data_nodes, overflow=2000),
        node=NodeSection(storage=2000),
        plan=PlanSection("lp-walk"),
        faults=faults,
    )
    return simulate(build_world(scenario))


@pytest.fixture(scope="module")
def sound():
    run = simulated()
    assert run.summary["violations"] == []
    return run


def findings(run, kind=(), change=None, images=None):
    writer = TraceWriter(buffer := io.BytesIO())
    for time_s, record in run.trace.records():
        writer.write(time_s, change(record) if isinstance(record, kind) else record)
    violations = check_run(Trace(buffer.getvalue()), images or run.images).violations
    return "\n".join(f"{violation.rule}: {violation.message}" for violation in violations)


def with_nodes(**changes):
    return lambda header: header._replace(nodes=tuple(node._replace(**changes) for node in header.nodes))


@pytest.mark.parametrize(
    ("kind", "change", "finding"),
    [
        (Header, lambda header: header._replace(links=header.links[1:]), r"1: .* there is no link"),
        (Sent, lambda sent: sent._replace(dst=sent.dst and sent.src), r"1: .* not the addressee"),
        (Header, with_nodes(capacity_bytes=1999), r"2: it stores 2,000 bytes, with room for 1,999"),
        (Header, with_nodes(battery_j=1e-3), r"2: it spent .* from a battery of 0.001 J"),
        (Sent, lambda sent: sent._replace(size=sent.size + 1), r"2: its frames come to"),
        (Ledger, lambda own: own._replace(spent_j=(*own.spent_j[:-1], 1e-6)), r"2: its ledger says .* J"),
        (Ledger, lambda own: own._replace(stored_bytes=1), r"2: its ledger says 1 bytes stored"),
        (Header, with_nodes(digest=bytes(16)), r"6: the collector returns bytes that are not the original's"),
    ],
)
def test_falsified_evidence_breaks_its_rule(sound, kind, change, finding):
    assert re.search(finding, findings(sound, kind, change))


def test_a_loss_that_no_fault_explains_is_a_violation(sound):
    images = {address: image.copy() for address, image in sound.images.items()}
    holder = next(image for image in images.values() if image.pieces)
    holder.remove(holder.all_pieces()[0])
    assert "bytes are gone, and no fault explains that" in findings(sound, images=images)


def test_a_loss_that_a_fault_explains_is_none(sound):
    holder = next(node["id"] for node in sound.summary["nodes"] if node["stored_bytes"])
    for kind, cause in (("destroy", "destroyed with node"), ("rot", "rotted in the flash of node")):
        summary = simulated(faults=(Fault(kind, holder, phase="done"),)).summary
        causes = [block["cause"] for block in summary["blocks"] if block["state"] == "lost"]
        assert (summary["violations"], bool(causes)) == ([], True)
        assert all(f"{cause} '{holder}'" in text for text in causes)


def test_a_mission_that_leaves_room_unused_breaks_rule_7(monkeypatch):
    monkeypatch.setattr(store_all.StoreAll, "_offload", lambda *_: iter(()))
    assert "7: 2,000 bytes of it have no home" in findings(simulated(data_nodes=4))


def test_a_mission_that_strands_what_recoding_would_fit_breaks_rule_7(monkeypatch):
    monkeypatch.setattr(attempts, "IDLE_ROUNDS_WITH_WALKS", 0)
    assert "7: it has no home, though recoding would fit all" in findings(simulated())


def test_a_mission_that_stores_fragments_in_place_of_a_block_breaks_rule_8(monkeypatch):
    real = rounds.make_plan

    def halves(problem, settings):
        """Moves half of each block to the nearest room, once."""
        if sum(site.room_bytes for site in problem.sites) < 4 * 2000:
            return real(replace(problem, blocks=()), settings)
        cut = [replace(b, cargo=(replace(b.cargo[0], size=666),), shrunk_size=None) for b in problem.blocks]
        return real(replace(problem, blocks=tuple(cut)), settings)

    monkeypatch.setattr(rounds, "make_plan", halves)
    monkeypatch.setattr(store_all, "MOST_RECALLS", 0)
    monkeypatch.setattr(releases, "surplus", lambda *_: {})
    assert "8: 1,334 bytes of it have no home, while fragments take up" in findings(simulated(data_nodes=12))


@pytest.fixture
def folder(tmp_path):
    overrides = {"field.nodes": 9, "data.overflow": 900, "node.storage": 2000}
    return motewalk.run(sim=True, overrides=overrides, out=tmp_path / "run").folder


def test_check_gives_the_runs_own_summary_from_trace_and_flash(command, folder):
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").unlink()
    done = command("check", folder, "--json")
    assert (done.returncode, json.loads(done.stdout)) == (0, summary | {"phases": []})


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda folder: (folder / "trace.msgpack").unlink(), "has no trace.msgpack"),
        (lambda folder: (folder / "trace.msgpack").write_text("text"), "is not a trace"),
        (lambda folder: shutil.rmtree(folder / "flash"), "flash"),
        (shutil.rmtree, "not there"),
    ],
)
def test_check_names_what_is_wrong_with_a_folder(command, folder, damage, complaint):
    damage(folder)
    done = command("check", folder)
    assert (done.returncode, complaint in done.stderr) == (2, True)
