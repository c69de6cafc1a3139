from datetime import datetime, timedelta

import pytest

from motewalk.base.errors import InputError
from motewalk.inputs.readers.ids import KnownIds
from motewalk.inputs.readers.readings import read_readings


@pytest.fixture
def read(saved):
    def read(text, warnings=None):
        nodes = read_readings(saved(text), [] if warnings is None else warnings, KnownIds("123")).nodes
        return {name: dict(zip(node.ticks, node.columns[0], strict=True)) for name, node in nodes.items()}

    return read


@pytest.mark.parametrize(
    "text",
    [
        "time,1,2\n0,1.5,3\n1,2.5,\n",
        "1,2\n1.5,3\n2.5,NaN\n",
        ",Mote 1,node02\n0,1.5,3\n1,2.5,n/a\n",
        "date,time,temp_1,2 (°C)\n2024-01-01,10:00,1.5,3\n2024-01-01,10:30,2.5,-\n",
        "node 1,node 2,logged\n1.5,3,2024-01-01\n2.5,,2024-01-02\n",
        "time,1,2,Remarks\n0,1.5,3,rain\n1,2.5,,\n",
        "TIMESTAMP,RECORD,1,2\nTS,RN,Deg C,Deg C\n,,Avg,Avg\n"
        "2024-01-01 00:00,7,1.5,3\n2024-01-01 00:10,8,2.5,NAN\n",
        "No.,1,2\n1,1.5,3\n2,2.5,\n",
        "id,1,2\n100,1.5,3\n101,2.5,\n",
        "node,0,30\n1,1.5,2.5\n2,3,\n",
        "sensor,2024-01-01,2024-01-02\n1,1.5,2.5\n2,3,\n",
        "time,node,value\n1,1,2.5\n0,1,1.5\n0,2,3\n",
        "10,1,1.5\n10,2,3\n20,1,2.5\n",
        "node,value\n1,1.5\n2,3\n1,2.5\n",
        "value,moteid,created_at\n2.5,1,2024-01-02T00:00Z\n1.5,1,2024-01-01T00:00Z\n3,2,2024-01-01T00:00Z\n",
        "v,node,t\n2.5,1,20\n1.5,1,10\n3,2,10\n",
        "time node value\n2024-01-01 00:10 1 2.5\n2024-01-01 00:00 1 1.5\n2024-01-01 00:00 2 3\n",
        "day,month,year,node,value\n1,2,2024,1,2.5\n31,1,2024,1,1.5\n31,1,2024,2,3\n",
    ],
)
def test_every_shape_gives_each_node_its_series(read, text):
    assert read(text) == {"1": {0: "1.5", 1: "2.5"}, "2": {0: "3"}}


@pytest.mark.parametrize(
    "spelling", ["%Y-%m-%dT%H:%M", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d.%m.%Y %H:%M", "%d %b %Y %H:%M"]
)
def test_rows_are_put_in_order_however_dates_are_spelled(read, spelling):
    start = datetime(2024, 2, 28)
    rows = [f"{start + timedelta(hours=9 * n):{spelling}},1,{n}\n" for n in range(12)]
    assert read("time,node,value\n" + "".join(rows[1::2] + rows[::2])) == {
        "1": {n: str(n) for n in range(12)}
    }


def test_text_and_repeated_times_are_kept_and_told(saved):
    warnings = []
    text = "time,node,a,b\n0,1,ERR,5\n0,1,2,\n"
    (node,) = read_readings(saved(text), warnings, KnownIds("1")).nodes.values()
    assert (node.ticks.tolist(), list(map(list, node.columns))) == ([0, 0], [["ERR", "2"], ["5", ""]])
    assert "'ERR' (first on line 2)" in warnings[0] and "1 of the rows repeat" in warnings[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,1,node 1\n0,1,2\n", "line 1: node '1' has two columns"),
        ("time,1,2\n0,,\n", "only gaps"),
        ("time,a,b\n0,5.5,6.5\n", "line 1: no heading is a node's id"),
        ("time,ch1,ch2\n0,1,2\n1,2,3\n", "line 1: no heading is a node's id"),
        ("0,5.5,6.5,7.5\n1,5.5,6.5,7.5\n", "line 1: needs a header"),
        ("time,node,value\n0,1,5\n1,,6\n", "line 3: the node id is missing"),
        ("time,node\n0,1\n", "line 1: has no column of values"),
        ("time;1\n0;1,5\n1;1.500\n", "line 3: '1.500' could be"),
    ],
)
def test_what_is_wrong_is_named_with_its_line(read, text, cause):
    with pytest.raises(InputError, match=f"input.csv.*{cause}"):
        read(text)
