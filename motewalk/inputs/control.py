"""What runs on a board under each kind of control."""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

from coordinator.mission.config import MissionConfig
from node_agent.config import NodeConfig
from node_agent.energy import EnergyLedger
from node_agent.firmware import Boot, Firmware
from node_agent.node import Node
from node_agent.storage import FlashImage

Around = Callable[[Node], Firmware]


def under_control(
    boot: Boot, seated: MissionConfig | None = None, planner: Callable[..., Any] | None = None
) -> Boot:
    """Without a back channel, the node or its variant gets its orders from what is built around it.

    `seated` is the mission that any node may have to run, where orders travel by radio.
    """
    if seated is None:
        return partial(_boot, boot, _distributed)
    from coordinator.seat.node import RadioNode  # the planners are slow to import, and other hosts need none

    return partial(_boot, boot, partial(RadioNode, mission=seated, planner=planner))


def _distributed(node: Node) -> Firmware:
    from node_agent.distributed.node import DistributedNode  # an agent on a back channel starts without it

    return DistributedNode(node)


def _boot(
    boot: Boot, around: Around, config: NodeConfig, image: FlashImage, ledger: EnergyLedger
) -> Firmware:
    node = boot(config, image, ledger)
    return node if config.mesh.control == "wire" else around(cast(Node, node))
