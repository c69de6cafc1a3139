"""Data that keeps arriving: yields, visits, faults and the advice, under each kind of control."""

import csv
import json
from pathlib import Path

import pytest

import motewalk
from motewalk.inputs.loading import load_world
from motewalk.inputs.scenario.syntax import write_value
from motewalk.inputs.user_code import NO_CODE
from motewalk.record.sensing_records import Visited
from motewalk.record.trace import Trace
from motewalk.runs.recheck import recheck
from motewalk.runs.run import simulate
from motewalk.views.collected import collect
from motewalk.views.transcript.selection import select
from node_agent.runtime import board
from node_agent.runtime.notes import Committed

HOUR = 3_600
CONTROLS = ("wire", "radio", "none")
# Six of nine nodes make 18 blocks between visits. There is room for 6 on each node.
SMALL = {
    "field.nodes": 9, "data.nodes": [1, 2, 3, 4, 5, 6], "node.storage": 1200, "sensing.block": 200,
    "sensing.visit_every": "18 h", "sensing.until": "36 h",
}  # fmt: skip
BOUNDS = {"keep": 6 / 18, "offload": 9 * 6 / (6 * 18), "aggregate": 9 * 6 / (3.5 * 18)}


def world_of(settings):
    overrides = [f"{key}={write_value(value)}" for key, value in settings.items()]
    return load_world(None, overrides, None, None, NO_CODE)


def run(**changes):
    summary = simulate(
        world_of(SMALL | {key.replace("_", ".", 1): value for key, value in changes.items()})
    ).summary
    sensing = summary["sensing"]
    assert summary["violations"] == []
    assert sensing["sensed_bytes"] == sum(
        sensing[f"{state}_bytes"] for state in ("collected", "dropped", "lost")
    )
    return summary


def payload_j(summary):
    return summary["energy_j"]["aggregation"] + summary["energy_j"]["offload"]


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize("policy", BOUNDS)
def test_a_policy_uses_the_room_that_there_is(policy, control):
    summary = run(sensing_policy=policy, mission_control=control)
    waiting = 1 / 18  # a block on each data node
    assert BOUNDS[policy] <= summary["sensing"]["yield"] <= BOUNDS[policy] + 2 * waiting
    assert (summary["network"]["frames"] == 0) == (policy == "keep")
    assert (summary["energy_j"]["aggregation"] > 0) == (policy == "aggregate")


@pytest.mark.slow
@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize(
    ("policy", "bound"), [("keep", 24 / 72), ("offload", 50 / 99), ("aggregate", 50 / 51)]
)
def test_fifty_nodes_and_three_days(policy, bound, control):
    settings = {"node.storage": "24 kB", "sensing.visit_every": "3 d", "sensing.until": "3 d"}
    summary = simulate(world_of(settings | {"sensing.policy": policy, "mission.control": control})).summary
    assert summary["sensing"]["yield"] >= bound and summary["violations"] == []


@pytest.mark.parametrize("control", CONTROLS)
def test_what_fits_at_home_stays_there(control):
    short, long = (
        run(sensing_visit_every="7 h", sensing_until=t, mission_control=control) for t in ("7 h", "5 d")
    )
    assert long["outcome"] == "preserved" and payload_j(long) == 0
    assert long["network"]["frames"] == short["network"]["frames"] and long["control"] == short["control"]


@pytest.mark.parametrize("control", CONTROLS)
def test_no_more_is_recoded_than_must_be(control):
    roomy = run(sensing_visit_every="9 h", mission_control=control)
    assert roomy["outcome"] == "preserved" and roomy["sensing"]["recoded_blocks"] == 0 < payload_j(roomy)
    # The 11 blocks that need a home are 2,400 bytes too many, and a recode saves 100.
    tight = run(sensing_visit_every="12 h", sensing_until="12 h", mission_control=control)
    assert tight["outcome"] == "preserved" and 24 <= tight["sensing"]["recoded_blocks"] <= 26


@pytest.mark.parametrize("control", CONTROLS)
def test_the_field_is_discovered_once(control):
    one, three = (run(sensing_until=until, mission_control=control) for until in ("18 h", "54 h"))
    assert three["energy_j"]["discovery"] == one["energy_j"]["discovery"]


@pytest.mark.parametrize("policy", BOUNDS)
def test_the_interval_and_the_flash_that_it_names_drop_nothing(policy):
    advice = run(sensing_policy=policy)["sensing"]
    interval_s, least_bytes = advice["longest_interval_s"], advice["least_storage_bytes"]

    def dropped(**changes):
        return run(sensing_policy=policy, **changes)["sensing"]["dropped_bytes"]

    assert dropped(sensing_visit_every=interval_s) == 0 < dropped(sensing_visit_every=interval_s + 2 * HOUR)
    assert dropped(node_storage=least_bytes) == 0 < dropped(node_storage=least_bytes - 300)


