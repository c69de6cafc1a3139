"""Files in the layouts of real loggers and data portals, with made-up values."""

import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest

from motewalk.base.errors import InputError
from motewalk.inputs.readers.ids import KnownIds
from motewalk.inputs.readers.readings import read_readings

HOUR = timedelta(hours=1)
TIMES = [datetime(2024, 5, 1, 1) + HOUR * n for n in range(60)]
SERIALS = ["20481533", "20481590"]


def value(n):
    return f"{10 + n * 7 % 13}.25"


def rows(row):
    return "".join(f"{row(n, time)}\r\n" for n, time in enumerate(TIMES))


def hoboware(serial, first):
    own = f"LGR S/N: {serial}, SEN S/N: {serial}"
    head = (
        f'\ufeff"Plot Title: {serial}"\r\n"#","Date Time, GMT-04:00","Temp, °C ({own}, LBL: plot {first})",'
        f'"End Of File (LGR S/N: {serial})"\r\n'
    )
    body = rows(lambda n, time: f"{n + first},{time:%m/%d/%y %I:%M:%S %p},{value(n)}" + ",Logged" * (n == 59))
    return f"{serial}.csv", head + body


def hoboconnect(serial, first):
    head = f"#,Date-Time (CEST),Ch: 1 - Temperature   (°C{' ' * (first > 1)}),Host Connected,End of File\r\n"
    body = rows(lambda n, time: f"{n + first},{time:%m/%d/%Y %H:%M:%S},{value(n)},,")
    return f"{serial} 2024-05-03 14_10_55 CEST (Data CEST).csv", head + body


def hobolink(serial, first):
    head = f'"Line#","Date","Temperature (S-THB {serial}:1{serial}-1), *C"\r\n'
    return f"{serial}.csv", head + rows(lambda n, time: f"{n + first},{time:%m/%d/%y %H:%M:%S},{value(n)}")


def tomst(serial, first):
    spelling, mark = ("%Y.%m.%d %H:%M", ".") if first == 1 else ("%d.%m.%Y %H:%M:%S", ",")
    body = rows(
        lambda n, t: f"{n + first};{t:{spelling}};4;{value(n).replace('.', mark)};-200;-200;812;202;0;"
    )
    return f"data_{serial}_2024_05_03_0.csv", body


def toa5(station, first):
    head = (
        f'"TOA5","{station}","CR1000X","7","CR1000X.Std.06","CPU:met.CR1X","1","Hourly"\r\n'
        '"TIMESTAMP","RECORD","AirT_Avg","WS_TMx"\r\n"TS","RN","Deg C",""\r\n"","","Avg","TMx"\r\n'
    )
    return f"{station}_Hourly.dat", head + rows(
        lambda n, t: f'"{t}",{n + first},{value(n)},"{t - HOUR / first}"'
    )


def campbell_arrays(station, first):
    def row(n, time):
        day, hhmm = (time - HOUR).timetuple().tm_yday, 100 * (time.hour or 24)
        return f"60,2024,{day},{hhmm},{value(n)},.062,-6999" + f"\r\n24,2024,{day},2400,12.8" * (hhmm == 2400)

    return f"{station}.dat", rows(row)


def ameriflux(site, first):
    head = f"# Site: {site},,,\r\n# Version: 5-5,,,\r\nTIMESTAMP_START,TIMESTAMP_END,TA_1_1_1,FC\r\n"
    body = rows(lambda n, time: f"{time:%Y%m%d%H%M},{time + HOUR:%Y%m%d%H%M},{value(n)},-9999")
    return f"AMF_{site}_BASE_HR_5-5.csv", head + body


def neon(site, first, level="010"):
    product = f"NEON.D01.{site}.DP1.00002.001"
    name = f"{product}.2024-05.basic/{product}.000.{level}.030.SAAT_30min.2024-05.basic.20240607T010203Z.csv"
    body = rows(lambda n, time: f'"{time:%FT%TZ}","{time + HOUR:%FT%TZ}",{value(n)},0')
    return name, '"startDateTime","endDateTime","tempSingleMean","finalQF"\r\n' + body


def zentra(device, first):
    head = f"{device},Port 1,Port 2\r\n# Records: 60,TEROS 11,TEROS 11\r\nTimestamps,°C Soil,°C Soil\r\n"
    return f"{device}.csv", head + rows(lambda n, time: f"{time:%m/%d/%Y %I:%M %p},{value(n)},3")


