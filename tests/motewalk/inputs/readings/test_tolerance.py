"""`data.tolerance`: what comes back is within it, and the advice names one that is enough."""

import csv
import math
import random
import re
from dataclasses import replace
from decimal import Decimal
from itertools import accumulate
from statistics import fmean

import pytest
from hypothesis import given
from hypothesis import strategies as st

import motewalk
from motewalk.analysis.metrics.correlation import measure_correlation
from motewalk.base.errors import InputError
from motewalk.inputs.fields import build_roster, build_world
from motewalk.inputs.readers.ids import KnownIds
from motewalk.inputs.readers.readings import read_readings
from motewalk.inputs.readings.channels import cells_of
from motewalk.inputs.readings.packing import block_of_readings, layout_of, readings_in
from motewalk.inputs.readings.tolerance import channel_within
from motewalk.inputs.scenario import load_scenario
from motewalk.runs.run import simulate
from motewalk.views.collected import collect
from motewalk.views.readings_table import write_readings
from node_agent.codecs.series.model import LINE

tolerances = st.sampled_from(["1e-9", "0.004", "0.05", "0.1", "0.35", "1", "7", "1e18"]).map(Decimal)
cells = st.one_of(
    st.decimals(-3, 3, places=2).map(str),
    st.integers().map(str),
    st.floats(allow_nan=False, allow_infinity=False).map(str),
    st.sampled_from(["", "ERR", "1e-400", "0.30000000000000004"]),
)
slow_cells = st.lists(st.integers(-4, 4), min_size=1, max_size=300).map(
    lambda steps: [f"{value / 100:.2f}" if value % 11 else "" for value in accumulate(steps)]
)


def assert_within(given, returned, tolerance):
    for cell, back in zip(given, returned, strict=True):
        assert cell == back or abs(Decimal(cell) - Decimal(back)) <= Decimal(tolerance)


@given(st.one_of(st.lists(cells, min_size=1), slow_cells), tolerances)
def test_every_value_comes_back_within_the_tolerance(column, tolerance):
    assert_within(column, cells_of(channel_within(column, tolerance)), tolerance)


def test_a_slow_series_becomes_a_few_lines_that_stay_in_its_range():
    column = [f"{max(0, 10 * math.sin(row / 300)):.2f}" for row in range(3000)]
    channel = channel_within(column, Decimal("0.2"))
    assert LINE in channel.kinds and len(channel.numbers) < 30
    assert min(map(float, cells_of(channel))) == 0


@pytest.fixture
def field(tmp_path):
    """Four stations that measure alike, and one node with room for a third of that."""
    return write_field(tmp_path, 300)