@pytest.mark.parametrize("references", ["initiator", "nearest"])
@pytest.mark.parametrize("nodes", [2, 5])
def test_a_field_of_data_nodes_alone_recodes_too(nodes, references):
    shape = {"field_nodes": nodes, "data_nodes": nodes, "data_references": references}
    assert run(data_correlation=1, sensing_visit_every="12 h", **shape)["outcome"] == "preserved"


@pytest.mark.slow
def test_the_example_saves_its_month_but_for_the_late_visit(tmp_path):
    summary = motewalk.run(
        Path(__file__).parents[4] / "examples/deployment.toml", sim=True, out=tmp_path
    ).summary
    sensing = summary["sensing"]
    assert (
        summary["violations"] == []
        and sensing["recoded_blocks"]
        and sensing["first_drop_s"] == 15 * 24 * HOUR
    )


def test_a_visit_can_be_missed_or_late():
    faults = [
        {"kind": "missed-visit", "after_s": "7 h"},
        {"kind": "late-visit", "after_s": "1 d", "for_s": "2 h"},
    ]
    sensing = run(sensing_policy="keep", sensing_visit_every="6 h", fault=faults)["sensing"]
    assert sensing["visits_s"] == [hours * HOUR for hours in (6, 18, 26, 30, 36)]
    assert sensing["first_drop_s"] == 14 * HOUR and sensing["dropped_blocks"] == 6 * (5 + 1)


def test_a_dead_node_is_emptied_and_a_destroyed_one_is_not():
    faults = [
        {"kind": "crash", "node": 1, "after_s": "3.5 h"},
        {"kind": "destroy", "node": 2, "after_s": "4.5 h"},
    ]
    sensing = run(sensing_policy="keep", sensing_visit_every="6 h", fault=faults)["sensing"]
    assert (sensing["lost_blocks"], sensing["dropped_blocks"]) == (33 + 36, 0)
    assert [(death["id"], death["time_s"]) for death in sensing["deaths"]] == [
        ("1", 3.5 * HOUR),
        ("2", 4.5 * HOUR),
    ]


