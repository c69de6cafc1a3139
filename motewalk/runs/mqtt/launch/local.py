"""A whole run over a broker on one machine. The medium is in this process, and so by default is the rest."""

from collections.abc import Callable

from motewalk.inputs.settings import first_flash
from motewalk.runs.mqtt.coordinator_service import CoordinatorService
from motewalk.runs.mqtt.host_service import build_host
from motewalk.runs.mqtt.launch.brokers import first_contact_s, open_broker
from motewalk.runs.mqtt.launch.children import Child
from motewalk.runs.mqtt.launch.reaper import Reaper
from motewalk.runs.mqtt.launch.serving import Servable, failures_explained, serve_together
from motewalk.runs.mqtt.medium.service import MediumService
from motewalk.runs.mqtt.run_state import RunState
from node_agent.runtime.mqtt.access import check_access
from node_agent.runtime.mqtt.address import BrokerAddress
from node_agent.runtime.mqtt.client import Client
from node_agent.runtime.mqtt.service import Uplink
from node_agent.runtime.mqtt.topics import COORDINATOR, Topics


async def run_over_broker(
    state: RunState,
    broker: str | BrokerAddress,
    topics: Topics,
    wait_s: float,
    in_children: bool,
    on_uplink: Callable[[Uplink], None],
) -> None:
    provision_hosts(state)
    async with open_broker(broker) as address:
        uplink = Uplink(address, topics, first_contact_s(broker), wait_s)
        if isinstance(broker, BrokerAddress):
            with failures_explained():
                await check_access(address, _topics_of(state, topics), reading=True)
        on_uplink(uplink)
        with Reaper() as reaper:
            others = _children(state, uplink, reaper) if in_children else in_process(state, uplink)
            await serve_together([MediumService(uplink, state), *others])


def _topics_of(state: RunState, topics: Topics) -> list[str]:
    """Those that the run's one user must both write and read."""
    coordinated = state.world.has_coordinator
    streams = [*state.hosts, *[COORDINATOR] * coordinated]
    controlled = [*state.hosts, *state.motes] if coordinated and not state.checkpoint.virtual else []
    return [
        *(topic(name) for name in streams for topic in (topics.tx, topics.rx)),
        *(topic(name) for name in controlled for topic in (topics.order, topics.report)),
    ]


def provision_hosts(state: RunState) -> None:
    """Write the hosts' first flash, which spares the broker their blocks."""
    roster = state.world.roster
    for name, nodes in state.hosts.items():
        images = {node: first_flash(roster, roster.motes[node - 1]) for node in sorted(nodes)}
        state.folder.write_flash(name, state.catalogue, images)


def in_process(state: RunState, uplink: Uplink) -> list[Servable]:
    code = state.world.code
    clients: list[Client] = [CoordinatorService(uplink, code)] if state.world.has_coordinator else []
    clients += [build_host(uplink, name, state.folder.flash, code) for name in state.hosts]
    for client in clients:
        client.shares_process = True
    return list(clients)


def _children(state: RunState, uplink: Uplink, reaper: Reaper) -> list[Servable]:
    code = state.world.code
    shared = [f"--flash={state.folder.flash.resolve()}", *code.flags("agent", "protocol", "codec")]
    shared += [] if state.world.has_coordinator else code.flags("planner")
    commands = {name: ["agent", str(number), *shared] for number, name in enumerate(state.hosts, 1)}
    if state.world.has_coordinator:
        commands[COORDINATOR] = ["coordinator", *code.flags("planner")]
    waits = f"--wait={uplink.wait_s}"
    logs = state.folder.services
    return [Child(name, [*arguments, waits], uplink, logs, reaper) for name, arguments in commands.items()]
