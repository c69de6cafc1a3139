"""Sets up an agent host. It learns its nodes from the medium, and so needs no scenario."""

from functools import partial
from pathlib import Path

from coordinator.mission.events import EVENTS
from coordinator.model import BadPlan
from motewalk.inputs.user_code import UserCode
from motewalk.runs.mqtt.service_settings import build_boards
from node_agent.runtime.mqtt.host import Host
from node_agent.runtime.mqtt.service import Uplink
from node_agent.runtime.notes import NOTES
from node_agent.wire import Family


class MissionHost(Host):
    """One of its nodes may run the mission."""

    records = Family({**NOTES.by_kind, **EVENTS.by_kind})
    refusals = (BadPlan,)


def build_host(uplink: Uplink, name: str, flash_folder: Path, code: UserCode) -> Host:
    return MissionHost(uplink, name, flash_folder / f"{name}.sqlite", partial(build_boards, code))
