"""Positions and links as surveyors, data centres and mesh radios write them."""

import json
import math

import pytest

from motewalk.base.errors import InputError
from motewalk.inputs.fields import build_world
from motewalk.inputs.fields.globe import in_space
from motewalk.inputs.readers.links import read_links
from motewalk.inputs.scenario import load_scenario


def points(survey):
    return {station.name: station.point for station in survey.stations}


@pytest.mark.parametrize(
    "text",
    [
        "1  0.5  4\n2\t7.5\t4\n3\t9\t6\n",
        "1\t0.5\t4\n2\t7.5\t4\n3 9 6",
        "1 0.5\t4\n2 7.5\t4\n3 9\t6\n",
        "id\tx\ty\n1\t0.5\t4\n2 7.5 4\n3\t9 6\n",
        "Survey of 2024\nid x y\n1 0.5 4\n2\t7.5\t4\n3 \t9\t 6\n",
    ],
)
def test_tabs_mixed_with_spaces(read, text):
    assert points(read(text)) == {"1": (0.5, 4, 0), "2": (7.5, 4, 0), "3": (9, 6, 0)}


def test_a_row_with_spaces_far_down_a_table_of_tabs(read):
    assert len(read("".join(f"{n}.5\t2\n" for n in range(500)) + "7.25 3\n").stations) == 501


def test_spaces_within_cells_stay_there(read):
    expected = {"Old oak": (1200.5, 4, 0), "Pond": (7, 5, 0)}
    assert points(read("id\tx\ty\tnote\nOld oak\t1 200.5\t4\t\nPond\t7\t5\tdry 2 weeks\n")) == expected
    assert list(points(read("Old oak\t1\t4\nBig pond  7  5\nHut\t3\t3\n"))) == ["Old oak", "Big pond", "Hut"]
    optional = "id\tx\ty\tstorage\nPlot 1\t3\t4\t\nHut\t7\t5\t900\n"
    assert points(read(optional)) == {"Plot 1": (3, 4, 0), "Hut": (7, 5, 0)}


CHANNELS = """#Network | Station | Location | Channel | Latitude | Longitude | Elevation | Depth | StartTime
AB|HUT|00|BHZ|46.5|8.1|900|0|2010-01-01T00:00:00
AB|HUT|00|BHZ|46.6|8.1|910|0|2015-01-01T00:00:00
AB|HUT|10|BHN|46.6001|8.1|890|20|2015-01-01T00:00:00
AB|COL|00|BHZ|46.7|8.2|950|0|2011-01-01T00:00:00
AB|COL|00|BHE|46.7|8.2|950|0|2011-01-01T00:00:00
"""


def test_a_station_stands_where_its_latest_channels_do(read):
    warnings = []
    assert points(read(CHANNELS, warnings)) == {"HUT": (8.1, 46.6, 910), "COL": (8.2, 46.7, 950)}
    assert any("latest" in warning and "'HUT'" in warning and "COL" not in warning for warning in warnings)
    shared_code = CHANNELS + "CD|HUT|00|BHZ|40|9|5|0|2011-01-01T00:00:00\n"
    assert list(points(read(shared_code))) == ["AB.HUT", "AB.COL", "CD.HUT"]


@pytest.mark.parametrize("header", ["station,sensor,serial", "id,port,tag", "site,kind,since"])
def test_a_row_for_each_sensor_of_a_station(read, header):
    rows = "A,t,11,0,0,0.1,\nA,rh,12,0,0,2,5kB\nB,t,13,9,0,2,\nB,rh,14,9,0,1,\n"
    survey = read(f"{header},x,y,z,storage\n{rows}")
    assert points(survey) == {"A": (0, 0, 2), "B": (9, 0, 2)}
    assert [station.storage_bytes for station in survey.stations] == [5000, None]


def test_a_kind_of_sensor_is_no_id_however_it_is_spelled(read):
    assert list(points(read("sensor,station,x,y\nT,A,0,0\nrh,A,0,0\nt,B,9,0\nrh,B,9,0\n"))) == ["A", "B"]


def test_rows_of_one_node_must_agree(read):
    with pytest.raises(InputError, match=r"line 3: node 'a' is given twice.*another storage"):
        read("id,x,y,storage\na,0,0,1kB\na,0,0,2kB\n")


def test_dates_are_no_ids(read):
    assert list(points(read("placed,x,y\n2024-05-01,0,0\n2024-05-02,5,0\n"))) == ["1", "2"]


def across_an_edge(latitude):
    """Two points that lie 0.001° to either side of 12° east."""
    import utm

    return [utm.from_latlon(latitude, longitude) for longitude in (11.999, 12.001)]


