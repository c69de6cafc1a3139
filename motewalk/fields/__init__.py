"""Building a `World` from a scenario. The same scenario gives the same world in every process."""

from motewalk.fields.inventory import take_inventory
from motewalk.fields.roster import roster_of
from motewalk.fields.topology import topology_of
from motewalk.scenario.schema import Scenario
from motewalk.world import Roster, World

__all__ = ["build_roster", "build_world"]


def build_roster(scenario: Scenario) -> Roster:
    """The motes and their blocks, without the cost of the topology."""
    warnings: list[str] = []
    return roster_of(scenario, take_inventory(scenario, warnings), warnings)


def build_world(scenario: Scenario) -> World:
    warnings: list[str] = []
    inventory = take_inventory(scenario, warnings)
    roster = roster_of(scenario, inventory, warnings)
    links, positions_m = topology_of(scenario, inventory, warnings)
    return World(scenario, roster, links, positions_m, tuple(warnings))
