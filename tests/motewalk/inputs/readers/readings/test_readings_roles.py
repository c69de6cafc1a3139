"""Which column is the node, the time or a quantity, and which rows are broken."""

import random

import pytest

from motewalk.base.errors import InputError
from motewalk.inputs.readers.ids import KnownIds
from motewalk.inputs.readers.readings import read_readings
from motewalk.inputs.readers.readings.scan import scanning

INTEL = "".join(
    f"2004-03-01 08:0{epoch}:1{mote}.25 {epoch} {mote} 19.{mote} 38.{epoch} 45.5 2.69\n"
    for epoch in (1, 2, 3)
    for mote in (1, 2)
)
INTEL_QUANTITIES = ["temperature", "humidity", "light", "voltage"]


@pytest.fixture
def read(saved):
    def read(content, id_column=None):
        warnings = []
        return read_readings(saved(content), warnings, KnownIds("123"), id_column), " ".join(warnings)

    return read


def cells(readings):
    return {name: list(map(list, node.columns)) for name, node in readings.nodes.items()}


def hourly(heading, values):
    rows = (f"2024-05-01 {n // 2:02}:00,{1 + n % 2},{value},5\n" for n, value in enumerate(values))
    return f"date,station,{heading},temp\n" + "".join(rows)


@pytest.mark.parametrize("heading", ["NO", "no", "Ts", "index", "sample", "step", "record", "seconds"])
def test_a_measured_column_is_a_quantity_whatever_its_heading(read, heading):
    readings, _ = read(hourly(heading, [6.5, 41.2, 12.9, 24.1, 3.3, 30.8, 9.4, 2.7]))
    assert readings.value_headings == [heading, "temp"]


@pytest.mark.parametrize("values", [[3, 1, 1, 2, 2, 1, 9, 3], [0] * 8, [2, 2, 2, 2, 3, 3, 3, 3]])
def test_a_gas_in_whole_numbers_is_a_quantity_too(read, values):
    assert read(hourly("NO", values))[0].value_headings == ["NO", "temp"]


@pytest.mark.parametrize("values", [range(1, 9), [7, 90, 8, 91, 9, 92, 10, 93], range(8, 0, -1)])
def test_a_column_that_counts_is_a_label(read, values):
    readings, said = read(hourly("No", values))
    assert (readings.times.headings, said) == (["date", "No"], "")


def test_a_gas_is_not_the_node_where_the_stations_are_strangers(read):
    assert list(read("time,station,NO\n0,X,1\n0,Y,2\n1,X,7.5\n1,Y,9\n")[0].nodes) == ["X", "Y"]


def test_doubt_is_told(read):
    assert "took column 'NO' for a label" in read(hourly("NO", [1, 2, 4, 9, 11, 13, 30, 31]))[1]
    assert "took column 'seq' for a measured" in read(hourly("seq", [3, 1, 1, 2, 2, 1, 9, 3]))[1]
    assert "took column 'when' for the time" in read("when,node,v\nMay,1,2\nJune,1,3\n")[1]
    assert "If they are one node's probes" in read("time,t1,t2\n0,5,6\n1,7,8\n")[1]


def test_a_first_column_is_not_the_time_merely_because_there_is_no_other(read):
    assert cells(read("node,temp,hum\n1,20.5,40\n1,19.5,41\n1,20.5,42\n")[0]) == {
        "1": [["20.5", "19.5", "20.5"], ["40", "41", "42"]]
    }
    assert list(read("north,1,2\n20.5,1,2\n19.5,3,4\n21.25,5,6\n")[0].nodes) == ["north", "1", "2"]


@pytest.mark.parametrize("node", ["node", "id", "logger"])
@pytest.mark.parametrize("probes", ["t1,t2,t3", "temp_1,temp_2,temp_3", "sensor1,sensor2,sensor3", "1,2,3"])
def test_probes_beside_a_column_of_nodes_are_quantities(read, node, probes):
    readings, _ = read(f"time,{node},{probes}\n0,1,4,5,6\n0,2,7,8,9\n30,1,4,5,6\n30,2,7,8,9\n")
    assert (list(readings.nodes), readings.value_headings) == (["1", "2"], probes.split(","))


def test_of_two_columns_of_ids_the_choice_is_told_and_can_be_made(read):
    text = "time,sensor,station,v\n0,1,3,5\n0,2,3,6\n"
    readings, said = read(text)
    assert list(readings.nodes) == ["3"] and "'sensor' holds ids too" in said
    readings, said = read(text, "Sensor")
    assert (list(readings.nodes), said) == (["1", "2"], "")
    assert list(read(text, "only in the positions")[0].nodes) == ["3"]


@pytest.mark.parametrize(
    ("header", "quantities"),
    [
        ("temp_1,hum_1,temp_2,hum_2", ["temp", "hum"]),
        ("1.co2,1.soil_5cm,2.co2,2.soil_5cm", ["co2", "soil_5cm"]),
        ("Mote 1 Temp (°C),Mote 1 RH (%),Mote 2 Temp (°C),Mote 2 RH (%)", ["Temp (°C)", "RH (%)"]),
        ("T1,RH1,T2,RH2", ["T", "RH"]),
        ("pm_3_node01,no_node01,pm_3_node02,no_node02", ["pm_3", "no"]),
    ],
)
def test_a_wide_table_may_have_several_quantities_for_each_node(read, header, quantities):
    readings, _ = read(f"time,{header}\n0,20.5,40,,\n30,,41,21.5,42\n")
    assert readings.value_headings == quantities
    assert cells(readings) == {"1": [["20.5", ""], ["40", "41"]], "2": [["21.5"], ["42"]]}


