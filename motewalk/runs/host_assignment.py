"""Which endpoint carries which nodes. An endpoint is an agent host, or a foreign mote with its one node."""

from typing import TYPE_CHECKING

from motewalk.base.errors import InputError
from motewalk.base.units import counted

if TYPE_CHECKING:  # a lone agent needs only its name
    from motewalk.inputs.world import Roster


def host_name(number: int) -> str:
    return f"host-{number}"


def mote_name(address: int) -> str:
    return f"mote-{address}"


def place_nodes(roster: "Roster", hosts: int) -> dict[str, frozenset[int]]:
    """Deal the agents round the hosts, so that each gets a like share of every kind."""
    addresses = [mote.address for mote in roster.motes if not mote.external]
    if hosts > max(1, len(addresses)):
        raise InputError(f"{counted(hosts, 'host')} are too many for {counted(len(addresses), 'agent')}.")
    return {host_name(number + 1): frozenset(addresses[number::hosts]) for number in range(hosts)}
