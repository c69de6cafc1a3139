"""Loggers' files go through a whole run, in a process of its own, and `collect` returns every row."""

import csv
import json
from datetime import datetime, timedelta
from decimal import Decimal
from random import Random

import pytest

SPELLINGS = ["%Y-%m-%d %H:%M:%S", "%y.%m.%d %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%Y%m%d%H%M%S"]
DAILY = ["sensing.every=1d", "sensing.until=800d", "sensing.policy=keep"]


def logged(draw, nodes, rows, offsets_s):
    """Rows of time, node and two values, by node."""
    step_s, found = draw.choice([60, 600, 900]), []
    for node in nodes:
        start, level = datetime(2023, 12, 20) + timedelta(seconds=draw.choice(offsets_s)), 1500
        for n in range(rows // len(nodes)):
            level += draw.randrange(-9, 10)
            heat = draw.choices([f"{level / 100:.2f}", "", "-9999"], [98, 1, 1])[0]
            found.append((start + timedelta(seconds=step_s * n), node, heat, str(40 + level % 7)))
    return found


def write(folder, rows, shape, spelling):
    """A file for each node, or one file that is sorted by node or by time."""
    folder.mkdir()
    files = {}
    for time, node, *values in sorted(rows) if shape == "by time" else rows:
        name, cells = (node, values) if shape == "files" else ("all", [node, *values])
        files.setdefault(name, []).append(",".join([f"{time:{spelling}}", *cells]))
    header = "time,temp,rh" if shape == "files" else "time,node,temp,rh"
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join([header, *lines, ""]))


@pytest.fixture
def through(command, tmp_path):
    """Run and collect, and answer what the run printed and the table."""

    def through(field, readings, *settings, runtime="--sim"):
        sets = [f"--set={setting}" for setting in (f"data.readings={readings}", *settings)]
        ran = command("run", field, runtime, "--out=run", *sets)
        assert ran.returncode in (0, 1), ran.stderr
        collected = command("collect", "run", "--out=back")
        assert collected.returncode == 0, collected.stdout + collected.stderr
        with (tmp_path / "back" / "readings.csv").open(encoding="utf-8") as file:
            return ran.stdout, list(csv.reader(file))

    return through


def check(through, folder, draw, count, rows, shape, offsets_s, *settings, runtime="--sim"):
    nodes, spelling = [f"L{n}" for n in range(count)], draw.choice(SPELLINGS)
    given = logged(draw, nodes, rows, offsets_s)
    write(folder / "logs", given, shape, spelling)
    places = "".join(f"{node},{10 * n},0\n" for n, node in enumerate([*nodes, "store"]))
    (folder / "field.csv").write_text(f"id,x,y\n{places}")
    printed, (header, *back) = through("field.csv", "logs", "node.storage=1MB", *settings, runtime=runtime)
    assert header == ["time", "node", "temp", "rh"]
    # At one time, the nodes keep the order in which the input first names them.
    named = list(dict.fromkeys(row[1] for row in sorted(given))) if shape == "by time" else nodes
    expected = sorted(given, key=lambda row: (row[0], named.index(row[1])))
    assert back == [[f"{time:{spelling}}", *cells] for time, *cells in expected]
    return printed


def test_two_loggers_with_the_same_week_go_over_the_broker(through, tmp_path):
    check(through, tmp_path, Random(1), 2, 2 * 168, "files", [0], runtime="--broker=embedded")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_every_row_comes_back_in_the_order_of_time(through, tmp_path, seed):
    draw = Random(seed)
    count, rows = [(1, 22_000), (10, 60_000), (draw.randint(2, 9), draw.randint(100, 30_000))][min(seed, 2)]
    shape = "files" if seed < 2 else ["files", "by node", "by time"][seed % 3]
    offsets_s = [[0], [0, 1, 7, 3600, 86_400]][seed % 2]
    check(through, tmp_path, draw, count, rows, shape, offsets_s, *(DAILY if seed % 4 == 3 else ()))


@pytest.mark.slow
def test_days_of_readings_go_over_the_broker(through, tmp_path):
    settings = ["sensing.every=1d", "sensing.until=8d", "sensing.visit_every=3d"]
    printed = check(
        through, tmp_path, Random(2), 3, 1500, "files", [0], *settings, runtime="--broker=embedded"
    )
    assert "from 2023-12-20 00:00:00 to " in printed


@pytest.fixture
def cases(shared):
    return shared / "cases" / "loggers"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "header", "rows"),
    [
        ("same_times", "time,node,temp", 2 * 168),
        ("one_logger", "time,node,temp", 22_000),
        ("ports", "Timestamp,node,Port 1 moisture,Port 2 moisture", 8),
        ("lone_file", "time,node,temp", 6),
        ("lone_file/A_spring.csv", "time,node,temp", 6),
        ("two_row_header", "Date,Time,node,Air Temp,Wind,Hum", 6),
    ],
)
def test_the_shared_loggers(through, cases, name, header, rows):
    _, table = through(cases / "field.csv", cases / name)
    assert (",".join(table[0]), len(table) - 1) == (header, rows)


@pytest.mark.slow
def test_the_shared_table_without_a_header(through, cases):
    printed, table = through(cases / "field.csv", cases / "no_header_wide.txt")
    assert table[:2] == [["A", "B", "store"], ["12.00", "13.00", "14.00"]] and "no header" in printed


@pytest.mark.slow
def test_the_shared_long_file_comes_back_in_its_order(through, cases):
    _, table = through(cases / "field.csv", cases / "collect_crash")
    assert [int(row[0]) for row in table[1:]] == list(range(1, 20_491))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "blocks"),
    [("compact_time.csv", 5), ("short_year.csv", 3), ("start_end", 3), ("midnight", 3), ("time_of_max", 3)],
)
def test_the_shared_times(through, cases, tmp_path, name, blocks):
    printed, _ = through(cases / "field.csv", cases / name, *DAILY)
    with (tmp_path / "run" / "blocks.csv").open() as file:
        assert {int(row["number"]) for row in csv.DictReader(file)} == set(range(blocks))
    assert "with a step of 60.0 minutes" in printed


@pytest.mark.slow
def test_the_shared_markers(through, cases):
    _, table = through(cases / "field.csv", cases / "marker.csv", "data.tolerance=0.1")
    given = list(csv.reader((cases / "marker.csv").read_text().splitlines()))
    for row, back in zip(given[1:], table[1:], strict=True):
        for cell, returned in zip(row[1:], back[1:], strict=True):
            error = abs(Decimal(cell) - Decimal(returned))
            assert returned == cell if Decimal(cell) < -900 else error <= Decimal("0.1")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["serial_heading", "serial_heading_plain"])
def test_the_shared_serial_numbers(command, cases, name):
    found = command("correlate", cases / "serials.csv", "--json", f"--set=data.readings={cases / name}")
    assert round(json.loads(found.stdout)["rho_nearest"], 2) == 0.49
