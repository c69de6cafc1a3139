"""Sets up an agent host: with fresh flash, or with what it had when it last stopped."""

from collections.abc import Collection
from pathlib import Path

from motewalk.runtimes.settings import catalogue_of, first_flash, node_configs
from motewalk.scenario.schema import Scenario
from motewalk.world import Roster
from node_agent.board import Board
from node_agent.energy import EnergyLedger
from node_agent.flash import FlashFile
from node_agent.mqtt.host import Host
from node_agent.mqtt.service import Uplink
from node_agent.node import Node


def build_host(
    scenario: Scenario,
    roster: Roster,
    uplink: Uplink,
    name: str,
    addresses: Collection[int],
    flash_folder: Path,
    node_class: type[Node] = Node,
) -> Host:
    motes = [roster.motes[address - 1] for address in sorted(addresses)]
    flash = FlashFile(flash_folder / f"{name}.sqlite")
    if flash.blank:
        fresh = ((mote.address, first_flash(roster, mote)) for mote in motes)
        flash.provision(catalogue_of(roster, uplink.topics.run), fresh)
    images, ledgers = flash.images(), flash.ledgers()
    boards = [
        Board(
            config,
            images.get(mote.address),
            ledgers.get(mote.address) or EnergyLedger(mote.battery_j),
            node_class,
        )
        for mote, config in zip(motes, node_configs(scenario, roster, motes, False), strict=True)
    ]
    return Host(uplink, name, boards, flash)
