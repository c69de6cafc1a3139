import io
import json
import zipfile

import pytest

from motewalk.base.errors import InputError
from motewalk.inputs.readers.survey import Station


def placemark(name, coordinates, more=""):
    point = f"<Point><coordinates>\n {coordinates}\n</coordinates></Point>"
    return f"<Placemark><name>{name}</name><LookAt><range>900</range></LookAt>{more}{point}</Placemark>\n"


def kml(*placemarks):
    folder = f"<Folder><name>Survey</name>\n{''.join(placemarks)}</Folder>"
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folder}</Document></kml>'


def kmz(text, others=()):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("files/icon.png", b"\x89PNG")
        archive.writestr("doc.kml", text)
        for name, other in others:
            archive.writestr(name, other)
    return packed.getvalue()


def station(code, latitude, longitude, elevation, start="2020"):
    place = "<Latitude>{}</Latitude><Longitude>{}</Longitude><Elevation>{}</Elevation>"
    channel = f'<Channel code="HHZ">{place.format(1, 1, 1)}</Channel>'
    own = place.format(latitude, longitude, elevation)
    return f'<Station code="{code}" startDate="{start}-01-01T00:00:00Z">{channel}{own}</Station>\n'


def stationxml(**networks):
    listed = "".join(f'<Network code="{code}">{stations}</Network>' for code, stations in networks.items())
    return f'<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1">{listed}</FDSNStationXML>'


KML = kml(placemark("<![CDATA[Névé]]>", "8.5,46.5,1700"), placemark("007", "8.6, 46.25, 1800"))
ON_THE_GLOBE = {
    "kml": KML,
    "gpx": '<gpx><metadata><name>Survey</name></metadata>\n<wpt lat="46.5" lon="8.5"><ele>1700</ele>'
    '<name>Névé</name></wpt>\n<wpt lon="8.6" lat="46.25"><name>007</name><ele>1800</ele></wpt></gpx>',
    "stationxml": stationxml(XX=station("Névé", 46.5, 8.5, 1700) + station("007", 46.25, 8.6, 1800)),
    "json": '{"count": 2, "data": {"stations": [\n{"name": "Névé", "lat": 46.5, "lng": 8.5, "alt": 1700},\n'
    '{"name": "007", "geo": {"lat": "46.25", "lng": "8.6", "alt": 1800}}]}}',
    "json with points": '[{"id": "Névé", "location": {"type": "Point", "coordinates": [8.5, 46.5, 1700]}},\n'
    '{"id": "007", "location": {"type": "Point", "coordinates": [8.6, 46.25, 1800]}}]',
}
STATIONS = (Station("Névé", (8.5, 46.5, 1700)), Station("007", (8.6, 46.25, 1800)))


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8", "\n"), ("utf-16", "\r\n"), ("utf-8-sig", "\r")])
@pytest.mark.parametrize("kind", ON_THE_GLOBE)
def test_formats_in_degrees(read, kind, encoding, line_end):
    warnings = []
    survey = read(ON_THE_GLOBE[kind].replace("\n", line_end).encode(encoding), warnings)
    assert survey.stations == STATIONS and survey.geographic and not warnings


def test_kmz(read):
    assert read(kmz(KML)).stations == STATIONS


def links(*hrefs):
    return "".join(f"<NetworkLink><Link><href>{href}</href></Link></NetworkLink>" for href in hrefs)


def test_links_within_a_kmz_are_followed_once(read):
    layers = {
        "layers/north side.kml": kml(placemark("a", "1,2"), links("south.kml", "../doc.kml")),
        "layers/south.kml": kml(placemark("b", "1,3")),
    }
    main, warnings = kml(links("layers/north%20side.kml", "layers/south.kml")), []
    assert [one.name for one in read(kmz(main, layers.items()), warnings).stations] == ["a", "b"]
    assert not warnings
    assert (
        len(read(kmz(kml(links("layers/south.kml", "../more.kml")), layers.items()), warnings).stations) == 1
    )
    assert "passed over 'layers/north side.kml'" in warnings[0] and "not followed" in warnings[1]


def test_a_kmz_is_held_to_the_limit(read, monkeypatch):
    monkeypatch.setattr("motewalk.inputs.readers.positions.formats.kml.MAX_FILE_BYTES", len(KML.encode()))
    with pytest.raises(InputError, match="unpacks to more"):
        read(kmz(KML, [("layer.kml", KML)]))


@pytest.mark.parametrize(
    "text",
    [
        "# made by setdest\n$node_(0) set X_ 1.5\n$node_(0) set Y_ 2\n$node_(0) set Z_ 0.0\n"
        "#$node_(9) set X_ 1\n\t$node_(1)  set Y_ 4e1 ;# east\n$node_(1) set X_ -3\n$god_ set-dist 0 1 1\n",
        "set ns [new Simulator]\n$n(0) set X_ 1.5; $n(0) set Y_ 2\n$n(1) set X_ -3; $n(1) set Y_ 40\n",
        '[{"id": 0, "x": 1.5, "y": 2, "velocity": {"x": 9, "y": 9}}, {"id": 1, "x": -3, "y": 40}]',
        '{"type": "mesh", "nodes": [{"id": 0, "position": [1.5, 2]}, {"id": 1, "pos": {"x": -3, "y": 40}}]}',
        '{"0": {"x": 1.5, "y": 2}, "1": {"x": -3, "y": 40}}',
        '{"items": [{"site": "s", "network_address": "0", "x": "1.5", "y": "2", "camera": null},'
        '{"site": "s", "network_address": "1", "x": "-3", "y": "40", "camera": null}]}',
    ],
)
def test_formats_in_metres(read, text):
    warnings = []
    survey = read(text, warnings)
    assert survey.stations == (Station("0", (1.5, 2, 0)), Station("1", (-3, 40, 0)))
    assert not survey.geographic and not warnings


