import io
import shutil
import subprocess
import sys
from pathlib import Path

import msgpack
import pytest

import motewalk
from motewalk.base.errors import InputError
from motewalk.inputs.scenario.schema import FAULT_KINDS, VISIT_FAULTS
from motewalk.record.records import RECORDS, Sent, Struck
from motewalk.record.trace import Trace
from motewalk.views.pcap.pcap import write_pcap
from motewalk.views.transcript.narration import FAULT_TEXT, Narrator
from motewalk.views.transcript.selection import select
from node_agent.runtime.notes import Committed, Extent

GRID = Path(__file__).parents[4] / "examples" / "grid.toml"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    lossy = {"radio.loss": 0.2, "radio.corrupt": 0.1, "radio.frame": 200}
    return motewalk.run(
        GRID, sim=True, planner="lp-walk", overrides=lossy, out=tmp_path_factory.mktemp("run")
    )


@pytest.fixture(scope="module")
def trace(result):
    return Trace(result.folder / "trace.msgpack")


def test_every_record_is_one_line_that_tells_a_frames_result(trace):
    entries = list(select(trace))
    assert [(entry.time_s, entry.record) for entry in entries] == list(trace.records())
    assert all(entry.text().isprintable() for entry in entries)
    unicasts = [entry for entry in entries if isinstance(entry.record, Sent) and entry.record.dst]
    results = {("LOST" in entry.text(), "CORRUPTED" in entry.text()) for entry in unicasts}
    assert results == {(False, False), (True, False), (False, True)}
    assert all(("LOST" in entry.text()) == (not entry.record.hearers) for entry in unicasts)


def test_a_node_and_a_phase_select_just_their_frames(trace):
    everything = [entry for entry in select(trace) if isinstance(entry.record, Sent)]
    wanted = [entry for entry in everything if entry.phase == "offload" and 5 in entry.record[:2]]
    found = select(trace, nodes=["E"], phases=["offload"])
    assert 0 < len(wanted) < len(everything)
    assert [entry for entry in found if isinstance(entry.record, Sent)] == wanted


def test_a_block_is_followed_from_its_recode_to_its_holder(trace, result):
    block = next(block for block in result.summary["blocks"] if block["reference"])
    name, form = block["id"], f"block {block['id']} [0:3000] recoded against {block['reference']}"
    lines = [entry.line for entry in select(trace, blocks=[name])]
    assert f"{name} stores {form}; gives up block {name} [0:4000]" in [line.text for line in lines]
    data = [line.text for line in lines if line.kind == "Data"]
    assert data
    assert all(f"(offload of block {name})" in text for text in data)


def test_a_trimmed_piece_reads_as_the_bytes_given_up(trace):
    commit = Committed(2, (Extent(2, 0, 0, 4000),), (Extent(2, 0, 1000, 4000),), None)
    assert Narrator(trace.header).tell(commit).text == "B gives up block B [0:1000]"


def test_every_fault_has_words_and_junk_and_odd_names_stay_on_their_line(trace):
    assert set(FAULT_TEXT) == {*FAULT_KINDS, *VISIT_FAULTS}
    nodes = (trace.header.nodes[0]._replace(name="{a}\n\x1b[2J"), *trace.header.nodes[1:])
    narrator = Narrator(trace.header._replace(nodes=nodes))
    assert narrator.tell(Struck(0, "crash", True, (1,))).text == r"node '{a}\n\x1b[2J' crashes"
    junk = narrator.tell(Sent(2, 77, 6, b"\x95\x63\x02\x4d\x00\x00", (), ()))
    assert junk.text == "B > (unknown address 77)  not a valid frame, 6 B, LOST"


@pytest.mark.parametrize(
    ("filters", "cause"),
    [
        ({"nodes": ["e"]}, "no node 'e'. Did you mean 'E'"),
        ({"blocks": ["A"]}, "no block 'A'"),
        ({"phases": ["ofload"]}, "Did you mean 'offload'"),
    ],
)
def test_a_filter_that_can_match_nothing_is_an_error(trace, filters, cause):
    with pytest.raises(InputError, match=cause):
        select(trace, **filters)


@pytest.mark.parametrize("junk", [None, "x", -1, 2**62, float("nan"), [[1]]], ids=repr)
def test_junk_in_any_field_of_a_frame_is_listed_or_named_as_damage(result, junk):
    rows = list(msgpack.Unpacker(io.BytesIO((result.folder / "trace.msgpack").read_bytes())))
    sent, damaged = next(row for row in rows if row[1] == RECORDS.kind_of[Sent]), set()
    for at in (0, *range(2, len(sent))):
        trace = Trace(msgpack.packb(rows[0]) + msgpack.packb([*sent[:at], junk, *sent[at + 1 :]]))
        try:
            _, entry = select(trace)
        except InputError as error:
            assert "damaged at record 2" in str(error)
            damaged.add(at)
        else:
            assert "unknown address" in entry.text()
            assert write_pcap(io.BytesIO(), trace.header, [(entry.time_s, entry.record)]) == 1
    assert damaged >= {0, 4, 5, 6, 7}


def test_a_trace_cut_short_is_listed_with_a_warning_and_never_replaced(result, command, tmp_path):
    path = shutil.copytree(result.folder, tmp_path / "run") / "trace.msgpack"
    path.write_bytes(cut := path.read_bytes()[:3000])
    done = command("trace", "run")
    assert (done.returncode, "Beacon" in done.stdout, "is not the trace" in done.stderr) == (0, True, True)
    assert command("trace", "run", "--pcap", path, "--force").returncode == 2
    assert path.read_bytes() == cut


def test_the_command_filters_and_ends_quietly_when_its_reader_does(result, command):
    lines = command("trace", result.folder, "--no-frames", "--phase", "aggregate").stdout.splitlines()[1:]
    assert {line.split()[1] for line in lines} == {"aggregate"}
    assert (
        {"order", "commit"}
        <= {line.split()[2] for line in lines}
        <= {"order", "commit", "phase", "control", "notice"}
    )
    arguments = [sys.executable, "-m", "motewalk", "trace", result.folder]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_one_of_many_blocks_is_chosen_by_the_name_that_the_listing_gives_it(tmp_path):
    cut = motewalk.run(GRID, sim=True, overrides={"node.ram": "10 kB", "radio.frame": 200}, out=tmp_path)
    trace = Trace(cut.folder / "trace.msgpack")

    def orders(name):
        return [entry for entry in select(trace, blocks=[name]) if entry.line.kind == "order"]

    for number in (0, 1):
        assert orders(f"B/{number}")
        assert all(f"block B/{number} " in entry.line.text for entry in orders(f"B/{number}"))
    assert sorted(orders("B/0") + orders("B/1")) == sorted(orders("B"))
    with pytest.raises(InputError, match="node 'B' has 2 blocks, numbered from 0"):
        select(trace, blocks=["B/2"])


def test_the_columns_of_a_long_run_stay_in_line(command, tmp_path):
    motewalk.run(
        GRID.with_name("site.toml"), sim=True, overrides={"sensing.policy": "keep"}, out=tmp_path / "r"
    )
    heading, *lines = command("trace", "r", "--block", "Weir/30").stdout.splitlines()
    assert {line.index(".") + 7 for line in lines} == {heading.index("  phase")}
    assert [line.split()[0] for line in lines if "stores" in line] == [f"{31 * 86_400}.000000"]
