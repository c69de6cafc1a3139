"""Readings under `[sensing]`."""

import pytest

import motewalk
from motewalk.base.errors import InputError
from motewalk.views.collected import collect
from motewalk.views.sensing_text import sensing_sentences

HOURS = [f"24.05.0{1 + n // 24} {n % 24:02}:00" for n in range(72)]


@pytest.fixture
def run(tmp_path):
    def run(labels, **settings):
        (tmp_path / "field.csv").write_text("id,x,y\nA,0,0\nB,10,0\n")
        rows = "".join(f"{label},{n}.25,7\n" for n, label in enumerate(labels))
        (tmp_path / "in.csv").write_text(f"time,A,B\n{rows}")
        sensing = {"every": "1 d", "until": "5 d", "policy": "keep"} | settings
        overrides = {f"sensing.{key}": value for key, value in sensing.items()}
        overrides |= {"data.readings": tmp_path / "in.csv", "data.tolerance": 0.001}
        return motewalk.run(tmp_path / "field.csv", overrides=overrides, sim=True, out=tmp_path / "run")

    return run


@pytest.mark.parametrize("labels", [HOURS, HOURS[::-1], HOURS[1::2] + HOURS[::2]])
def test_rows_in_any_order_go_to_the_block_of_their_day_and_the_span_is_told(run, tmp_path, labels):
    result = run(labels)
    assert (result.summary["sensing"]["sensed_blocks"], result.summary["violations"]) == (6, [])
    told = "The readings span 3.0 days, from 2024-05-01 00:00:00 to 2024-05-03 23:00:00, with a step of 60.0"
    assert told in " ".join(sensing_sentences(result.summary["sensing"]))
    assert collect(result.folder, tmp_path / "back").table.read_text() == (tmp_path / "in.csv").read_text()


def test_a_tick_overrules_what_numbers_are_taken_for(run):
    span = run([45413 + n / 4 for n in range(9)], tick="1 h").summary["sensing"]["readings"]
    assert span == {"first": None, "last": None, "span_s": 7200, "step_s": 900}


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ([*HOURS[:30], "24.05.02 25:61"], "line 32: '24.05.02 25:61' under 'time' cannot be read"),
        (["01/05/2024", "02/05/2024", "03/05/2024"], "line 2: '01/05/2024' under 'time' could be"),
    ],
)
def test_times_that_cannot_be_trusted_are_refused_by_file_and_line(run, labels, cause):
    with pytest.raises(InputError, match=f"in.csv, {cause}"):
        run(labels)
