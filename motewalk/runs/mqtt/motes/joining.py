"""Whether a foreign mote can take part in a run, and what it is told of that run."""

from collections.abc import Sequence

from motewalk.base.errors import InputError
from motewalk.inputs.settings import full_range, link_timing
from motewalk.inputs.world import Mote, World
from motewalk.runs.mqtt.motes.messages import PROTOCOL_VERSION, Join, MeshTerms, Welcome
from motewalk.runs.mqtt.run_state import RunState
from node_agent.mesh.adverts import SLOT_ANSWERS
from node_agent.store.storage import FlashImage
from node_agent.wire import WireError

LEAST_TIMEOUT_S = 0.1


class LacksControl(InputError):
    """The mote knows only the back channel, and this run has none."""


def check_join(join: Join, name: str, world: World) -> None:
    if join.version != PROTOCOL_VERSION:
        raise WireError(f"it speaks version {join.version}, and this medium {PROTOCOL_VERSION}")
    if world.scenario.control.relays_orders and not join.by_radio:
        raise LacksControl(
            f'{name} cannot take part with mission.control = "radio": by its Join, it lacks the '
            "mesh (Advert, Fragment and Got) and the relaying of orders and reports. "
            'Use "wire", or teach the mote "By radio" in docs/protocol.md.'
        )
    if not join.many_blocks and any(mote.cuts for mote in world.roster.motes):
        raise InputError(
            f"by its Join, {name} knows only one block a node, and this data is cut into several "
            f"to fit a RAM of {world.roster.ram_bytes:,} bytes. Raise node.ram, or teach the mote "
            '"Many blocks" in docs/protocol.md.'
        )


def welcome_for(
    mote: Mote, state: RunState, session: int, first: FlashImage, spent_j: Sequence[float]
) -> Welcome:
    """`first` is what the mote is to fetch."""
    world, energy = state.world, state.world.radio.energy
    return Welcome(
        session,
        state.checkpoint.run,
        mote.capacity_bytes,
        first.state.own,
        world.roster.codec,
        float(mote.battery_j),
        tuple(spent_j),
        float(full_range(world)),
        energy.electronics_j_per_bit,
        energy.amplifier_j_per_bit_m2,
        max(LEAST_TIMEOUT_S, link_timing(world, False).timeout_s),
        len(mote.cuts) if first.pieces else 0,
        _mesh_terms(world) if world.scenario.control.relays_orders else None,
    )


def _mesh_terms(world: World) -> MeshTerms:
    radio, slot_s = world.scenario.radio, SLOT_ANSWERS * link_timing(world, False).answer_s
    return MeshTerms(radio.frame, radio.beacons, slot_s, float(world.scenario.mission.patience_s))