@pytest.mark.parametrize("separator", [" ", ",", ";", "\t"])
def test_the_intel_lab_s_layout_needs_no_header(read, separator):
    readings, said = read(INTEL.replace(" ", separator))
    assert (readings.value_headings, said) == (INTEL_QUANTITIES, "")
    assert cells(readings)["2"] == [["19.2"] * 3, ["38.1", "38.2", "38.3"], ["45.5"] * 3, ["2.69"] * 3]
    assert "read as the Intel lab's" in read(INTEL.replace("2.69", "880"))[1]


@pytest.mark.parametrize(
    ("row", "why"),
    [
        ("2004-03-01 08:09:00.5 9 1 19.5 38.5  2.69", "with too few cells"),
        ("2004-03-01 08:09:00.5 9", "with too few cells"),
        ("2004-03-01 08:09:00.5 9 1 19.5 38.5 45.5 2.69 7", "with too many cells"),
        ("2004-03-01 08:09:00.5 9 1 19.5 38.5 45.5 2.\0\0\0", "with too many cells or NUL bytes"),
        ("2004-03-01 08:09:00.5 9 65407 19.5 38.5 45.5 2.69", "with a stray id: '65407'"),
        ("EOF", "of titles, notes"),
    ],
)
def test_a_broken_row_is_passed_over_and_told(read, row, why):
    readings, said = read(INTEL * 40 + row + "\n" + INTEL)
    assert cells(readings) == cells(read(INTEL * 41)[0])
    assert f"passed over 1 row {why}" in said and "(line 241)" in said


@pytest.mark.parametrize("row", ['"2024-05-01 0', "2024-05-01 0", "2024-05-01 09:00,,5", "link down"])
def test_a_row_that_was_cut_short_takes_no_other_with_it(read, row):
    rows = [f'"2024-05-01 0{hour}:00",1,{hour}' for hour in range(8)]
    readings, said = read("\n".join(["time,node,v", *rows[:3], row, *rows[3:]]))
    assert cells(readings) == {"1": [list("01234567")]}
    assert "passed over 1 row" in said and "(line 5)" in said


def test_a_short_row_is_kept_only_if_its_cells_are_still_in_their_columns(read):
    rows = INTEL + "2004-03-01 08:09:00.5 9 1 19.5 38.5 2.69\n2004-03-01 08:09:01.5 9 2 19.5 38.5 47\n"
    readings, said = read(rows.replace(" ", ","))
    assert [node[2][3:] for node in cells(readings).values()] == [[], ["47"]]
    assert "1 row with too few cells (line 7)" in said and "1 of the rows end early" in said


def test_a_joined_file_may_spell_its_header_otherwise_but_not_reorder_it(read):
    for header in ("Time,Node,Temp", "Zeit,Knoten,T"):
        assert list(read(f"time,node,temp\n0,1,5\n{header}\n0,2,6\n")[0].nodes) == ["1", "2"]
    assert cells(read("time,1,2\n0,5,6\nTIME,1,2\n1,7,8\n")[0])["2"] == [["6", "8"]]
    with pytest.raises(InputError, match=r"line 3: the header comes again"):
        read("time,1,2\n0,5,6\ntime,2,1\n1,7,8\n")


def test_many_rows_that_are_too_long_are_refused(read):
    rows = "".join(f"{n},1,20{',5' * (n % 10 == 9)}\n" for n in range(100))
    with pytest.raises(InputError, match=r"line 11: has 4 cells.*decimal commas"):
        read("time,node,v\n" + rows)


@pytest.mark.parametrize("mark", ["EOF", "EOF,,", "<end of file>"])
def test_the_seam_of_joined_files_is_no_node(read, mark):
    files = (f"numer_sta,date,t\n-,UTC,K\n{node},20240501000000,28{node}.5\n{mark}\n" for node in "12")
    assert cells(read("".join(files))[0]) == {"1": [["281.5"]], "2": [["282.5"]]}


def test_a_table_of_many_batches_loses_and_moves_nothing(read, monkeypatch):
    monkeypatch.setattr(scanning, "_BATCH_CELLS", 900)
    rows = [f"{time},{node},{time * node % 977}\n" for time in range(1500) for node in (1, 2)]
    random.Random(1).shuffle(rows)
    readings, _ = read("time,node,v\n" + "".join(rows) + "Total,3000,\n")
    assert cells(readings) == {str(n): [[str(time * n % 977) for time in range(1500)]] for n in (1, 2)}
    assert list(readings.times) == [(str(time),) for time in range(1500)]


@pytest.mark.parametrize(
    ("name", "nodes", "quantities"),
    [
        ("air_no.csv", 3, 2),
        ("probes_long.csv", 2, 3),
        ("intel_no_header.txt", 2, 4),
        ("intel_missing_light.txt", 2, 4),
        ("joined_files.csv", 2, 1),
        ("wide_two_quantities.csv", 2, 2),
    ],
)
def test_the_shared_cases(shared, read, name, nodes, quantities):
    readings, _ = read((shared / "cases" / "files" / name).read_bytes())
    assert (len(readings.nodes), len(readings.value_headings)) == (nodes, quantities)
