import sys
from pathlib import Path
from typing import Annotated

import typer

from motewalk.cli.options import (
    Agent,
    AsJson,
    Codec,
    Duration,
    Overrides,
    Planner,
    Protocol,
    ScenarioPath,
    Seed,
)
from motewalk.cli.output import print_result
from motewalk.cli.service_options import DEFAULT_WAIT_S, AnyBroker, Ca, Cert, Clock, Key, Until


def command(
    scenario: ScenarioPath = None,
    sim: Annotated[bool, typer.Option("--sim", help="Simulate in virtual time, with no broker.")] = False,
    broker: AnyBroker = None,
    ca: Ca = None,
    cert: Cert = None,
    key: Key = None,
    name: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="The run's name in the broker's topics. Default: random."),
    ] = None,
    hosts: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Run the agents in N processes of their own.")
    ] = None,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", min=1, help="How long to wait at the start for foreign motes.")
    ] = DEFAULT_WAIT_S,
    planner: Planner = None,
    seed: Seed = None,
    overrides: Overrides = None,
    until: Until = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run's folder. Default: a new one in runs/.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier run in DIR.")] = False,
    agent: Agent = None,
    protocol: Protocol = None,
    duration: Duration = None,
    codec: Codec = None,
    clock: Clock = None,
    as_json: AsJson = False,
) -> None:
    """Run a mission: shrink a field's overflow data and find it a home.

    Exit status: 0 all stored, 1 some stranded or lost, 2 bad input, 3 a rule was broken or your code raised
    an exception, 4 the environment failed.
    """
    from motewalk.analysis.summary import exit_status
    from motewalk.base.interrupts import interrupt_on_sigterm
    from motewalk.cli.progress import PhaseDisplay
    from motewalk.inputs.loading import load_world
    from motewalk.inputs.user_code import read_user_code
    from motewalk.runs.run import RunOptions, run_brokered, run_simulated
    from motewalk.views.terminal import describe_run_text
    from node_agent.runtime.mqtt.address import TlsFiles

    interrupt_on_sigterm()
    code = read_user_code(agent, protocol, duration, planner, codec)
    world = load_world(scenario, overrides or (), seed, planner, code)
    display = PhaseDisplay()
    options = RunOptions(
        broker, hosts, until, out, force, display, TlsFiles(ca, cert, key), name, wait, clock
    )
    try:
        with display:
            if sim:
                folder, summary = run_simulated(world, options)
            else:
                from node_agent.runtime.mqtt.loops import run_loop

                folder, summary = run_loop(run_brokered(world, options))
    except KeyboardInterrupt:
        kept = f" `motewalk collect` can read what the nodes held, from {display.folder}"
        print(f"\nInterrupted.{kept if display.folder else ''}", file=sys.stderr)
        raise
    print_result(as_json, summary, ["", *describe_run_text(summary, folder.path, code.name("codec"))])
    raise typer.Exit(exit_status(summary))
