"""The settings in a `Setup`: how the medium writes them, and how a host and the coordinator read them."""

import zlib
from dataclasses import dataclass
from typing import TypeVar

import msgspec

from coordinator.mission.config import MissionConfig
from motewalk.base.names import shown
from motewalk.inputs.control import under_control
from motewalk.inputs.user_code import UserCode
from node_agent.config import NodeConfig
from node_agent.energy import EnergyLedger
from node_agent.runtime.board import Board
from node_agent.runtime.mqtt.service import Refusal
from node_agent.store.flash import FlashFile

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class HostSettings:
    configs: list[NodeConfig]
    batteries_j: list[float]
    protocol: str = ""  # a user's. The host must have been given it too.
    mission: MissionConfig | None = None  # where any node may have to run the mission


@dataclass(frozen=True, slots=True)
class CoordinatorSettings:
    config: MissionConfig
    placement: dict[str, frozenset[int]]
    epoch: int  # the last one used


def write_settings(settings: HostSettings | CoordinatorSettings) -> bytes:
    """Compressed, since thousands of nodes are set up almost alike and a broker limits a message's size."""
    return zlib.compress(msgspec.msgpack.encode(settings), 1)


def read_settings(data: bytes, kind: type[T]) -> T:
    try:
        return msgspec.msgpack.decode(zlib.decompress(data), type=kind)
    except (zlib.error, msgspec.DecodeError) as error:
        raise Refusal(f"the medium seems to run another version of Motewalk: {error}") from None


def check_code(code: UserCode, flag: str, wanted: str) -> None:
    """A message only ever says which code is needed. A flag must name it."""
    wanted = wanted if ":" in wanted else ""
    if code.name(flag) != wanted:
        needs = f"needs --{flag} {shown(wanted)} here too" if wanted else f"has no --{flag}"
        raise Refusal(f"the medium's run {needs}")


def build_boards(code: UserCode, data: bytes, flash: FlashFile) -> list[Board]:
    """A host's boards, with the flash and the ledgers that they had when it last stopped."""
    settings = read_settings(data, HostSettings)
    check_code(code, "protocol", settings.protocol)
    for config in settings.configs[:1]:
        check_code(code, "codec", config.codec)
    if settings.mission:
        check_code(code, "planner", settings.mission.plan.planner)
    boot = under_control(code.boot(), settings.mission, code.planner_function())
    images, ledgers = flash.images(), flash.ledgers()
    boards = []
    for config, battery_j in zip(settings.configs, settings.batteries_j, strict=True):
        saved = ledgers.get(config.address) or EnergyLedger(battery_j)
        # A board takes the battery that it is built with as full, and a fault may have drained this one.
        boards.append(
            Board(config, images.get(config.address), EnergyLedger(battery_j, saved.by_purpose), boot)
        )
        boards[-1].ledger.battery_j = saved.battery_j
    return boards
