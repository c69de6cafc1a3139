"""What a worker does with a cell. Nothing here depends on the machine or the clock."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from statistics import fmean
from typing import Any

from motewalk.base.errors import InputError
from motewalk.inputs.user_code import NO_CODE
from motewalk.studies.sweep.grid import Cell
from motewalk.studies.sweep.user_modules import modules_noted
from motewalk.views.csv_files import energy_columns
from node_agent.energy import PURPOSES
from node_agent.runtime.blame import exits_as_errors

MODULES = "modules"  # in a result, beside its measures
PLAN_MEASURES = {
    "q": "Aggregators needed, q",
    "walks": "Walks",
    "aggregators": "Aggregators",
    "planned_aggregation_j": "Planned energy of the walks (J)",
    "planned_offload_j": "Planned energy of offloading (J)",
    "planned_total_j": "Planned energy (J)",
    "lower_bound_j": "Lower bound on the walks (J)",
    "total_bound_j": "Lower bound on the plan (J)",
    "feasible": "Share of plans in which all fits",
    "proven_optimal": "Share of plans proven optimal",
}
SENSING_MEASURES = {
    "yield": "Share of the sensed data collected",
    "dropped_bytes": "Dropped for lack of room (bytes)",
    "lost_bytes": "Lost to faults (bytes)",
    "first_drop_s": "Until the first drop (s)",
    "longest_interval_s": "Longest interval between visits that drops nothing (s)",
    "least_storage_bytes": "Least flash that drops nothing (bytes)",
}
RUN_MEASURES = {
    "saved_share": "Share of the data saved",
    "stored_blocks": "Blocks stored",
    "stranded_blocks": "Blocks stranded",
    "lost_blocks": "Blocks lost",
    "spent_j": "Energy spent (J)",
    **{f"{purpose}_j": f"Energy spent on {purpose} (J)" for purpose in PURPOSES},
    "most_spent_j": "Most that one node spent (J)",
    "most_at_risk_bytes": "Most data at risk on one node (bytes)",
    "rounds": "Rounds",
    "duration_s": "Simulated time (s)",
    "violations": "Violations",
    "frames": "Frames sent",
    "delivered_share": "Share of the frames delivered",
    "collisions": "Collisions",
    "retries": "Frames sent again",
    "latency_s": "Mean latency of a transfer (s)",
    "hops": "Mean hops of a transfer",
    "least_left_j": "Least that a battery has left (J)",
    "lifetime_s": "Until the first node dies (s)",
    "duty_cycle": "Mean duty cycle",
    **SENSING_MEASURES,
}


def measures_of(plan_only: bool) -> dict[str, str]:
    """The columns that hold numbers, each with the label for its plot."""
    return PLAN_MEASURES if plan_only else RUN_MEASURES | PLAN_MEASURES


def measure(cell: Cell) -> dict[str, Any]:
    if cell.code == NO_CODE:
        return _measures(cell)
    with modules_noted(cell.code) as modules, exits_as_errors():
        result = _measures(cell)
    return result | {MODULES: modules}


def _measures(cell: Cell) -> dict[str, Any]:
    from motewalk.analysis.plans import plan_json, plan_world
    from motewalk.inputs.loading import world_with
    from motewalk.runs.preflight import check_run_options
    from motewalk.runs.run import simulate

    if isinstance(cell.portable_scenario, str):
        raise InputError(cell.portable_scenario)
    with cell.portable_scenario.unpacked() as scenario:
        world = world_with(replace(scenario, seed=cell.seed), cell.code)
        if cell.plan_only:
            return _of_plan(plan_json(plan_world(world), [mote.name for mote in world.roster.motes]))
        if scenario.field.external:
            raise InputError("[field] external names foreign motes, which a simulation cannot reach")
        check_run_options(world, None)
        summary = simulate(world, advice=False).summary
    return (
        _of_run(summary)
        | _of_sensing(summary["sensing"])
        | (_of_plan(summary["plan"]) if summary["plan"] else {})
    )


def _of_plan(plan: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "q": plan["q"],
        **{key: len(plan[key]) for key in ("walks", "aggregators")},
        **{f"planned_{key}": plan[key] for key in ("aggregation_j", "offload_j", "total_j")},
        **{key: plan[key] for key in ("lower_bound_j", "total_bound_j")},
        **{key: int(plan[key]) for key in ("feasible", "proven_optimal")},
    }


def _of_sensing(sensing: Mapping[str, Any] | None) -> dict[str, Any]:
    if not sensing:
        return {}
    blocks = {"stored_blocks": sensing["collected_blocks"], "lost_blocks": sensing["lost_blocks"]}
    known = {key: sensing[key] for key in SENSING_MEASURES if sensing[key] is not None}
    return known | blocks | {"saved_share": sensing["yield"]}


def _of_run(summary: Mapping[str, Any]) -> dict[str, Any]:
    blocks, nodes, network = summary["blocks"], summary["nodes"], summary["network"]
    lifetimes_s, duties = (
        [node[key] for node in nodes if node[key] is not None] for key in ("lifetime_s", "duty_cycle")
    )
    states = Counter(block["state"] for block in blocks)
    size = sum(block["original_bytes"] for block in blocks)
    saved = sum(block["original_bytes"] for block in blocks if block["state"] == "stored")
    return {
        **{key: summary[key] for key in ("outcome", "rounds", "duration_s", "trace_sha256")},
        "saved_share": saved / size if size else 1.0,
        **{f"{state}_blocks": states[state] for state in ("stored", "stranded", "lost")},
        "spent_j": sum(summary["energy_j"].values()),
        **energy_columns(summary["energy_j"]),
        **{f"most_{key}": max(node[key] for node in nodes) for key in ("spent_j", "at_risk_bytes")},
        "violations": len(summary["violations"]),
        **{key: network[key] for key in ("frames", "collisions", "retries")},
        **({"delivered_share": network["delivered"] / network["frames"]} if network["frames"] else {}),
        **{key: network[key]["mean"] for key in ("latency_s", "hops") if network["transfers"]},
        "least_left_j": min(node["left_j"] for node in nodes),
        **({"lifetime_s": min(lifetimes_s)} if lifetimes_s else {}),
        **({"duty_cycle": fmean(duties)} if duties else {}),
    }
