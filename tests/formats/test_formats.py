"""What earlier versions stored still opens whole. Each run folder has what `collect` then gave in it."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

from motewalk.inputs.scenario import dump_scenario, load_scenario
from motewalk.inputs.scenario.schema import FORMAT
from motewalk.record.folder import SUMMARY_FORMAT, RunFolder
from motewalk.record.records import TRACE_FORMAT
from motewalk.record.trace import Trace
from node_agent.store.flash import FLASH_FORMAT

RUNS = sorted(path.parent for path in Path(__file__).parent.glob("*/*/summary.json"))
each_run = pytest.mark.parametrize("kept", RUNS, ids=lambda path: f"{path.parent.name}-{path.name}")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def within(old, new):
    """`new` without the keys that have been added since `old`, and with floats that compare closely."""
    if isinstance(old, dict):
        return {key: within(value, new[key]) for key, value in old.items()}
    if isinstance(old, list):
        return [within(*pair) for pair in zip(old, new, strict=True)]
    return pytest.approx(new) if isinstance(new, float) else new


def test_a_folder_of_each_current_format_is_kept():
    assert SUMMARY_FORMAT in {json.loads((run / "summary.json").read_bytes())["format"] for run in RUNS}
    assert FORMAT in {tomllib.loads((run / "scenario.toml").read_text())["format"] for run in RUNS}
    assert TRACE_FORMAT in {Trace(run / "trace.msgpack").header.format for run in RUNS}
    user_versions = {file.read_bytes()[60:64] for run in RUNS for file in run.glob("flash/*.sqlite")}
    assert FLASH_FORMAT.to_bytes(4) in user_versions


@each_run
def test_a_kept_run_is_collected_checked_and_shown_as_before(kept, command, tmp_path):
    shutil.copytree(kept, tmp_path / "run")
    summary = json.loads((kept / "summary.json").read_bytes())
    status = int(summary["outcome"] != "preserved")

    assert command("collect", "run", "--out", "blocks").returncode == status
    assert contents(tmp_path / "blocks") == contents(kept / "collected") != {}

    checked = command("check", "run", "--json")
    facts = {key: value for key, value in summary.items() if key not in ("phases", "warnings", "advice")}
    for block in facts["blocks"]:
        del block["cause"]  # a sentence, which may be reworded
    assert (checked.returncode, facts) == (status, within(facts, json.loads(checked.stdout)))

    assert "stores block" in command("trace", "run").stdout
    assert contents(tmp_path / "run") == contents(kept)
    assert command("report", "run").returncode == 0
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    if summary.get("sensing"):
        assert f"policy {summary['sensing']['policy']}" in page
        return
    assert "Did the data survive?" in page
    # The page's script needs the keys that blocks have gained since.
    read, remade = RunFolder(kept).read_summary()["blocks"], json.loads(checked.stdout)["blocks"]
    assert [(b["alone_bytes"], b["depth"]) for b in read] == [(b["alone_bytes"], b["depth"]) for b in remade]


@each_run
def test_a_kept_scenario_means_the_same(kept):
    stored = tomllib.loads((kept / "scenario.toml").read_text())
    for table in (stored["field"], stored["data"]):
        for key in table.keys() & {"positions", "links", "readings"}:
            table[key] = str((kept / table[key]).resolve())
    del stored["format"]
    assert stored == within(stored, tomllib.loads(dump_scenario(load_scenario(kept / "scenario.toml"))))
