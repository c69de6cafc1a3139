import pytest

from motewalk.base.errors import InputError


@pytest.mark.parametrize(
    ("heading", "cell", "battery_j", "told"),
    [
        ("battery", "3.7", None, "'battery' is not read"),
        ("battery", "85", None, "'battery' is not read"),
        ("battery", "2600", None, "'battery' is not read"),
        ("battery", "85%", None, "'battery' is not read"),
        ("battery", "3.7 V", None, "'battery' is not read"),
        ("battery_v", "3.7", None, "is not read"),
        ("battery", "20000", 20_000, "has no unit and was read as joules"),
        ("battery", "2 Wh", 7200, ""),
        ("battery_j", "3.7", 3.7, ""),
        ("battery,battery_j", "3.7,50", 50, "'battery' is not read"),
    ],
)
def test_only_an_energy_is_a_battery(read, heading, cell, battery_j, told):
    warnings = []
    assert read(f"id,x,y,{heading}\na,0,0,{cell}\n", warnings).stations[0].battery_j == battery_j
    assert told in "".join(warnings) and bool(told) == bool(warnings)


@pytest.mark.parametrize("heading", ["range_m", "Radius", "txPower", "TX (dBm)", "antenna height", "txrange"])
def test_a_column_about_the_radio_is_named_and_is_never_the_id(read, heading):
    warnings = []
    survey = read(f"x,y,{heading},orange\n0,0,400,1\n5,0,20,1\n", warnings)
    assert [station.name for station in survey.stations] == ["1", "2"]
    assert f"not read: '{heading}'." in warnings[-1]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("401,47.000,9.000\n417,47.100,9.000\n430,47.200,9.000\n", "a header such as id,lat,lon"),
        ("id,x,y\na,-122.4194,37.7749\nb,-87.6298,41.8781\n", "head them lat and lon"),
        ("id,x,y\na,0.3476,0.5825\nb,0.3481,0.5831\n", "head them lat and lon"),
        ("id,x,y\na,7.4,46.9\nb,9.5,47.4\n", "head them lat and lon"),
        ("id,x_m,y_m\na,47.0,9.0\nb,47.1,9.0\n", ""),
        ("id,x,y\na,0.5,0.5\nb,40.5,31.5\n", ""),
        ("id,x,y\na,50,50\nb,51,50\n", ""),
    ],
)
def test_metres_that_look_like_degrees_are_told(read, text, advice):
    warnings = []
    assert not read(text, warnings).geographic
    doubt = "".join(warning for warning in warnings if "look like degrees" in warning)
    assert advice in doubt and bool(advice) == bool(doubt)


@pytest.mark.parametrize(
    ("text", "id_column", "names", "told"),
    [
        ("Numéro,Nom,x,y\n7,a,0,0\n8,b,5,0\n", None, "ab", ""),
        ("Numéro,Nom,x,y\n7,a,0,0\n8,b,5,0\n", "numero", "78", ""),
        ("id,ID,x,y\n7,a,0,0\n8,b,5,0\n", "ID", "ab", ""),
        ("sensor,tag,name,x,y\nDHT22,k,a,0,0\nDHT22,l,b,5,0\n", None, "ab", "'sensor' repeats itself"),
        ("x,y,range,radio_id\n0,0,10,7\n5,0,20,8\n", None, "78", "ids are from 'radio_id'"),
        ("x,y,NO\n0,0,1.5\n5,0,2.5\n", None, ["1.5", "2.5"], "'NO', which looks measured"),
    ],
)
def test_the_id_column(read, text, id_column, names, told):
    warnings = []
    assert [station.name for station in read(text, warnings, id_column).stations] == list(names)
    assert told in "".join(warnings) and bool(told) == bool(warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("id,x,y\na,0,0\n", "'tag', but the file has 'id', 'x'"), ("a 0 0\n", "has no header")],
)
def test_an_id_column_that_is_not_there_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, id_column="tag")
