"""Which host carries which nodes. Every service works it out alike, from the roster."""

from motewalk.world import Roster


def host_name(number: int) -> str:
    return f"host-{number}"


def place_nodes(roster: Roster, hosts: int) -> dict[str, frozenset[int]]:
    """Deal the nodes round the hosts, so that each gets a like share of every kind."""
    addresses = [mote.address for mote in roster.motes]
    return {host_name(number + 1): frozenset(addresses[number::hosts]) for number in range(hosts)}
