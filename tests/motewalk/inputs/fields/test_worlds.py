import math
import random
import re
import subprocess
import sys
from itertools import combinations
from statistics import fmean

import networkx as nx
import pytest

from motewalk.base.errors import InputError
from motewalk.inputs.fields import build_roster, build_world
from motewalk.inputs.fields.geometry import connecting_range_m, pairs_within, parts_of
from motewalk.inputs.scenario import scenario_from_dict
from motewalk.models.ieee802154 import bit_error_rate
from motewalk.models.links import RadioLink
from motewalk.models.phy import from_db
from node_agent.codecs import prefix

LINE = "id,x,y\na,0,0\nb,30,40\nc,30,140\n"


@pytest.fixture
def world(tmp_path):
    """Keys are `section__key`. A value with a line break is the content of the file that the key names."""

    def build(**keys):
        table = {}
        for name, value in keys.items():
            section, key = name.split("__")
            if isinstance(value, str) and "\n" in value:
                (tmp_path / f"{key}.csv").write_text(value, encoding="utf-8")
                value = f"{key}.csv"
            table.setdefault(section, {})[key] = value
        return build_world(scenario_from_dict(table, tmp_path))

    return build


def overflows(world):
    return {mote.name: mote.overflow_bytes for mote in world.roster.motes if mote.overflow_bytes}


def test_the_default_field_is_the_papers_and_is_connected(world):
    built = world()
    graph = nx.Graph((link.a, link.b) for link in built.links)
    assert len(graph) == 50 and nx.is_connected(graph) and built.warnings == ()
    assert list(overflows(built).values()) == [512_000] * 33
    assert sum(mote.capacity_bytes for mote in built.roster.motes) == 17 * 512_000


def test_a_seed_gives_one_field(tmp_path):
    first, again, other = (build_world(scenario_from_dict({"seed": seed}, tmp_path)) for seed in (1, 1, 2))
    assert first.links == again.links != other.links
    assert first.roster.motes == build_roster(first.scenario).motes != other.roster.motes


