"""What each kind of control refuses to run, and what it runs on a board."""

from collections.abc import Callable
from typing import Any, cast

from coordinator.mission.config import MissionConfig
from motewalk.base.errors import InputError
from motewalk.inputs.scenario.schema import CONTROLS, PlanSection
from motewalk.inputs.world import World
from node_agent.config import NodeConfig
from node_agent.energy import EnergyLedger
from node_agent.node import Node
from node_agent.runtime.firmware import Boot, Firmware
from node_agent.store.storage import FlashImage

NEED_BACK_CHANNEL = {
    "coordinator-crash": "there is no coordinator service",
    "control-loss": "there is no back channel",
}


def check_control(world: World) -> None:
    scenario = world.scenario
    if not scenario.control.has_mesh:
        return
    setting = f'mission.control = "{scenario.mission.control}"'
    if world.code.protocol:
        raise InputError(f"a --protocol takes the place of the mission, so {setting} has no effect.")
    for number, fault in enumerate(scenario.faults, 1):
        if why := NEED_BACK_CHANNEL.get(fault.kind):
            raise InputError(
                f"fault {number} is a {fault.kind}, and with {setting} {why}. Use a crash or a loss."
            )
    if not scenario.control.plans:
        _check_no_planner(world, setting)
    elif all(mote.external for mote in world.roster.motes):
        raise InputError(f"with {setting} a node must plan, and every node is a foreign mote, which cannot.")


def needs_pairs(who: str) -> InputError:
    return InputError(
        f'data.references = "nearest" needs the built-in planning by pairs, which {who} does without. '
        "Leave out one of the two."
    )


def _check_no_planner(world: World, setting: str) -> None:
    if world.scenario.field.external:
        raise InputError(
            f"[field] external names foreign motes, which need orders, and with {setting} there are none. "
            "They lack the mesh and the distributed algorithm."
        )
    if world.nearest:
        raise needs_pairs(setting)
    plan, usual = world.scenario.plan, PlanSection()
    if (
        world.code.planner
        or plan.planner not in (usual.planner, "lp-walk")
        or plan.objective != usual.objective
    ):
        raise InputError(
            f"with {setting} no planner runs: the nodes find the LP-Walk and the cheapest "
            "offloading. Leave out the planner and plan.objective."
        )


def under_control(
    boot: Boot, mission: MissionConfig | None = None, planner: Callable[..., Any] | None = None
) -> Boot:
    """Without a back channel, the node or its variant gets its orders from what is built around it.

    `mission` is given where any node may have to run it. The imports are late because they are slow.
    """

    def boot_in_mesh(config: NodeConfig, image: FlashImage, ledger: EnergyLedger) -> Firmware:
        node = boot(config, image, ledger)
        if not CONTROLS[config.mesh.control].has_mesh:
            return node
        if mission:
            from coordinator.on_mote.node import RadioNode

            return RadioNode(cast(Node, node), mission, planner)
        from node_agent.mesh.distributed.node import DistributedNode

        return DistributedNode(cast(Node, node))

    return boot_in_mesh
