"""A whole run over a broker from one process: the medium, the coordinator and a host of all the agents."""

import asyncio
import secrets
from collections.abc import Callable, Sequence
from pathlib import Path

from motewalk.director import Director
from motewalk.errors import EnvironmentFailure
from motewalk.runtimes.brokers import open_broker
from motewalk.runtimes.coordinator_service import CoordinatorService
from motewalk.runtimes.host_service import build_host
from motewalk.runtimes.medium_service import MediumService
from motewalk.runtimes.placement import place_nodes
from motewalk.runtimes.settings import mission_config
from motewalk.world import World
from node_agent.mqtt.address import BrokerAddress
from node_agent.mqtt.connection import BrokerError
from node_agent.mqtt.service import Service, Uplink
from node_agent.mqtt.topics import Topics
from node_agent.node import Node

FIRST_CONTACT_S = 1.0


async def run_over_broker(
    world: World,
    director: Director,
    broker: str | BrokerAddress,
    flash_folder: Path,
    node_class: type[Node],
    until: str | None,
    on_uplink: Callable[[Uplink], None],
) -> None:
    scenario, roster = world.scenario, world.roster
    placement = place_nodes(roster, 1)
    async with open_broker(broker) as address:
        uplink = Uplink(address, Topics(secrets.token_hex(4)), scenario.mission.outage_s, FIRST_CONTACT_S)
        on_uplink(uplink)
        services: list[Service] = [
            MediumService(uplink, director, placement),
            CoordinatorService(uplink, mission_config(scenario, roster, False, until), placement),
        ]
        for name, addresses in placement.items():
            services.append(build_host(scenario, roster, uplink, name, addresses, flash_folder, node_class))
        try:
            await serve_together(services)
        except BrokerError as error:
            raise EnvironmentFailure(str(error)) from None


async def serve_together(services: Sequence[Service]) -> None:
    """Serve until the first one ends or any fails, then stop them all in good order."""
    tasks = [asyncio.create_task(service.serve()) for service in services]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for service in services:
            service.stop()
        outcomes = await asyncio.gather(*tasks, return_exceptions=True)
    for outcome in outcomes:
        if isinstance(outcome, BaseException):
            raise outcome
