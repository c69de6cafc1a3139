"""A folder or archive with a file for each node."""

import gzip
import shutil
import zipfile
from dataclasses import replace

import pytest

from motewalk.base.errors import InputError
from motewalk.inputs.readers.files import archive
from motewalk.inputs.readers.ids import KnownIds
from motewalk.inputs.readers.readings import read_readings
from motewalk.inputs.scenario import Scenario
from motewalk.studies.sweep.portable import Packer

KNOWN = KnownIds(["1", "2", "Ridge"])


def toa5(station, *values):
    rows = "".join(f'"2024-05-01 0{n}:00:00",{n + 70},{value},12.5\r\n' for n, value in enumerate(values))
    return (
        f'"TOA5","{station}","CR300","2","CR300.Std.10","CPU:soil.CR300","1","Hourly"\r\n'
        f'"TIMESTAMP","RECORD","T_1","T_2"\r\n"TS","RN","Deg C","Deg C"\r\n"","","Avg","Smp"\r\n{rows}'
    )


def log(*values):
    return "time,temp\n" + "".join(f"{30 * n},{value}\n" for n, value in enumerate(values))


@pytest.fixture
def folder(tmp_path):
    def folder(files):
        for name, content in files.items():
            path = tmp_path / "logs" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "logs"

    return folder


def read(path, warnings=None):
    readings = read_readings(path, [] if warnings is None else warnings, KNOWN)
    return {
        name: dict(zip(readings.value_headings, map(list, node.columns), strict=True))
        for name, node in readings.nodes.items()
    }


@pytest.mark.parametrize("packing", [None, "zip", "tar", "gztar", "xztar"])
def test_campbell_files_are_named_by_their_station_or_their_name(folder, tmp_path, packing):
    path = folder({"a.dat": toa5("Ridge", 3.5, '"NAN"'), "2.dat": toa5("CR300", 4), "._2.dat": b"\0\5"})
    if packing:
        path = tmp_path / shutil.make_archive(tmp_path / "packed", packing, tmp_path, "logs")
    warnings = []
    assert read(path, warnings) == {
        "Ridge": {"T_1": ["3.5", ""], "T_2": ["12.5", "12.5"]},
        "2": {"T_1": ["4"], "T_2": ["12.5"]},
    }
    assert warnings == []


def test_one_logger_s_file_is_one_node_s_or_says_what_to_do(saved):
    assert list(read(saved(toa5("Ridge", 3.5)))) == ["Ridge"]
    assert read(saved(log(5), "2.csv")) == {"2": {"temp": ["5"]}}
    with pytest.raises(InputError, match=r"one logger's file.*'Valley' is no node.*in a folder"):
        read(saved(toa5("Valley", 3.5).replace("T_", "Probe")))


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("2.csv", False),
        ("node02.txt.gz", False),
        ("2_2024-01-01.csv", False),
        ("mote_2_Hourly.dat", False),
        ("2/may.csv", False),
        ("logger2.csv", True),
        ("CR1000_2_Hourly.dat", True),
    ],
)
def test_a_file_s_name_gives_its_node(folder, name, told):
    content, warnings = log(6, 7).encode(), []
    path = folder({"1.csv": log(5), name: gzip.compress(content) if name.endswith("gz") else content})
    assert read(path, warnings) == {"1": {"temp": ["5"]}, "2": {"temp": ["6", "7"]}}
    assert bool(warnings) == told


@pytest.mark.parametrize(
    ("name", "serial"),
    [
        ("20481533_0.csv", "20481533"),
        ("20481533 2024-05-02 10_15_03 CEST (Data CEST).csv", "20481533"),
        ("data_94184102_0.csv", "94184102"),
        ("data_94184102_2024_05_01_1.csv", "94184102"),
    ],
)
def test_a_file_is_found_by_its_logger_s_serial_number(folder, name, serial):
    path = folder({"0.csv": log(5), name: log(6)})
    assert set(read_readings(path, [], KnownIds(["0", "1", serial])).nodes) == {"0", serial}