def davis(station, first):
    head = "\t\tTemp\tHi\tLow\r\nDate\tTime\tOut\tTemp\tTemp\r\n"
    body = rows(lambda n, t: f"{t:%m/%d/%y}\t{t:%I:%M} {'ap'[t.hour // 12]}\t{value(n)}\t30.1\t2.5")
    return f"{station}.txt", head + body


KINDS = [
    (hoboware, SERIALS, "Temp, °C"),
    (hoboconnect, SERIALS, "Ch: 1 - Temperature (°C)"),
    (hobolink, SERIALS, "Temperature (S-THB), *C"),
    (tomst, ["94184102", "94184177"], "column 4"),
    (toa5, ["Ridge", "Valley"], "AirT_Avg"),
    (campbell_arrays, ["Ridge", "Valley"], "array 60 column 5"),
    (ameriflux, ["US-Aa1", "US-Bb2"], "TA_1_1_1"),
    (neon, ["ALFA", "BETA"], "tempSingleMean 000.010.030"),
    (zentra, ["z6-01234", "z6-04321"], "Port 1 °C Soil"),
    (davis, ["Ridge", "Valley"], "Temp Out"),
]


@pytest.fixture
def read(tmp_path):
    def read(files, ids, name=""):
        for own, text in dict(files).items():
            (tmp_path / own).parent.mkdir(exist_ok=True)
            (tmp_path / own).write_bytes(text.encode())
        warnings = []
        return read_readings(tmp_path / name, warnings, KnownIds(ids)), " ".join(warnings)

    return read


def series(readings, node, quantity):
    """The cells that are not gaps, by their times."""
    own = readings.nodes[node]
    cells = zip(
        readings.clock.seconds[own.ticks], own.columns[readings.value_headings.index(quantity)], strict=True
    )
    return {datetime(1970, 1, 1) + timedelta(seconds=at_s): cell for at_s, cell in cells if cell}


EXPECTED = {time: value(n) for n, time in enumerate(TIMES)}


@pytest.mark.parametrize(("kind", "ids", "quantity"), KINDS)
def test_two_loggers_share_their_quantity_and_their_times(read, kind, ids, quantity):
    readings, _ = read([kind(ids[0], 1), kind(ids[1], 500)], [*ids, "1", "2", "3"])
    assert [series(readings, node, quantity) for node in ids] == [EXPECTED] * 2
    assert not readings.clock.flaw
    if kind is not tomst:  # its two files spell their labels differently
        assert np.array_equal(*(node.ticks for node in readings.nodes.values()))


@pytest.mark.parametrize(("kind", "ids", "quantity"), KINDS)
def test_a_lone_file_is_its_logger_s(read, kind, ids, quantity):
    name, text = kind(ids[0], 1)
    readings, _ = read({name: text}, [*ids, "1", "2", "3"], name)
    assert list(readings.nodes) == ids[:1] and not readings.clock.flaw
    assert EXPECTED in [series(readings, ids[0], heading) for heading in readings.value_headings]


def test_each_array_of_a_mixed_file_has_columns_of_its_own(read):
    name, text = campbell_arrays("Ridge", 1)
    readings, said = read({name: text + "60,2024,12\r\n"}, ["Ridge"])
    assert series(readings, "Ridge", "array 24 column 5") == {TIMES[23]: "12.8", TIMES[47]: "12.8"}
    assert "passed over 1 row with no time" in said


def test_an_array_may_lack_the_year(read):
    readings, _ = read({"Ridge.dat": campbell_arrays("Ridge", 1)[1].replace(",2024,", ",")}, ["Ridge"])
    assert set(np.diff(readings.clock.seconds)) == {3600}


def test_the_levels_of_a_neon_tower_stay_apart_and_its_other_tables_are_passed_over(read):
    about = {"NEON.D01.ALFA.DP1.00002.001.sensor_positions.20240607T010203Z.csv": "HOR,start\n0,2010-01-01\n"}
    readings, said = read(dict([neon("ALFA", 1), neon("ALFA", 1, "020")]) | about, ["ALFA"])
    assert [series(readings, "ALFA", f"tempSingleMean 000.0{n}0.030") for n in (1, 2)] == [EXPECTED] * 2
    assert len(readings.nodes["ALFA"].ticks) == len(TIMES)
    assert "passed over what holds no node's readings" in said