@pytest.mark.parametrize("latitude", [47.0, 36.0, -20.0, -54.0])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("id,utm_zone,easting,northing", "{id},{zone}{band},{x},{y}"),
        ("id,Zone,x,y", "{id},{zone}{side},{x},{y}"),
        ("id,zone,band,easting,northing", "{id},{zone},{band},{x},{y}"),
        ("id,easting,northing,hemisphere,UTM Zone", "{id},{x},{y},{side},{zone}"),
        ("id,zone,easting,northing", "{id},{zone},{x},{y}"),
        ("id,epsg,x,y", "{id},{epsg}{zone},{x},{y}"),
        ("name,position", "{id},{zone} {band} {x} {y}"),
        ("name,easting,northing", "{id},{zone}{band} {x},{y}"),
        ("", "{id} {zone}{band} {x} {y}"),
    ],
)
def test_neighbours_in_two_utm_zones(read, latitude, header, row):
    side, epsg = ("N", 326) if latitude > 0 else ("S", 327)
    rows = [
        row.format(id=name, x=f"{x:.2f}", y=f"{y:.2f}", zone=zone, band=band, side=side, epsg=epsg)
        for name, (x, y, zone, band) in zip("ab", across_an_edge(latitude), strict=True)
    ]
    survey = read("\n".join([header, *rows]))
    apart_m = math.dist(*(in_space(station.point) for station in survey.stations))
    assert apart_m == pytest.approx(0.002 * 111_450 * math.cos(math.radians(latitude)), abs=0.5)


def test_one_utm_zone_and_zones_of_another_kind_stay_in_their_plane(read):
    for first, second in (("32T", "32U"), ("1", "2"), ("wet", "dry")):
        survey = read(f"id,zone,x,y\na,{first},500000,5316000\nb,{second},500030,5316040\n")
        assert points(survey) == {"a": (500000, 5316000, 0), "b": (500030, 5316040, 0)}
    with pytest.raises(InputError, match="line 3: the UTM zone is '61T'"):
        read("id,utm_zone,x,y\na,32T,500000,5316000\nb,61T,500030,5316040\n")


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Battery (mAh)", "1200"),
        ("battery", "1200 mAh"),
        ("battery_ah", "1.2"),
        ("Battery capacity [mAh]", "1200"),
        ("capacity_mAh", "1200"),
        ("batteryMah", "1200"),
        ("mAh", "1200"),
        ("battery (mA h)", "1.200"),
    ],
)
@pytest.mark.parametrize("platform", ["paper", "telosb"])
def test_a_charge_counts_as_it_does_in_the_scenario(saved, heading, cell, platform):
    path = saved(f"id,x,y,{heading}\na,0,0,{cell}\nb,9,0,\n")
    world = build_world(load_scenario(path, ["node.battery=2400 mAh", f"node.platform={platform}"]))
    own, by_scenario = (mote.battery_j for mote in world.roster.motes)
    assert own == pytest.approx(by_scenario / 2) and by_scenario == 25_920


@pytest.mark.parametrize("name", ["nodes.yaml", "nodes.txt"])
@pytest.mark.parametrize(
    "text",
    [
        "007:\n  x: 0\n  y: 2.5\nno:\n  x: 1e1\n  y: 2.5\n",
        "# site\n---\nnodes:\n- id: 007\n  position: [0, 2.5]\n- {id: no, position: [10, 2.5]}\n",
        "usual: &row\n  y: 2.5\nnodes:\n  007: {<<: *row, x: 0}\n  no: {x: 10, <<: [*row]}\n",
        "nodes:\n  007: !!python/tuple [0, 2.5]\n  no: [10, 2.5]\n",
        "id: 007\nat:\n  note: a\nx: 0\ny: 2.5\n---\nid: no\nx: 10\ny: 2.5\n",
        "007:\n  x: 0\n  y: 2.5\nspare:\n  role: router\nno:\n  x: 10\n  y: 2.5\n",
    ],
)
def test_yaml(saved, name, text):
    world = build_world(load_scenario(saved(text, name), ["data.nodes=1"]))
    assert [mote.name for mote in world.roster.motes] == ["007", "no"]
    assert [link.length_m for link in world.links] == [10]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: {x: 1, y: 2}\na: {x: 3, y: 4}\n", "line 2: the key 'a' is given twice"),
        ("a: {x: 1, y: 2\nb: c: d\n", "not valid YAML"),
        ("a: " + "[" * 100 + "]" * 100, "nested deeper than the limit"),
        ("a: &a [*a]\n", "the alias 'a' names nothing"),
        ("a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(99)), "nested deeper"),
        (
            "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(50)),
            "aliases repeat",
        ),
        ("a: !!python/object/apply:sys.exit [1]\n", "is YAML, but not"),
    ],
    ids=["twice", "syntax", "deep", "ring", "deep aliases", "many aliases", "tag"],
)
def test_bad_yaml(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        build_world(load_scenario(saved(text, "nodes.yml")))


MESH = {
    "!00000a01": {
        "num": 2561,
        "user": {"id": "!00000a01", "longName": "Barn, north"},
        "position": {"latitudeI": -335000000, "longitudeI": 1512000000, "altitude": 40},
        "deviceMetrics": {"batteryLevel": 101},
        "snr": 6.5,
    },
    "!00000a02": {"num": 2562, "user": {"id": "!00000a02"}, "position": {"time": 5}},
    "!00000a03": {
        "num": 2563,
        "user": {"id": "!00000a03", "longName": "Gate"},
        "position": {"latitudeI": -335010000, "latitude": -33.501, "longitude": 151.2},
    },
    "!00000a04": {"num": 2564, "user": {"id": "!00000a04"}, "position": {"latitudeI": 0, "longitudeI": 0}},
}
INFO = """Connected to radio

Owner: Barn (B)
My info: { "myNodeNum": 2561 }

Nodes in mesh: %s

Preferences: {
}
"""
NODES = """Connected to radio
╒═════╤═════════════╤═══════════╤════════════╤═════════════╤════════════╤═══════════╤═════════╕
│   N │ User        │ ID        │ Latitude   │ Longitude   │ Altitude   │ Battery   │ SNR     │
╞═════╪═════════════╪═══════════╪════════════╪═════════════╪════════════╪═══════════╪═════════╡
│   1 │ Barn, north │ !00000a01 │ -33.5000°  │ 151.2000°   │ 40m        │ Powered   │ 6.50 dB │
├─────┼─────────────┼───────────┼────────────┼─────────────┼────────────┼───────────┼─────────┤
│   2 │ "Van | 2    │ !00000a02 │ N/A        │ N/A         │ N/A        │ 79%       │ N/A     │
│   3 │ Gate        │ !00000a03 │ -33.5010°  │ 151.2000°   │ N/A        │ N/A       │ N/A     │
│   4 │ Bike        │ !00000a04 │ 0.0000°    │ 0.0000°     │ N/A        │ N/A       │ N/A     │
╘═════╧═════════════╧═══════════╧════════════╧═════════════╧════════════╧═══════════╧═════════╛
"""


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(MESH),
        json.dumps({"nodes": MESH}),
        json.dumps(list(MESH.values())),
        INFO % json.dumps(MESH),
        INFO % json.dumps(MESH, indent=2),
        INFO % "".join(f"\n  {node}" for node in MESH.values()),
        NODES,
    ],
    ids=["by id", "under a key", "list", "info", "indented info", "old info", "table"],
)
def test_meshtastic(read, text):
    warnings = []
    assert points(read(text, warnings)) == {"!00000a01": (151.2, -33.5, 0), "!00000a03": (151.2, -33.501, 0)}
    unplaced, heights = warnings
    assert "2 of 4: '!00000a02', '!00000a04'" in unplaced and "only 1 of 2 nodes have a height" in heights


