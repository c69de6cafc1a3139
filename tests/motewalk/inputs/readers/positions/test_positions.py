import json

import networkx as nx
import pytest

from motewalk.base.errors import InputError
from motewalk.inputs.readers.survey import Station


def points(survey):
    return {station.name: pytest.approx(station.point) for station in survey.stations}


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("y,Remarks,Node ID,x\n2,by the door,a,1\n", (1, 2, 0)),
        ("name,X-Position [km],pos_y_cm,Height (ft)\na,1,200,10\n", (1000, 2, 3.048)),
        ("id,x,y\n,km,(m)\na,1,2\n", (1000, 2, 0)),
        ("id,x,y\na,1 m,2km\n", (1, 2000, 0)),
        ("# id x y\na 1 2\n", (1, 2, 0)),
        ("site,station,Easting,Northing,depth\nlake,a,1,2,3\n", (1, 2, -3)),
        ("a 1.5 2 3\n", (1.5, 2, 3)),
        ("1,5 2,5 a\n", (1.5, 2.5, 0)),
    ],
)
def test_metres(read, text, point):
    survey = read(text)
    assert points(survey) == {"a": point} and not survey.geographic


@pytest.mark.parametrize(
    "text",
    [
        "id,lat,lon\na,-46.51,-8.255\n",
        "id,station_latitude,GPS Long (WGS84)\na,-46.51,-8.255\n",
        "id;Breitengrad;Längengrad\na;-46,510;-8,255\n",
        "id,x (°),y (°)\na,-8.255,-46.51\n",
        "id,X,Y,latitude,longitude\na,5,6,-46.51,-8.255\n",
        "id,lat,lon\na,46°30'36\"S,8°15'18\"W\n",
        "id,lat,lon\na,S 46° 30.6′,W 008° 15.3′\n",
        "id,lat,lon\na,-46 30 36,-8:15:18\n",
        "id,lat,lon\na,46d30m36s S,8d15m18sW\n",
        "a 8° 15' 18\" W 46° 30' 36\" S\n",
        "id,Latitude (°S),long_west\na,46.51,8.255\n",
        "id,Lat S,Long W\na,-46.51,-8.255\n",
        "id,lats,long\na,-46.51,-8.255\n",
        "id,lat,N/S,lon,E/W\na,46.51,S,8.255,w\n",
        "id,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\na,-46,30,36,-8,15,18\n",
    ],
)
def test_degrees(read, text):
    survey = read(text)
    assert points(survey) == {"a": (-8.255, -46.51, 0)} and survey.geographic


@pytest.mark.parametrize(
    ("text", "first", "told"),
    [
        ("1 5 6\n2 7 8\n4 9 9\n", Station("1", (5, 6, 0)), ""),
        ("Nodes: 3\n1 5 6\n2 7 8\n4 9 9\nEOF\n", Station("1", (5, 6, 0)), "passed over 2 rows"),
        ("5.5 6\n7 8\n", Station("1", (5.5, 6, 0)), ""),
        ("5.5 6 0.5\n7 8 1\n", Station("1", (5.5, 6, 0.5)), ""),
        ("10 20 1\n30 40 2\n50 60 3\n", Station("1", (10, 20, 0)), "read as x, y, id"),
        ("100 2 1\n300 4 1\n500 6 3\n", Station("100", (2, 1, 0)), "read as id, x, y"),
        ("0 0 5\n0 1 5\n1 0 5\n1 1 5\n", Station("1", (0, 0, 5)), "read as x, y, z"),
        ("4.0 7.5 9\n1.2e+01 8.5 9.5\n", Station("1", (4, 7.5, 9)), "read as x, y, z"),
        ("tag,x,y\nk,1,2\n", Station("k", (1, 2, 0)), "ids are from 'tag'"),
    ],
)
def test_columns_that_are_not_named_are_worked_out_and_a_doubt_is_told(read, text, first, told):
    warnings = []
    assert read(text, warnings).stations[0] == first
    assert told in "".join(warnings) and bool(told) == bool(warnings)


def test_ids_stay_text(read):
    names = ["007", "7", "Nœud 3", "../x", "a/#", "=1+1", "#7", "NA", "1e3"]
    survey = read("id,x,y\n" + "".join(f"{name},{n},0\n" for n, name in enumerate(names)))
    assert [station.name for station in survey.stations] == names