def test_a_generated_roster_needs_no_heavy_library():
    code = (
        "import sys; from motewalk.inputs.fields import build_roster;"
        "from motewalk.inputs.scenario import load_scenario;"
        "build_roster(load_scenario(None)); print({'numpy', 'scipy', 'networkx'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_usual_mission_does_not_import_networkx(tmp_path):
    code = (
        f"import sys, motewalk; motewalk.run(sim=True, out={str(tmp_path)!r}, planner='lp-walk',"
        "overrides={'data.overflow': 100, 'node.storage': 100}); print('networkx' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.parametrize(("correlation", "shrunk"), [(0, 100), (0.29, 71), (0.5, 50), (1, 0)])
def test_generated_blocks_shrink_exactly_as_estimated(world, correlation, shrunk):
    roster = world(data__overflow=100, data__correlation=correlation).roster
    blocks = [roster.block_of(mote.address) for mote in roster.motes if mote.overflow_bytes]
    assert {len(prefix.encode(*pair)) for pair in combinations(blocks, 2)} == {shrunk}
    assert roster.shrunk_size(100) == shrunk


def test_a_link_may_be_exactly_as_long_as_the_range_and_height_counts(world):
    built = world(field__positions="id,x,y,z\na,0.1,0,0\nb,0.4,0,0\nc,0.4,0,0.31\n", field__range_m=0.3)
    assert [(link.a, link.b, link.length_m) for link in built.links] == [(1, 2, 0.3)]


@pytest.mark.parametrize(
    ("rows", "length_m"),
    [
        ("a,0,0,0\nb,0,0.01,0", 1113.195),  # along the equator of WGS 84
        ("a,0,0,0\nb,0.01,0,0", 1105.743),  # along a meridian there
        ("a,60,179.995,0\nb,60,-179.995,0", 558.0),
        ("a,60,10,0\nb,60,10,250", 250),
    ],
)
def test_degrees_give_true_distances(world, rows, length_m):
    built = world(field__positions=f"id,lat,lon,alt\n{rows}", field__range_m=2000)
    assert built.links[0].length_m == pytest.approx(length_m, abs=0.01)


def test_a_map_of_degrees_has_north_up_and_east_right(world):
    south_west, north_east = world(field__positions="id,lat,lon\na,60,10\nb,60.01,10.01\n").positions_m
    assert [b - a for a, b in zip(south_west, north_east, strict=True)] == pytest.approx([558, 1114], abs=1)


@pytest.mark.parametrize("rows", ["a,8.3,46.5\nb,8.4,46.5", "a,65.05194,-16.64806\nb,66.2,-18.8"])
def test_degrees_under_x_and_y_bring_a_warning(world, rows):
    assert "head them lat and lon" in world(field__positions=f"id,x,y\n{rows}").warnings[0]


def test_a_field_in_parts_is_told_the_range_that_connects_it(world):
    (warning,) = world(field__positions=LINE, field__range_m=60).warnings
    assert "2 parts (outside the largest: 'c'); field.range_m = 100 would connect it" in warning
    assert world(field__positions=LINE, field__range_m=100).warnings == ()


@pytest.mark.parametrize("count", [2, 40, 320])
def test_links_and_the_connecting_range_agree_with_trying_every_pair(count):
    draw = random.Random(count).random
    points = [(draw(), draw(), draw()) for _ in range(count)]
    every = [(a + 1, b + 1, math.dist(points[a], points[b])) for a, b in combinations(range(count), 2)]
    pairs = pairs_within(points, 0.1)
    assert pairs == [pair for pair in every if pair[2] <= 0.1]
    tree = nx.minimum_spanning_edges(nx.Graph((a, b, {"weight": length}) for a, b, length in every))
    longest = max(edge["weight"] for _, _, edge in tree)
    assert connecting_range_m(points, parts_of(count, pairs)) == pytest.approx(longest)


def test_measured_links_take_their_lengths_from_positions_or_else_the_range(world):
    text = "a b 0.9\nb a 0.6\nb c 0.5\n"
    placed, unplaced = world(field__positions=LINE, field__links=text), world(field__links=text)
    assert [(link.length_m, link.delivery_ab, link.delivery_ba) for link in placed.links] == [
        (50, 0.9, 0.6),
        (100, 0.5, 0),
    ]
    assert placed.roster.range_m == 100 and "outside the largest: 'c'" in placed.warnings[0]
    assert {link.length_m for link in unplaced.links} == {250} and unplaced.positions_m is None


def test_with_path_loss_half_the_frames_arrive_at_the_range(world):
    built = world(field__positions=LINE, field__range_m=100, field__shadowing_db=0)
    delivery = {link.length_m: link.delivery_ab for link in built.links}
    assert delivery == {50: 1, 100: 0.5}


def test_shadowing_makes_some_long_links_good_and_some_short_ones_bad(world):
    links = world(field__shadowing_db=6).links
    near, far = (
        [link.delivery_ab for link in links if (link.length_m < 250) == is_near] for is_near in (1, 0)
    )
    assert fmean(near) > fmean(far) and min(near) < 0.5 < max(far)


def test_columns_decide_who_has_data(world):
    built = world(field__positions="id,x,y,overflow,storage,battery_j\na,0,0,5,,\nb,1,9,,7,2\nc,9,2,,,\n")
    motes = [(mote.overflow_bytes, mote.capacity_bytes, mote.battery_j) for mote in built.roster.motes]
    assert motes == [(5, 0, 20_000), (0, 7, 2), (0, 512_000, 20_000)]


def test_files_become_the_blocks_of_the_nodes_that_they_name(world, tmp_path):
    (tmp_path / "blocks").mkdir()
    for name in ("a%2F#.bin", "notes.txt"):
        (tmp_path / "blocks" / name).write_bytes(b"data")
    built = world(field__positions="id,x,y\nb,0,0\na/#,1,9\n", data__files="blocks")
    assert overflows(built) == {"a/#": 4} and built.roster.block_of(2) == b"data"
    assert "'notes.txt'" in built.warnings[0]
    (tmp_path / "blocks" / "a%2F#.bin").write_bytes(b"other")
    with pytest.raises(InputError, match="changed from 4 to 5 bytes"):
        built.roster.block_of(2)


def test_readings_of_a_node_without_a_position_are_left_out_only_on_request(world):
    keys = {"field__positions": LINE, "data__readings": "time,node,value\n0,a,1\n0,b,2\n0,z,3\n"}
    with pytest.raises(InputError, match=r"readings.csv, line 4: has data for 'z'.* set data.nodes = 2"):
        world(**keys)
    built = world(**keys, data__nodes=2)
    assert list(overflows(built)) == ["a", "b"] and "leaves out 1" in built.warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"field__positions": "id,x,y\n007,0,0\n", "data__nodes": ["07"]}, "Did you mean '007'?"),
        ({"field__positions": LINE, "data__nodes": 4}, "data.nodes is 4, but"),
        ({"field__positions": LINE, "data__readings": "t,a\n0,1\n", "data__nodes": ["b"]}, "no data for 'b'"),
        ({"data__files": "nowhere"}, "nowhere: cannot be read for data.files"),
        ({"field__nodes": 1000, "data__overflow": "200 MB"}, "beyond the limit of 100 GB"),
        ({"field__nodes": 5000, "field__range_m": 1e6}, "more links than the limit"),
    ],
)
def test_a_field_that_cannot_be_built_says_why(world, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        world(**keys)


TWO_IDS = "Numéro,Nom,x,y\n101,Alpha,0,0\n102,Beta,9,0\n103,Gamma,18,0\n"


@pytest.mark.parametrize(
    "other",
    [
        {"data__readings": "time,station,t\n0,101,5.5\n0,102,5.6\n60,101,5.7\n60,102,5.8\n"},
        {"field__links": "101 102 1\n102 101 1\n"},
    ],
)
def test_the_id_is_the_column_that_the_other_files_go_by(world, other):
    built = world(field__positions=TWO_IDS, **other)
    assert [mote.name for mote in built.roster.motes] == ["101", "102", "103"]
    assert "ids are from 'Numéro'" in "".join(built.warnings)
    assert build_roster(built.scenario).motes == built.roster.motes
    assert "ids are from" not in "".join(
        world(field__positions=TWO_IDS, field__id_column="Numéro", **other).warnings
    )
    with pytest.raises(InputError, match="like 'Alpha'"):
        world(field__positions=TWO_IDS, field__id_column="Nom", **other)


@pytest.mark.parametrize(("sinr_db", "rate"), [(-2, 5.20e-3), (0, 1.62e-4), (2, 5.13e-7)])
def test_the_bit_error_rate_is_that_of_802_15_4(sinr_db, rate):
    assert bit_error_rate(from_db(sinr_db)) == pytest.approx(rate, rel=0.005)


def test_gains_give_delivery_ratios_and_are_kept_where_nothing_arrives(world):
    gains = "sender,receiver,gain_db\na,b,-60\nb,a,-95.41\na,c,-104\n"
    built = world(field__positions=LINE, field__links=gains)
    assert built.links == (
        RadioLink(1, 2, 50, 1, pytest.approx((1 - 1.62e-4) ** (8 * 133), abs=0.001), -60, -95.41),
        RadioLink(1, 3, math.hypot(30, 140), 0, 0, -104, None),
    )
    assert built.roster.range_m == 50 and "too weak to deliver either way: 1 of 2" in built.warnings[-1]


def test_a_measured_ratio_beats_the_one_from_its_gain(world):
    (link,) = world(field__links="src,dst,gain,pdr\na,b,-60,0.5\nb,a,-61,0.25\n").links
    assert link == RadioLink(1, 2, 250, 0.5, 0.25, -60, -61, rated=True)


def test_links_that_plans_leave_out_are_named(world):
    pairs = (("a", "b", 0.9), ("a", "c", 0.9), ("b", "c", 0.08), ("c", "d", 0.08))
    rows = "".join(f"{a} {b} {ratio}\n{b} {a} {ratio}\n" for a, b, ratio in pairs)
    weak, one_way = world(field__links=rows + "a d 1\n").warnings
    assert "under 10%" in weak and weak.endswith("1 of 5 ('b - c')") and one_way.endswith("1 of 5 ('a - d')")


def test_coojas_directed_medium_gives_the_links(world):
    edges = "".join(
        f"<edge><source>{a}</source><dest>DGRMDestinationRadio<radio>{b}</radio><ratio>{ratio}</ratio>"
        f"<signal>-70</signal><lqi>105</lqi><channel>{channel}</channel></dest></edge>\n"
        for a, b, ratio, channel in ((1, 3, 0.25, 11), (1, 3, 0.75, 12), (3, 1, "1.0E-1", -1))
    )
    motes = "".join(
        f"<mote><interface_config>Position<x>{x}</x><y>0</y></interface_config></mote>" for x in (0, 9, 400)
    )
    text = f"<simconf><simulation><radiomedium>{edges}</radiomedium>{motes}</simulation></simconf>"
    built = world(field__positions=text)
    assert (
        built.links == (RadioLink(1, 3, 400, 0.5, 0.1, rated=True),)
        and "not read: 'signal' of" in built.warnings[0]
    )
    assert world(field__links=text).links == (RadioLink(1, 2, 250, 0.5, 0.1, rated=True),)
    replaced = world(field__positions=text, field__links="1 2 1\n2 1 1\n")
    assert replaced.links == (RadioLink(1, 2, 9, rated=True),)
    assert "own links are not used" in replaced.warnings[1]