def test_a_folder_may_hold_an_archive_for_each_site(read, tmp_path):
    for site in ("US-Aa1", "US-Bb2"):
        with zipfile.ZipFile(tmp_path / f"AMF_{site}_BASE-BADM_5-5.zip", "w") as archive:
            archive.writestr(*ameriflux(site, 1))
            archive.writestr(f"AMF_{site}_BIF_20240601.xlsx", b"about the site")
    readings, _ = read({}, ["US-Aa1", "US-Bb2"])
    assert series(readings, "US-Bb2", "TA_1_1_1") == EXPECTED


def quantities(read, one, other):
    """The headings under which each of two loggers has values."""
    files = {
        f"{node}.csv": f"time,{own}\n2024-05-01{',5' * len(own.split(','))}\n"
        for node, own in (("Ridge", one), ("Valley", other))
    }
    readings, said = read(files, ["Ridge", "Valley"])
    named = (zip(readings.value_headings, node.columns, strict=True) for node in readings.nodes.values())
    return [[heading for heading, column in own if column.cell(0)] for own in named], said


@pytest.mark.parametrize(
    ("one", "other", "heading"),
    [
        ("Air (°C) #31000111", "Air (°C) #31000222", "Air (°C)"),
        ("T [SN: A1234]", "T [SN: B99]", "T"),
        ("temp_31000111", "temp_31000222", "temp"),
        ("Ridge temp", "Valley temp", "temp"),
        ("Temp (°C)", "temperature [deg C]", "Temp (°C)"),
    ],
)
def test_headings_that_mean_the_same_go_together(read, one, other, heading):
    assert quantities(read, one, other) == ([[heading], [heading]], "")


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("T (°C)", "T (°F)"),
        ("Port 1", "Port 2"),
        ("T_5", "T_-5"),
        ("T 1.5m", "T 15m"),
        ("Ch: 1 - T", "Ch: 2 - T"),
    ],
)
def test_others_stay_apart_and_that_is_told(read, one, other):
    found, said = quantities(read, one, other)
    assert found == [[one], [other]] and "no two nodes have a quantity in common" in said


def test_a_sensor_s_label_counts_where_a_logger_has_two_of_a_kind(read):
    found, _ = quantities(read, "T (LBL: air),T (LBL: soil)", "T (LBL: soil)")
    assert found == [["T (LBL: air)", "T (LBL: soil)"], ["T (LBL: soil)"]]


def test_a_port_above_a_heading_is_part_of_it(read):
    files = {
        "A.csv": "A,Port 1,Port 2\ntime,vwc,vwc\n2024-05-01,1,2\n",
        "B.csv": "B,Port 2\ntime,vwc\n2024-05-01,3\n",
    }
    readings, said = read(files, "AB")
    assert (readings.value_headings, said) == (["Port 1 vwc", "Port 2 vwc"], "")
    assert [column.cell(0) for column in readings.nodes["B"].columns] == ["", "3"]


@pytest.mark.parametrize(
    "header", [",A,A,B,B\ntime,t,rh,t,rh", "time,A,,B,\n,t,rh,t,rh", ",t,t2,t,t2\ntime,A,A,B,B"]
)
def test_a_wide_table_may_name_nodes_and_quantities_in_two_rows(read, header):
    readings, _ = read({"in.csv": f"{header}\n2024-05-01,1,2,3,4\n2024-05-02,1,2,3,4\n"}, "AB", "in.csv")
    assert {name: [one.cell(0) for one in node.columns] for name, node in readings.nodes.items()} == {
        "A": ["1", "2"],
        "B": ["3", "4"],
    }


def test_between_spaces_a_word_heads_the_column_that_it_stands_over(read):
    text = (
        "                  Temp   Out   Wind\n  Date    Time     Out        Speed\n" + "-" * 35 + "\n"
        "13.05.24  9:00    11.5    80    2.2\n13.05.24 10:00    12.5    78    3.1\n"
    )
    assert read({"A.txt": text}, "AB")[0].value_headings == ["Temp Out", "Out", "Wind Speed"]


@pytest.mark.parametrize("time", ["", "2024-05-01 {n:02}:00,", "{n}00,"])
def test_a_wide_table_without_a_header_has_the_field_s_order(read, time):
    text = "".join(f"{time.format(n=n + 1)}{value(n)},{value(n + 1)}\n" for n in range(9))
    readings, said = read({"in.txt": text}, ["z", "y", "x"], "in.txt")
    assert {name: node.columns[0].cell(0) for name, node in readings.nodes.items()} == {
        "z": value(0),
        "y": value(1),
    }
    assert "in the field's order" in said
    with pytest.raises(InputError, match="needs a header"):
        read({}, ["z"], "in.txt")