@pytest.mark.parametrize("separator", ",;\t")
def test_an_ibutton_s_date_may_be_split_from_its_time(folder, separator):
    head = "1-Wire/iButton Part Number: DS1921G-F5\nTotal Samples:  3\n\nDate/Time,Unit,Value\n"
    rows = "7/20/23, 1:01:00\u202fPM,C,14.0\n7/20/23, 11:01:00\u202fAM,C,13.5\n"
    path = folder({"1.csv": (head + rows).replace(",", separator)})
    assert read(path) == {"1": {"Unit": ["C", "C"], "Value": ["13.5", "14.0"]}}
    with pytest.raises(InputError, match="decimal commas"):
        read(folder({"1.csv": "Date,Time,Value\n7/20/23,13:01:00,14,5\n7/20/23,13:02:00,13,5\n"}))


def test_each_file_has_its_own_dialect_and_columns(folder):
    files = {
        "1.csv": "time;temp;rh\n0;1,5;40\n".encode("utf-16"),
        "2_b.csv": "Time\tRH\n60\t43\n",
        "2_a.csv": "rh,time\n42,90\n",
    }
    assert read(folder(files)) == {
        "1": {"temp": ["1.5"], "rh": ["40"]},
        "2": {"temp": ["", ""], "rh": ["43", "42"]},
    }


def test_onset_s_serial_numbers_do_not_part_a_quantity(folder):
    text = '"Plot Title: x"\n"#","Date Time, GMT+01:00","Temp, °C (LGR S/N: {0}, SEN S/N: {0})"\n'
    rows = "1,05/01/24 11:00:00 AM,{0}.5\n2,05/01/24 01:00:00 PM,6\n"
    assert read(folder({f"{n}.csv": (text + rows).format(n) for n in (1, 2)})) == {
        str(n): {"Temp, °C": [f"{n}.5", "6"]} for n in (1, 2)
    }


def test_files_may_be_long_tables_or_lack_a_header(folder):
    files = {f"2024-05-0{day}.csv": f"date,node,v\n2024-05-0{day},1,{day}\n" for day in (1, 2)}
    files["2.txt"] = "2024-05-01 8.5\n2024-05-02 9.5\n"
    assert read(folder(files)) == {
        "1": {"v": ["1", "2"], "column 2": ["", ""]},
        "2": {"v": ["", ""], "column 2": ["8.5", "9.5"]},
    }


def test_what_is_not_readings_is_named_and_a_stranger_s_file_is_not_dropped(folder):
    files = {"1.csv": log(5), "9.csv": log(6), "README.txt": "Hello", "motes.csv": "id,x,y\n1,0,0\n2,5,0\n"}
    warnings = []
    assert list(read(folder(files), warnings)) == ["1", "9"]
    assert "'README.txt', 'motes.csv'" in warnings[0]


def test_a_folder_s_only_file_keeps_its_probes_and_wide_tables_are_refused(folder):
    assert read(folder({"2.csv": "time,t1,t2\n0,5,6\n"})) == {"2": {"t1": ["5"], "t2": ["6"]}}
    with pytest.raises(InputError, match=r"day_1\.csv, line 1: has a column for each node"):
        read(folder({"day_1.csv": "time,1,2\n0,5,6\n"}))


def test_an_error_names_the_file_within(folder):
    with pytest.raises(InputError, match=r"logs.2\.csv, line 3: has 3 cells"):
        read(folder({"1.csv": log(5), "2.csv": log(5, "6,7")}))


def test_an_archive_of_one_table_is_that_table_and_a_bad_archive_is_refused(tmp_path, monkeypatch):
    path = tmp_path / "a.zip"
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("data.csv", "time,1,2\n0,5,6\n")
    assert list(read_readings(path, [], KNOWN).nodes) == ["1", "2"]
    monkeypatch.setattr(archive, "MAX_FILE_BYTES", 10)
    with pytest.raises(InputError, match="more than the limit"):
        read(path)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="damaged"):
        read(path)


def test_a_sweep_ships_the_folder(folder):
    path, scenario = folder({"1.csv": log(5), "2/may.csv": log(6)}), Scenario()
    portable = Packer().pack(replace(scenario, data=replace(scenario.data, readings=path)))
    shutil.rmtree(path)
    with portable.unpacked() as shipped:
        assert read(shipped.data.readings) == {"1": {"temp": ["5"]}, "2": {"temp": ["6"]}}