def test_meshtastic_positions_that_are_blurred(read):
    warnings = []
    read(json.dumps(MESH).replace('"altitude": 40', '"precisionBits": 13'), warnings)
    assert "blur their positions by 100 m or more: '!00000a01'" in warnings[-1]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("1 2 0.75 0 0 -71.5\n2 1 0.5 0 0 -80\n", "1, 2 and 3"),
        ("1,2,-71,75%\n2,1,-80,50%\n", "1, 2 and 4"),
        ("1 2 1 0.75\n2 1 1 0.5\n", "1, 2 and 4"),
        ("100 1 2 26 0.75\n160 2 1 26 0.5\n", "2, 3 and 5"),
    ],
)
def test_links_in_a_wide_table_with_no_header(saved, text, columns):
    warnings = []
    assert read_links(saved(text), warnings).delivery == {("1", "2"): 0.75, ("2", "1"): 0.5}
    assert f"columns {columns} were read as sender, receiver and pdr" in warnings[0]


def test_links_with_no_header_and_no_ratio(saved):
    with pytest.raises(InputError, match="Add a header"):
        read_links(saved("1 2 -71 26\n2 1 -80 26\n"), [])
    with pytest.raises(InputError, match="line 2: the delivery ratio is '#DIV/0!'"):
        read_links(saved("1 2 0.5 1\n2 1 #DIV/0! 1\n2 3 0.5 1\n3 2 0.5 1\n"), [])


def test_a_bare_matrix_of_links(saved):
    delivery = read_links(saved("0 1 0 0\n0.5 0 1 0\n0 1 0 0\n0 0 0 0\n"), []).delivery
    assert delivery == {("1", "2"): 1, ("2", "1"): 0.5, ("2", "3"): 1, ("3", "2"): 1}


@pytest.mark.parametrize(
    ("name", "nodes", "links", "warning"),
    [
        ("mixed_blanks.txt", 9, 36, ""),
        ("channels.txt", 3, 3, "one node"),
        ("utm_zones.csv", 3, 3, ""),
        ("mah.csv", 2, 1, ""),
        ("mesh.yaml", 3, 3, "gain"),
        ("mesh.json", 2, 1, "no position"),
        ("no_header_links.dat", 3, 2, "no header"),
    ],
)
def test_the_shared_cases(shared, name, nodes, links, warning):
    path = shared / "cases" / "loggers" / name
    given = (None, [f"field.links={path}"]) if "links" in name else (path, [])
    world = build_world(load_scenario(*given))
    assert (len(world.roster.motes), len(world.links)) == (nodes, links)
    assert warning in " ".join(world.warnings) if warning else not world.warnings
    if name == "mah.csv":
        assert [mote.battery_j for mote in world.roster.motes] == [5_400, 28_080]
