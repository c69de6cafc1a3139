import socket
from importlib.metadata import version

import pytest

HEAVY = {"amqtt", "distributed", "jinja2", "matplotlib", "networkx", "numpy", "ortools", "scipy"}


def imported_by(finished):
    lines = [line for line in finished.stderr.splitlines() if line.startswith("import time:")]
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"]])
def test_help_loads_no_solver_and_no_plotting(command, arguments):
    finished = command(*arguments, PYTHONPROFILEIMPORTTIME="1")
    assert finished.returncode == 0 and "..." not in finished.stdout.partition("Commands:")[2]
    assert imported_by(finished) & {"typer", *HEAVY} == {"typer"}


def test_a_lone_agent_loads_no_solver_and_no_plotting(command):
    with socket.socket() as deaf:  # bound and not listening, so the agent is refused at once
        deaf.bind(("127.0.0.1", 0))
        broker = f"mqtt://127.0.0.1:{deaf.getsockname()[1]}"
        finished = command("agent", "--broker", broker, "--wait", 0, PYTHONPROFILEIMPORTTIME="1")
    assert finished.returncode == 4
    assert imported_by(finished) & {"aiomqtt", *HEAVY} == {"aiomqtt"}


def test_version(command):
    assert command("--version").stdout == f"motewalk {version('motewalk')}\n"
