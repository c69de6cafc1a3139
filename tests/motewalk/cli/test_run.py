import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

GRID = Path(__file__).parents[3] / "examples" / "grid.toml"


def test_the_default_run_saves_the_papers_field_and_says_so(command, tmp_path):
    ran = command("run")
    (folder,) = (tmp_path / "runs").iterdir()
    assert ran.returncode == 0, ran.stderr
    assert "mqtt://127.0.0.1" in ran.stderr and "aggregate" in ran.stderr
    for words in ("Saved all 33 blocks", "planned", "spent", "Most drained", folder.name):
        assert words in ran.stdout
    assert command("collect", folder, "--out", "back").returncode == 0
    assert [path.stat().st_size for path in (tmp_path / "back").iterdir()] == [512_000] * 33


def test_json_has_the_promised_keys_and_is_the_saved_summary(command, tmp_path):
    summary = json.loads(command("run", GRID, "--sim", "--json", "--out", "run").stdout)
    plan = json.loads(command("plan", GRID, "--json").stdout)
    promised = [
        (summary, "format outcome runtime seed plan rounds energy_j violations trace_sha256"),
        (summary["energy_j"], "aggregation offload discovery election overhead retry"),
        (summary["phases"][0], "name receptions cpu_s"),
        (summary["nodes"][0], "id role state battery_j spent_j capacity_bytes stored_bytes"),
        (summary["blocks"][0], "id state bytes reference cause"),
        (plan, "planner nodes links feasible q walks aggregation_j lower_bound_j proven_optimal"),
        (plan, "offload offload_j total_j"),
        (plan["offload"][0], "block path bytes"),
    ]
    for table, keys in promised:
        assert table.keys() >= set(keys.split())
    assert summary == json.loads((tmp_path / "run" / "summary.json").read_text())
    assert summary["plan"].items() <= plan.items()


def test_one_seed_gives_one_trace_in_any_process(command):
    keys = ["field.nodes=20", "data.overflow=9kB", "node.storage=9kB", "radio.loss=0.1", "radio.jitter_s=0.1"]
    arguments = ["run", "--sim", "--json", *(f"--set={key}" for key in keys)]
    runs = [("4", "1"), ("4", "2"), ("4", "random"), ("5", "1")]
    outputs = [command(*arguments, "--seed", seed, PYTHONHASHSEED=hashes).stdout for seed, hashes in runs]
    *same, other = (json.loads(output)["trace_sha256"] for output in outputs)
    assert len(set(same)) == 1 and other not in same


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "absent.toml"], "absent.toml"),
        (["run", "--set", "radio.los=0.1"], "loss"),
        (["run", "--planner", "lp-wlak"], "lp-walk"),
        (["run", "--until", "ellect"], "elect"),
        (["run", "--broker", "http://localhost"], "mqtt://HOST:PORT"),
        (["run", "--sim", "--broker", "embedded"], "--sim"),
        (["run", GRID, "--planner", "linear"], "line"),
        (["run", GRID, "--out", GRID], "is a file"),
        (["collect", ".", "--out", "back"], "flash"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(command, tmp_path, arguments, words):
    ran = command(*arguments)
    assert (ran.returncode, ran.stdout, len(ran.stderr.splitlines())) == (2, "", 1)
    assert words in ran.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("listening", [False, True], ids=["refuses", "never answers"])
def test_an_unreachable_broker_is_exit_4(command, tmp_path, listening):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listening:
            port.listen()
        url = f"mqtt://127.0.0.1:{port.getsockname()[1]}"
        ran = command("run", GRID, "--broker", url, "--out", "run")
    assert ran.returncode == 4
    assert url in ran.stderr.splitlines()[-1] and "Traceback" not in ran.stderr
    assert not (tmp_path / "run").exists()


def test_an_earlier_run_is_replaced_only_when_asked(command, tmp_path):
    arguments = ["run", GRID, "--sim", "--out", "run"]
    command(*arguments)
    (tmp_path / "run" / "notes.txt").write_text("mine")
    before = (tmp_path / "run" / "summary.json").read_text()
    assert command(*arguments, "--seed", 2).returncode == 2
    assert (tmp_path / "run" / "summary.json").read_text() == before
    assert command(*arguments, "--seed", 2, "--force").returncode == 0
    assert json.loads((tmp_path / "run" / "summary.json").read_text())["seed"] == 2
    assert (tmp_path / "run" / "notes.txt").read_text() == "mine"


def test_collect_replaces_a_users_file_only_when_asked(command, tmp_path):
    command("run", GRID, "--sim", "--out", "run")
    (tmp_path / "B.bin").write_text("mine")
    assert command("collect", "run", "--out", ".").returncode == 2
    assert (tmp_path / "B.bin").read_text() == "mine"
    assert command("collect", "run", "--out", ".", "--force").returncode == 0
    assert (tmp_path / "B.bin").stat().st_size == 4000


@pytest.mark.parametrize("runtime", ["--sim", "--broker=embedded", "--broker=mosquitto"])
def test_ctrl_c_leaves_no_process_and_every_block(command, program, tmp_path, runtime):
    program("mosquitto")
    # Small frames make a run that is far from over when the signal comes.
    arguments = ["run", runtime, "--planner=lp-walk", "--set=radio.frame=102", "--out=run"]
    with subprocess.Popen(
        [sys.executable, "-m", "motewalk", *arguments],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        assert any("aggregate" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert process.returncode == 130 and "Traceback" not in rest
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
    assert len(json.loads(command("collect", "run", "--out", "back", "--json").stdout)["collected"]) == 33
