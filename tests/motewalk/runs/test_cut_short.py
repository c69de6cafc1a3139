"""A simulated run that is killed, or cannot write, keeps what its finished visits took."""

import json
import subprocess
import sys

import pytest

import motewalk
from motewalk.inputs.fields import build_roster
from motewalk.inputs.scenario import load_scenario
from tests.deploy.rig import MOTEWALK, wait_until

FIELD = """
[field]
nodes = 3
[sensing]
policy = "keep"
block = "2 kB"
every = "6 h"
visit_every = "1 d"
until = "9000 d"
"""
WITH_LIMIT = """
import resource, sys
from motewalk.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))
main()
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "field.toml").write_text(FIELD)
    return tmp_path / "field.toml"


def assert_whole_visits_come_back(scenario):
    folder = scenario.parent
    line = [*MOTEWALK, "collect", "run", "--out", "blocks", "--json"]
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    collected, roster = json.loads(done.stdout)["collected"], build_roster(load_scenario(scenario))
    periods = len(collected) // len(roster.workload.nodes)
    assert periods >= 20
    for address in roster.workload.nodes:
        for number in range(periods):
            path = folder / "blocks" / roster.motes[address - 1].name / f"{number}.bin"
            assert path.read_bytes() == roster.workload.block_of(address, number)
    return done.stderr


@pytest.mark.slow
def test_after_a_kill(scenario):
    visits = scenario.parent / "run" / "flash" / "visits.db"
    with subprocess.Popen([*MOTEWALK, "run", scenario, "--sim", "--out", "run"], cwd=scenario.parent) as run:
        try:
            wait_until(
                lambda: run.poll() is not None or (visits.exists() and visits.stat().st_size > 400_000)
            )
        finally:
            run.kill()
    assert run.returncode != 0
    assert "cut short" in assert_whole_visits_come_back(scenario)


@pytest.mark.skipif(sys.platform == "win32", reason="no limit on a file's size")
def test_after_a_write_has_failed(scenario):
    line = [sys.executable, "-c", WITH_LIMIT, "run", scenario, "--sim", "--out", "run"]
    done = subprocess.run(line, cwd=scenario.parent, capture_output=True, text=True)
    assert done.returncode == 4 and "cannot write" in done.stderr and "Traceback" not in done.stderr
    assert_whole_visits_come_back(scenario)


def test_a_run_that_ends_leaves_no_mark_of_being_unfinished(scenario):
    out = scenario.parent / "run"
    motewalk.run(scenario, sim=True, out=out, overrides={"sensing.until": "2 d"})
    assert [path.stem for path in out.glob("flash/*.sqlite")] == ["host-1"]
