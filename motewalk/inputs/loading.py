"""A scenario and a user's code, put together as the world of a run."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from motewalk.inputs.fields import build_world
from motewalk.inputs.scenario import Scenario, load_scenario
from motewalk.inputs.scenario.schema import DataSection
from motewalk.inputs.user_code import Given, UserCode, built_in
from motewalk.inputs.world import World


def load_world(
    path: Path | None, overrides: Sequence[str], seed: int | None, planner: Given, code: UserCode
) -> World:
    return world_with(load_scenario(path, overrides, seed=seed, planner=built_in(planner)), code)


def world_with(scenario: Scenario, code: UserCode) -> World:
    if scenario.is_radio_off:  # so there is no mesh
        scenario = replace(scenario, mission=replace(scenario.mission, control="wire"))
    if code.protocol:  # it has no blocks, and each node's storage is its flash
        scenario = replace(scenario, data=DataSection(nodes=()))
    if code.codec and scenario.data.files:  # it is the only codec that the nodes have
        scenario = replace(scenario, data=replace(scenario.data, codec="prefix"))
    world = build_world(scenario)
    roster = replace(world.roster, codec=code.name("codec")) if code.codec else world.roster
    return replace(world, roster=roster, code=code)
