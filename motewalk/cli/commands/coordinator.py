from motewalk.cli import service_options as service
from motewalk.cli.options import OwnPlanner


def command(
    planner: OwnPlanner = None,
    broker: service.BrokerUrl = service.DEFAULT_BROKER,
    ca: service.Ca = None,
    cert: service.Cert = None,
    key: service.Key = None,
    name: service.Name = service.DEFAULT_NAME,
    wait: service.Wait = service.DEFAULT_WAIT_S,
    health: service.Health = None,
) -> None:
    """Serve as the coordinator. It reads no scenario and keeps nothing on disk."""
    from motewalk.runs.mqtt.launch.serving import begin_service, read_uplink, serve_alone
    from node_agent.runtime.mqtt.address import TlsFiles

    begin_service()
    uplink = read_uplink(broker, TlsFiles(ca, cert, key), name, wait)

    from motewalk.inputs.user_code import read_user_code
    from motewalk.runs.mqtt.coordinator_service import CoordinatorService

    serve_alone(CoordinatorService(uplink, read_user_code(planner=planner)), health)
