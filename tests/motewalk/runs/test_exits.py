"""Users' code that tries to end the program, or never lets time pass."""

import subprocess
import sys

import pytest

import motewalk
from node_agent.protocol import Protocol

CODE = """\
import sys

from node_agent.node import Node
from node_agent.protocol import Protocol


def leave(*arguments):
    sys.exit()


class Ticking(Protocol):
    def on_boot(self):
        self.set_timer(0.5)

    def on_timer(self, name):
        self.send(b"x")


InInit = type("InInit", (Ticking,), {"__init__": leave})
InTimer = type("InTimer", (Ticking,), {"on_timer": leave})
InMessage = type("InMessage", (Ticking,), {"on_message": leave})
InCheck = type("InCheck", (Ticking,), {"check": staticmethod(leave)})
AgentInit = type("AgentInit", (Node,), {"__init__": leave})
AgentFrame = type("AgentFrame", (Node,), {"on_frame": leave})
Codec = type("Codec", (), {"encode": leave, "decode": leave})
"""
FIELD = "[field]\nnodes = 4\nside_m = 50\n[data]\nnodes = 3\noverflow = 1000\n[node]\nstorage = 2500\n"
TIMER, INIT, MESSAGE, CHECK = (
    f"--protocol quits:In{where} --for 1" for where in ("Timer", "Init", "Message", "Check")
)
SLOW = [
    *(f"run --sim {code}" for code in (INIT, MESSAGE, CHECK, "--codec quits:Codec")),
    *(f"run --sim --agent quits:Agent{where}" for where in ("Init", "Frame")),
    *(f"run {mode} {TIMER}" for mode in ("", "--clock virtual", "--hosts 1", "--hosts 1 --clock virtual")),
    *(f"run {mode} --agent quits:AgentInit" for mode in ("", "--hosts 1")),
    *(f"run {mode} --planner quits:leave" for mode in ("--sim", "", "--hosts 1")),
    f"run {CHECK}",
    "run --codec quits:Codec",
    "plan --planner quits:leave",
    *(f"sweep --seeds 1 {code}" for code in (TIMER, CHECK, "--plan-only --planner quits:leave")),
    *(f"fuzz --seeds 1 {code}" for code in (TIMER, CHECK, "--agent quits:AgentInit")),
]


def command(folder, words):
    (folder / "field.toml").write_text(FIELD)
    name, *options = words.split()
    line = [sys.executable, "-m", "motewalk", name, "field.toml", *options]
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True, timeout=120)
    return done.returncode, " ".join((done.stdout + done.stderr).split())


@pytest.mark.parametrize(
    "words", [f"run --sim {TIMER}", *(pytest.param(one, marks=pytest.mark.slow) for one in SLOW)]
)
def test_an_exit_ends_with_status_3_and_says_where(tmp_path, words):
    (tmp_path / "quits.py").write_text(CODE)
    status, output = command(tmp_path, words)
    assert status == 3, output
    assert "tried to end the program" in output and "quits.py, line 8" in output
    assert "Raised in node" in output or "InTimer" not in words


@pytest.mark.parametrize("call", ["exit(0)", "import argparse; argparse.ArgumentParser().parse_args(['-x'])"])
def test_an_exit_at_import(tmp_path, call):
    (tmp_path / "quits.py").write_text(f"\n{call}\n")
    status, output = command(tmp_path, f"run --sim {TIMER}")
    assert status == 3 and "quits.py, line 2" in output


def spinning(delay_s, times):
    class Spinning(Protocol):
        count = 0

        def on_boot(self):
            self.set_timer(0)

        def on_timer(self, name):
            self.count += 1
            self.set_timer(delay_s if self.count % times else 0.4, "tick" if name == "tock" else "tock")

    return Spinning


@pytest.mark.parametrize("delay_s", [0, 1e-300])
def test_timers_with_no_delay_must_come_to_an_end(tmp_path, delay_s):
    def run(times):
        options = {"sim": True, "out": tmp_path / str(times), "overrides": {"field.nodes": 1}}
        return motewalk.run(protocol=spinning(delay_s, times), duration=1, **options)

    run(5_000)
    with pytest.raises(RuntimeError, match="10,000 timers in a row with no delay"):
        run(10**9)


@pytest.mark.parametrize("every", ["1e-320", "1e-300", "1e-12"])
def test_a_vanishing_period_is_refused(tmp_path, every):
    with pytest.raises(motewalk.InputError, match=r"Raise sensing\.every") as refusal:
        motewalk.run(sim=True, out=tmp_path / "run", overrides={"sensing.every": float(every)})
    assert len(str(refusal.value)) < 200