def test_a_node_may_have_its_own_storage_overflow_and_battery(read):
    survey = read("id,x,y,storage,overflow,battery_j\n,m,m,kB,,kJ\na,0,0,64,,2\nb,1,1,,4 KiB,\n")
    assert survey.stations == (
        Station("a", (0, 0, 0), 64_000, None, 2000),
        Station("b", (1, 1, 0), None, 4096),
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,x,y\na,1,2\n\na,3,4\n", "line 4: node 'a' is given twice, first on line 2"),
        ("1 1 2\n2 3 4\n2 5 6\n", "line 3: node '2' is given twice"),
        ("id,x,y\na,1,2\nb,3\n", "line 3: y of node 'b' is missing"),
        ("id,x,y\na,-,-\nb,3,4\n", "line 2: x of node 'a' is missing"),
        ("id,x,y\na,1,2\n,3,4\n", "line 3: the node id is missing"),
        ("id,x,y\na,inf,2\n", "line 2: x of node 'a' is 'inf'"),
        ("id,x,y\na,1e999,2\n", "line 2: x of node 'a' is '1e999'"),
        ("id,x,y,z\na,1,2,\nb,3,4,5\n", "line 2: z of node 'a' is missing"),
        ("id,x,x,y\na,1,2,3\n", "line 1: columns 2 and 3 both give x"),
        ("id,u,v\na,1,2\n", "line 1: needs columns x and y"),
        ("id,x (furlong),y\na,1,2\n", "line 2: x of node 'a' is in 'furlong'"),
        ("id,lat,lon\na,146,8\n", "line 2: latitude of node 'a' is 146"),
        ("id,lat,lon\na,8°E,46°N\n", "line 2: longitude.* has the hemisphere N"),
        ("id,lat,lon\na,46°61'N,8°E\n", "line 2: latitude.* out of range"),
        ("id,x,y,storage\na,1,2,-5\n", "line 2: storage of node 'a' must be"),
        ("id,x,y,battery_j\na,1,2,-5\n", "line 2: battery of node 'a' cannot be"),
        (f"id,x,y\n{'a' * 81},1,2\n", "line 2: .*limit of 80 bytes"),
        ('id,x,y\n"a\tb",1,2\n', "line 2: .*control character"),
        ("1 2 3 4 5 6\n", "line 1: cannot tell what the columns are"),
        ("<svg/>", "<svg>, and not KML, GPX"),
        ('<graphml>\n<node id="a">\n</graphml>', "line 3: not valid XML"),
        (
            '<graphml><graph>\n<node id="a"/></graph></graphml>',
            "line 2: its nodes have no attributes x and y",
        ),
        ('{"type":\n"Feature",}', "line 2: not valid JSON"),
        ("[[1, 2]]", "not GeoJSON"),
        ('{"type": "Feature", "geometry": null}', "line 1: a feature has no geometry"),
        ('{"type": "Feature", "geometry": {"type": "Piont"}}', "'Piont' is not a type of geometry"),
    ],
)
def test_what_is_wrong_is_named_with_its_line(read, text, cause):
    with pytest.raises(InputError, match=f"input.csv.*{cause}"):
        read(text)


def feature(coordinates, kind="Point", id=None, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "id": id, "geometry": geometry, "properties": properties}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members}, indent=1)


def test_geojson_gives_its_points_and_counts_other_shapes(read):
    warnings = []
    text = collection(
        feature([8.3, 46.5, 1700], name="007", storage="4 kB"),
        feature([[0, 0], [1, 1]], "LineString"),
        feature([8.4, 46.6, 1800], name="Hut", battery_j=5),
    )
    survey = read(text.encode("utf-16"), warnings)
    assert survey.geographic and "not points: 1 of 3" in warnings[0]
    assert survey.stations == (
        Station("007", (8.3, 46.5, 1700), 4000),
        Station("Hut", (8.4, 46.6, 1800), battery_j=5),
    )


@pytest.mark.parametrize(("ids", "names"), [((0, 1), ["a", "b"]), (("n4", "n9"), ["n4", "n9"])])
def test_a_features_id_names_it_unless_it_only_counts_the_rows(read, ids, names):
    text = collection(feature([1, 2], id=ids[0], name="a"), feature([1, 3], id=ids[1], name="b"))
    assert list(points(read(text))) == names


def test_geojson_in_a_projection_is_metres_unless_that_stretches_them(read):
    def projected(code):
        return collection(feature([450_000, 5_150_000]), crs={"properties": {"name": f"EPSG:{code}"}})

    assert not read(projected(32632)).geographic
    for code in (3857, 102100):
        with pytest.raises(InputError, match="Web Mercator"):
            read(projected(code))


@pytest.mark.parametrize(
    ("points", "geographic"),
    [([[174.7762, -41.2865], [174.7771, -41.2859]], True), ([[0.5, 0], [40.5, 12]], False)],
)
def test_geojson_in_an_unknown_system_is_judged_by_its_coordinates(read, points, geographic):
    crs, warnings = {"properties": {"name": "urn:ogc:def:crs:EPSG::4167"}}, []
    assert read(collection(*map(feature, points), crs=crs), warnings).geographic == geographic
    assert ("look like degrees" if geographic else "read as metres") in warnings[0]


def test_graphml_from_networkx(read):
    graph, warnings = nx.Graph([("007", "Nœud 3")]), []
    graph.add_node("007", x=1.5, y=2.0, storage=4000)
    graph.add_node("Nœud 3", x=3, y=4.0)
    survey = read("\n".join(nx.generate_graphml(graph)), warnings)
    assert survey.stations == (Station("007", (1.5, 2, 0), 4000), Station("Nœud 3", (3, 4, 0)))
    assert "edges are not read" in warnings[0]


def test_graphml_from_yed_places_a_node_at_the_middle_of_its_box(read):
    box = '<y:ShapeNode><y:Geometry x="10" y="20" width="30" height="10"/></y:ShapeNode>'
    text = f'<graphml><graph><node id="n0"><data key="d6">{box}</data></node></graph></graphml>'
    assert points(read(text)) == {"n0": (25, 25, 0)}


@pytest.mark.parametrize(
    ("place", "motes"),
    [
        ("<x>{}</x><y>2.0</y><z>0.0</z>", "<motetype/>{}"),
        ('<pos x="{}" y="2.0"/>', "<motetype>{}</motetype>"),
    ],
)
def test_cooja_in_both_formats_gives_its_motes_and_its_range(read, place, motes):
    listed = "".join(
        f"<mote><interface_config>interfaces.Position {place.format(x)}</interface_config>"
        f"<interface_config>interfaces.MspMoteID <id>{name}</id></interface_config></mote>"
        for name, x in ((4, 1.5), (9, -30))
    )
    survey = read(
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<simconf><simulation><title>Névé</title>'
        f"<radiomedium><transmitting_range>50.0</transmitting_range></radiomedium>{motes.format(listed)}"
        "</simulation><plugin><mote>0</mote></plugin></simconf>".encode("latin-1")
    )
    assert points(survey) == {"4": (1.5, 2, 0), "9": (-30, 2, 0)} and survey.range_m == 50
