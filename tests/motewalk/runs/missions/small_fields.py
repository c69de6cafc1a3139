"""Small fields, run in memory."""

from dataclasses import replace

from motewalk.inputs.fields import build_world
from motewalk.inputs.scenario import load_scenario
from motewalk.inputs.scenario.schema import Fault
from motewalk.runs.run import simulate
from node_agent.node import Node

# Three data nodes and three holders in a line, each in range of the next alone.
LINE = "1,0,0,0,8000 2,150,0,0,8000 3,300,0,0,8000 4,450,0,8000,0 5,600,0,8000,0 6,750,0,8000,0"


def world_of(folder, motes, faults=(), settings=()):
    """`motes` are `id,x,y,storage,overflow` and optionally a battery."""
    rows = (",".join([*mote.split(","), "100"][:6]) for mote in motes.split())
    table = folder / "motes.csv"
    table.write_text("\n".join(["id,x,y,storage,overflow,battery_j", *rows]), encoding="utf-8")
    scenario = load_scenario(None, ["plan.planner=lp-walk", *settings])
    placed = replace(scenario, field=replace(scenario.field, positions=table), faults=tuple(faults))
    return build_world(placed)


def run_field(folder, motes, faults=(), settings=(), agent=None, advice=False):
    return simulate(world_of(folder, motes, faults, settings), agent, advice=advice)


def flaps(node, period_s, down_s, count=60):
    return [Fault("crash", node, after_s=period_s * (turn + 0.4), for_s=down_s) for turn in range(count)]


def refusing_writes(*addresses):
    class WornOut(Node):
        def keep(self, label, start, data):
            return self.address not in addresses and super().keep(label, start, data)

    return WornOut