def write_field(tmp_path, times):
    draw, rows = random.Random(1), ["time,node,Temp (°C),light,state"]
    for time, common in enumerate(accumulate(draw.gauss(0, 0.3) for _ in range(times))):
        for node in "abcd":
            temperature = "" if draw.random() < 0.03 else f"{20 + common + draw.gauss(0, 0.02):.3f}"
            rows.append(f"{time},{node},{temperature},{500 + time + draw.randrange(40)},{time // 100}")
    (tmp_path / "in.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
    (tmp_path / "motes.csv").write_text("id,x,y\na,0,0\nb,10,0\nc,20,0\nd,30,0\ns,40,0\n")
    text = '[field]\npositions = "motes.csv"\n[data]\nreadings = "in.csv"\n[node]\nstorage = 1000\n'
    (tmp_path / "field.toml").write_text(text)
    return tmp_path / "field.toml"


def columns(path):
    return list(zip(*csv.reader(path.read_text(encoding="utf-8").splitlines()), strict=True))


@pytest.mark.parametrize("runtime", [{"sim": True}, {"broker": "embedded"}])
def test_each_quantity_keeps_its_own_tolerance_through_recodes(field, tmp_path, runtime):
    overrides = {"data.tolerance": {"temp": 0.05, "light": 20}, "node.storage": 780}
    result = motewalk.run(field, overrides=overrides, out=tmp_path / "run", **runtime)
    assert result.outcome == "preserved" and result.summary["violations"] == []
    assert any(block["reference"] for block in result.summary["blocks"])
    returned = columns(collect(result.folder, tmp_path / "back").table)
    for given_column, column, tolerance in zip(
        columns(tmp_path / "in.csv"), returned, (0, 0, "0.05", 20, 0), strict=True
    ):
        assert_within(given_column, column, tolerance)
    assert [tuple(one.values()) for one in result.summary["tolerance"]] == [
        ("Temp (°C)", 0.05, 0.05), ("light", 20, 20), ("state", 0, 0),
    ]  # fmt: skip
    assert load_scenario(result.folder / "scenario.toml").data.tolerance == (("temp", 0.05), ("light", 20))


def test_the_checker_finds_a_block_that_is_too_far_from_the_input(field):
    world = build_world(load_scenario(field, ["data.tolerance=0.5", "node.storage=9000"]))
    promised = replace(world.roster.readings, tolerances=(Decimal("0.4"),) * 3)
    found = simulate(replace(world, roster=replace(world.roster, readings=promised))).summary["violations"]
    assert [(one["rule"], one["block"]) for one in found] == [(6, block) for block in "abcd"]
    assert "'Temp (°C)' are up to 0." in found[0]["message"]


def test_the_advised_tolerance_makes_a_full_field_fit(field, command):
    summary = simulate(build_world(load_scenario(field)), advice=True).summary
    (advice,) = (line for line in summary["advice"] if "data.tolerance" in line)
    assert summary["outcome"] == "partial" and advice in command("plan", field).stdout
    advised = re.search(r"= (\{.*\}),", advice)[1]
    summary = simulate(build_world(load_scenario(field, [f"data.tolerance={advised}"]))).summary
    assert summary["outcome"] == "preserved" and sum(block["bytes"] for block in summary["blocks"]) > 400


@pytest.mark.slow
def test_the_advice_and_the_correlation_allow_for_data_that_is_cut_to_fit_the_ram(tmp_path):
    field, small = write_field(tmp_path, 1500), ["node.ram=6000", "node.storage=7000"]
    whole, cut = (measure_correlation(load_scenario(field, overrides)) for overrides in ([], small))
    assert cut.solo_bytes > whole.solo_bytes and 0.05 < cut.rho_nearest < whole.rho_nearest
    _, advice = simulate(build_world(load_scenario(field, small)), advice=True).summary["advice"]
    advised = re.search(r"= (\{.*\}),", advice)[1]
    world = build_world(load_scenario(field, [*small, f"data.tolerance={advised}"]))
    assert world.roster.motes[0].cuts and simulate(world).summary["outcome"] == "preserved"


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["data.tolerance=-1"], "at least 0"),
        (['data.tolerance={light="much"}'], "must be a number"),
        (["data.tolerance={wind=1}"], "names 'wind', but the quantities are 'Temp"),
        (["data.codec=gzip"], "zstd"),
    ],
)
def test_a_bad_setting_is_refused(field, overrides, cause):
    with pytest.raises(InputError, match=cause):
        build_roster(load_scenario(field, overrides))


@pytest.mark.parametrize("override", ["data.tolerance=0.1", "data.codec=series"])
def test_other_blocks_have_no_tolerance_and_no_series(override):
    with pytest.raises(InputError, match=r"needs data\.readings"):
        load_scenario(None, [override])


def test_blocks_of_ranges_of_rows_join_to_the_table(field, tmp_path):
    readings = read_readings(tmp_path / "in.csv", [], KnownIds("abcd"))
    ranges = [range(1), range(1, 120), range(120, 500)]
    blocks = {
        name: [block_of_readings(readings_in(node, rows)) for rows in ranges]
        for name, node in readings.nodes.items()
    }
    assert block_of_readings(readings_in(readings.nodes["a"], range(300, 400))) == b""
    table = write_readings(layout_of(readings, blocks), blocks, tmp_path / "back")
    assert table.read_bytes() == (tmp_path / "in.csv").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(("tolerance", "most"), [(0.1, 530), (0.5, 130)])
def test_the_intel_lab_shrinks_with_a_tolerance(shared, tolerance, most):
    folder = shared / "data" / "intel"
    overrides = [
        f"data.readings={folder / 'temperatures.csv.gz'}",
        "data.correlation=0",
        f"data.tolerance={tolerance}",
    ]
    roster = build_roster(load_scenario(folder / "mote_locs.txt", overrides))
    motes = [mote for mote in roster.motes if mote.overflow_bytes]
    assert fmean(mote.overflow_bytes for mote in motes) <= most
    assert max(roster.readings.errors(m.address, roster.block_of(m.address)) for m in motes) == (tolerance,)