def test_a_battery_runs_out_and_its_data_still_comes_home():
    # A TelosB that never listens lasts about a day on this.
    summary = run(sensing_policy="keep", node_platform="telosb", node_battery_j=5.1, node_storage=9000)
    sensing, died_at = summary["sensing"], summary["sensing"]["deaths"][0]["time_s"]
    assert 18 * HOUR < died_at < 36 * HOUR and sensing["collected_blocks"] == 6 * (died_at // HOUR)
    assert {node["duty_cycle"] for node in summary["nodes"]} == {0}


@pytest.mark.parametrize("control", CONTROLS)
def test_visits_and_blocks_may_come_in_the_midst_of_a_batch(control):
    times = {"sensing_every": 0.05, "sensing_visit_every": 0.9, "sensing_until": 4.5}
    summary = run(mission_control=control, **times)
    assert summary["sensing"]["lost_bytes"] == 0 < payload_j(summary)


@pytest.mark.parametrize("control", CONTROLS)
def test_a_holder_that_comes_back_is_used_again(control):
    cut_off = [{"kind": "partition", "nodes": [7, 8, 9], "after_s": "2 h", "for_s": "15 h"}]
    summary = run(mission_control=control, sensing_policy="offload", fault=cut_off)
    assert summary["sensing"]["collected_blocks"] == 6 * (7 + 10)


def test_nothing_is_freed_before_the_collector_has_it():
    trace = simulate(world_of(SMALL | {"sensing.policy": "keep"})).trace
    order = [type(one) for _, one in trace.records(Visited, Committed) if type(one) is Visited or one.removed]
    assert order[0] is Visited and order.count(Visited) == 2 < len(order)


def test_a_collector_that_skips_a_piece_is_found_out(monkeypatch):
    read = board.Board.on_read
    monkeypatch.setattr(
        board.Board, "on_read", lambda self, now, first, most: read(self, now, first + 1, most)
    )
    assert {found["rule"] for found in simulate(world_of(SMALL)).summary["violations"]} == {6}


@pytest.mark.parametrize(("spare_bytes", "rule"), [(-400, 10), (400, 2)])
def test_a_node_that_drops_too_soon_or_too_late_is_found_out(spare_bytes, rule, monkeypatch):
    store = board.store_block

    def store_block(storage, label, data):
        storage.capacity_bytes = SMALL["node.storage"] + spare_bytes
        return store(storage, label, data)

    monkeypatch.setattr(board, "store_block", store_block)
    summary = simulate(world_of(SMALL | {"sensing.policy": "keep"})).summary
    assert {found["rule"] for found in summary["violations"]} == {rule}


def test_files_come_back_in_numbered_parts(tmp_path):
    (files := tmp_path / "files").mkdir()
    data = {
        name: "".join(f"{at * 7919 % 1009} {name};" for at in range(700)).encode()[: 3100 + name]
        for name in (1, 2, 3)
    }
    for name, content in data.items():
        (files / f"{name}.bin").write_bytes(content)
    settings = SMALL | {"data.files": str(files), "data.nodes": [1, 2, 3], "node.storage": 700}
    result = motewalk.run(sim=True, out=tmp_path / "run", overrides=settings)
    assert result.exit_status == 0 and payload_j(result.summary) > 0
    assert not collect(result.folder, tmp_path / "out").missing
    for name, content in data.items():
        assert (
            b"".join((tmp_path / "out" / f"{name}/{number}.bin").read_bytes() for number in range(16))
            == content
        )


def test_readings_are_cut_by_their_times(tmp_path):
    minutes = [0, 20, 59, 60, 200, 230]
    rows = [
        f"2024-03-01 {at // 60:02}:{at % 60:02},{node},{at + node}.5" for at in minutes for node in (1, 2)
    ]
    (tmp_path / "in.csv").write_text(text := "\n".join(["time,node,level", *rows]) + "\n")
    settings = {"field.nodes": 3, "data.readings": str(tmp_path / "in.csv"), "sensing.until": "30 d"}
    result = motewalk.run(sim=True, out=tmp_path / "run", overrides=settings)
    with (result.folder / "blocks.csv").open() as file:
        assert [row["number"] for row in csv.DictReader(file) if row["id"] == "1"] == ["0", "1", "3"]
    assert collect(result.folder, tmp_path / "out").table.read_text() == text


def test_numbered_rows_need_their_tick(tmp_path):
    (tmp_path / "in.csv").write_text("epoch,1,2\n" + "".join(f"{row},{row % 7},1.5\n" for row in range(240)))
    settings = {"field.nodes": 3, "data.readings": str(tmp_path / "in.csv"), "sensing.until": "1 d"}
    assert "set sensing.tick" in " ".join(world_of(settings).warnings)
    assert world_of(settings | {"sensing.tick": "30 s"}).roster.workload.numbers == [0, 1]


def test_the_folder_names_every_block_and_the_summary_none(tmp_path):
    result = motewalk.run(sim=True, out=tmp_path / "run", overrides=SMALL)
    sensing, sensors = result.summary["sensing"], world_of(SMALL).roster.workload
    with (result.folder / "blocks.csv").open() as file:
        states = {f"{row['id']}/{row['number']}": row["state"] for row in csv.DictReader(file)}
    collection = collect(result.folder, tmp_path / "out")
    assert len(states) == 6 * 36 and result.summary["blocks"] == [] and result.exit_status == 1
    assert set(collection.missing) == {name for name, state in states.items() if state == "dropped"}
    assert collection.size == sensing["collected_bytes"]
    for name in collection.collected:
        assert (tmp_path / "out" / f"{name}.bin").read_bytes() == sensors.block_of(*map(int, name.split("/")))
    assert json.loads(json.dumps(recheck(result.folder)["sensing"])) == sensing
    told = [
        entry.line.text
        for entry in select(Trace(result.folder / "trace.msgpack"), blocks=["1"], frames=False)
    ]
    assert "the collector has all blocks below number 18" in told
    page = (result.folder / "report.html").read_text()
    assert f"{sensing['yield']:.1%}" in page and page.count('class="visit"') == 3 * 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"clock": "real"}, "needs the virtual clock"),
        ({"until": "plan"}, "takes no --until"),
        ({"overrides": {"data.overflow": 5}}, "in place of data.overflow"),
        ({"overrides": {"sensing.every": "9 d"}}, "no block would be made"),
        ({"overrides": {"field.external": [1]}}, "foreign motes keep the real one"),
        ({"overrides": {"node.ram": 1500}}, "too small to recode blocks of 200 bytes"),
        ({"overrides": {"fault": [{"kind": "late-visit"}]}}, "needs for_s"),
        ({"overrides": {"sensing.every": 1e-6}}, "Raise sensing.every"),
    ],
)
def test_what_cannot_work_is_refused(options, words, tmp_path):
    with pytest.raises(motewalk.InputError, match=words):
        motewalk.run(out=tmp_path, **options | {"overrides": SMALL | options.get("overrides", {})})
