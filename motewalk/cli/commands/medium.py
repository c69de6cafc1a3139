import sys
from pathlib import Path
from typing import Annotated

import typer

from motewalk.cli import service_options as service
from motewalk.cli.options import AsJson, Codec, Duration, Overrides, Planner, Protocol, Seed
from motewalk.cli.output import print_result


def command(
    out: Annotated[
        Path,
        typer.Option(
            metavar="DIR", envvar="MOTEWALK_OUT", help="The run's folder. An unfinished run in it goes on."
        ),
    ],
    scenario: Annotated[
        Path | None,
        typer.Argument(metavar="SCENARIO", envvar="MOTEWALK_SCENARIO", help="Default: the paper's setting."),
    ] = None,
    hosts: Annotated[
        int, typer.Option(metavar="N", envvar="MOTEWALK_HOSTS", min=1, help="How many agent hosts there are.")
    ] = 1,
    workers: Annotated[
        int,
        typer.Option(
            metavar="N",
            envvar="MOTEWALK_WORKERS",
            min=1,
            help="Split the carrying of frames over N processes.",
        ),
    ] = 1,
    planner: Planner = None,
    seed: Seed = None,
    overrides: Overrides = None,
    until: service.Until = None,
    protocol: Protocol = None,
    duration: Duration = None,
    codec: Codec = None,
    clock: service.Clock = None,
    broker: service.BrokerUrl = service.DEFAULT_BROKER,
    ca: service.Ca = None,
    cert: service.Cert = None,
    key: service.Key = None,
    name: service.Name = service.DEFAULT_NAME,
    wait: service.Wait = service.DEFAULT_WAIT_S,
    health: service.Health = None,
    as_json: AsJson = False,
) -> None:
    """Serve as the radio medium, which reads the scenario and writes the run's folder.

    Its exit status is the run's, as for `motewalk run`.
    """
    from motewalk.cli import INTERRUPTED
    from motewalk.runs.mqtt.launch.serving import begin_service, read_uplink
    from node_agent.runtime.mqtt.address import TlsFiles

    begin_service(on_signal=lambda: sys.exit(INTERRUPTED))
    uplink = read_uplink(broker, TlsFiles(ca, cert, key), name, wait)

    from motewalk.analysis.summary import exit_status
    from motewalk.inputs.loading import load_world
    from motewalk.inputs.user_code import read_user_code
    from motewalk.runs.mqtt.launch.standalone import serve_medium
    from motewalk.views.terminal import describe_run_text

    code = read_user_code(None, protocol, duration, planner, codec)
    world = load_world(scenario, overrides or (), seed, planner, code)
    summary = serve_medium(world, uplink, out, hosts, workers, until, health, clock)
    if summary is None:
        print(f"Interrupted. The same command goes on with the run in {out}", file=sys.stderr)
        raise typer.Exit(INTERRUPTED)
    print_result(as_json, summary, describe_run_text(summary, out, code.name("codec")))
    raise typer.Exit(exit_status(summary))
