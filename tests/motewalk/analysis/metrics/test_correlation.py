import json
import random
from itertools import accumulate

import pytest

from motewalk.analysis.metrics.correlation import measure_correlation
from motewalk.base.errors import InputError
from motewalk.inputs.fields import build_roster
from motewalk.inputs.scenario import load_scenario
from motewalk.views.correlation_view import describe


@pytest.fixture
def field(tmp_path):
    """Two pairs of twins, far apart and unrelated, and a storage node."""
    draw = random.Random(1)
    near, far = (list(accumulate(draw.randint(-50, 50) for _ in range(300))) for _ in range(2))
    rows = [
        f"{n},{a},{a + draw.randint(0, 1)},{b},{b + 7}\n"
        for n, (a, b) in enumerate(zip(near, far, strict=True))
    ]
    (tmp_path / "readings.csv").write_text("time,a,b,c,d\n" + "".join(rows))
    (tmp_path / "motes.csv").write_text("id,x,y\na,0,0\nb,1,0\nc,100,0\nd,101,0\nstore,50,0\n")
    (tmp_path / "field.toml").write_text('field.positions = "motes.csv"\ndata.readings = "readings.csv"')
    return lambda *overrides: load_scenario(tmp_path / "field.toml", overrides)


def test_rho_is_measured_against_the_same_codec_and_fades_with_distance(field):
    found = measure_correlation(field())
    near, far = found.by_distance
    assert near.rho > 0.5 and 0 <= far.rho < 0.02
    assert found.rho_nearest == pytest.approx(1 - found.with_nearest_bytes / found.solo_bytes)
    assert found.solo_bytes * 4 == sum(mote.overflow_bytes for mote in build_roster(field()).motes)


def test_a_run_takes_the_measured_rho_unless_the_scenario_gives_one(field):
    measured = measure_correlation(field("data.correlation=0.9")).rho_nearest
    assert build_roster(field()).correlation == measured != 0.9
    assert build_roster(field("data.correlation=0.9")).correlation == 0.9


@pytest.mark.parametrize(
    ("override", "fits", "verdict"),
    [
        ("node.storage=5000", True, "without aggregation"),
        ("node.storage=1000", True, "so the field can hold them"),
        ("node.storage=330", False, "that would need ρ"),
        ("node.storage=10", False, "at any ρ"),
        ("field.range_m=5", False, "can reach room for 0."),
    ],
)
def test_it_says_whether_the_field_can_hold_the_readings(field, override, fits, verdict):
    found = measure_correlation(field(override))
    assert found.fits == fits and verdict in describe(found)


def test_unrelated_readings_are_said_to_fall_short_of_the_paper(field):
    assert "below the paper's range" in describe(measure_correlation(field("data.nodes=[a, c]")))
    with pytest.raises(InputError, match="needs two data nodes"):
        measure_correlation(field("data.nodes=1"))


def test_generated_blocks_show_the_rho_that_they_were_made_with():
    found = measure_correlation(load_scenario(None, ["data.overflow=1000", "data.correlation=0.25"]))
    assert found.rho_nearest == 0.25 and "generated" in found.warnings[0]


def test_the_command_prints_json_and_draws_a_plot(field, command, tmp_path):
    found = json.loads(command("correlate", "field.toml", "--json", "--plot", "rho.svg").stdout)
    assert found["rho_nearest"] == measure_correlation(field()).rho_nearest
    assert found["with_nearest_bytes"] < found["solo_bytes"]
    assert "distance to the reference" in (tmp_path / "rho.svg").read_text(encoding="utf-8")


def test_an_output_that_cannot_spell_rho_still_gets_the_table(field, command):
    ran = command("correlate", "field.toml", PYTHONIOENCODING="ascii")
    assert ran.returncode == 0 and "distance (m)" in ran.stdout
