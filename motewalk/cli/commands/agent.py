from pathlib import Path
from typing import Annotated

import typer

from motewalk.cli import service_options as service
from motewalk.cli.options import Agent, Codec, Protocol


def command(
    host: Annotated[
        int, typer.Argument(metavar="HOST", envvar="MOTEWALK_HOST", min=1, help="This host's number.")
    ] = 1,
    flash: Annotated[
        Path, typer.Option(metavar="DIR", envvar="MOTEWALK_FLASH", help="Where the nodes' flash is kept.")
    ] = Path("flash"),
    agent: Agent = None,
    protocol: Protocol = None,
    codec: Codec = None,
    planner: Annotated[
        str | None,
        typer.Option(metavar="module:function", help="Your own planner, under radio control."),
    ] = None,
    broker: service.BrokerUrl = service.DEFAULT_BROKER,
    ca: service.Ca = None,
    cert: service.Cert = None,
    key: service.Key = None,
    name: service.Name = service.DEFAULT_NAME,
    wait: service.Wait = service.DEFAULT_WAIT_S,
    health: service.Health = None,
) -> None:
    """Serve as an agent host. The medium tells it which nodes it carries."""
    from motewalk.inputs.user_code import UserCode
    from motewalk.runs.host_assignment import host_name
    from motewalk.runs.mqtt.host_service import build_host
    from motewalk.runs.mqtt.launch.serving import begin_service, read_uplink, serve_alone
    from node_agent.runtime.mqtt.address import TlsFiles

    begin_service()
    uplink = read_uplink(broker, TlsFiles(ca, cert, key), name, wait)
    code = UserCode(agent, protocol, planner, codec)
    code.boot()  # a wrong name is refused before anyone waits
    code.planner_function()
    serve_alone(build_host(uplink, host_name(host), flash, code), health)