def cooja(medium):
    mote = "<mote><interface_config>Position<x>1</x><y>2</y></interface_config></mote>"
    return f"<simconf><simulation><radiomedium>{medium}</radiomedium>{mote}</simulation></simconf>"


A = placemark("a", "1,2,0")
ON_A_MAST = placemark("a", "1,2,3").replace("<Point>", "<Point><altitudeMode>relativeToGround</altitudeMode>")
NS2 = "$n0 set X_ 1\n$n0 set Y_ 2\n"
RANGE = "<transmitting_range>50</transmitting_range>"
OWN_RANGE = '<ExtendedData><Data name="range"><value>5</value></Data></ExtendedData>'


@pytest.mark.parametrize(
    ("text", "names", "told"),
    [
        (kml(A, "<Placemark><LineString/></Placemark>"), ["a"], "not points: 1 of 2"),
        (kml(A, A, placemark("", "1,2")), ["a #1", "a #2", "#3"], "no name of their own"),
        (kml(A, placemark("b", "1,2,1700")), ["a", "b"], "heights are not used"),
        (kml(ON_A_MAST, placemark("b", "1,2,1700")), ["a", "b"], "only some heights are above the ground"),
        (kml(placemark("", "1,2")).replace("<Placemark>", '<Placemark id="k7">'), ["k7"], ""),
        (kml(A).replace("<Placemark>", '<Placemark id="layer.1">'), ["a"], ""),
        (kml(placemark("a", "1,2", OWN_RANGE)), ["a"], "not read: 'range'"),
        (
            '<gpx><wpt lat="2" lon="1"/><trk><trkseg><trkpt/></trkseg></trk></gpx>',
            ["1"],
            "tracks and routes: 1",
        ),
        (stationxml(XX=station("A", 2, 1, 0) + station("A", 5, 5, 0, "1999")), ["A"], "latest epoch: 'A'"),
        (stationxml(XX=station("A", 2, 1, 0), YY=station("A", 5, 5, 0)), ["XX.A", "YY.A"], ""),
        (NS2 + '$ns at 5 "$n0 setdest 9 9 1"\n$ns at 6 "$n0 set X_ 9"\n', ["n0"], "2 rows of movement"),
        (NS2 + "Phy/WirelessPhy set RXThresh_ 3e-10\n", ["n0"], "not read: 'RXThresh_'"),
        ('{"nodes": [{"id": "a", "x": 1, "y": 2}], "links": [{"source": 0}]}', ["a"], "not read: 'links'"),
        ('[{"id": "a", "x": 1, "y": 2}, {"id": "b", "x": " ", "y": null}]', ["a"], "no position: 1 of 2"),
        (cooja(f"a.LogisticLoss{RANGE}"), ["1"], "loss model of its radio medium, LogisticLoss, is not read"),
        (cooja(f"a.UDGM{RANGE}<interference_range>99</interference_range>"), ["1"], "'interference_range'"),
        (cooja("a.DirectedGraphMedium"), ["1"], "no range and no edges"),
    ],
)
def test_what_is_left_out_is_told(read, text, names, told):
    warnings = []
    stations = read(text, warnings).stations
    assert [one.name for one in stations] == names and stations[0].point == (1, 2, 0)
    assert told in "".join(warnings) and bool(told) == bool(warnings)


def test_a_placemarks_data_may_name_and_equip_its_node(read):
    data = '<SimpleData name="tag">k7</SimpleData><SimpleData name="storage">4 kB</SimpleData>'
    text = kml(placemark("a", "1,2", f"<ExtendedData><SchemaData>{data}</SchemaData></ExtendedData>"))
    assert read(text, id_column="tag").stations == (Station("k7", (1, 2, 0), 4000),)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (kml(A, placemark("b", "1 2")), "line 5: a point needs coordinates"),
        ("<kml><NetworkLink/></kml>", "only a link to another file"),
        (kmz(KML)[:-30], "cannot be read as KMZ"),
        ('<gpx><trk><trkpt lat="1" lon="2"/></trk></gpx>', "has no waypoints"),
        ('<gpx>\n<wpt lon="2"/></gpx>', "line 2: latitude of node '1' is missing"),
        (stationxml(XX=""), "has no stations"),
        (NS2 + "$n($i) set X_ [expr rand()]\n", "line 3: .*worked out by Tcl"),
        (NS2 + "$n1 set X_ 5\n", "line 3: y of node 'n1' is missing"),
        (json.dumps({key: [{"x": 1, "y": 2}] for key in "ab"}), "several keys: 'a', 'b'"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_what_is_wrong_is_named(read, content, cause):
    with pytest.raises(InputError, match=f"input.csv.*{cause}"):
        read(content)
