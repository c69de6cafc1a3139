"""A plan and a run's summary in words, for the terminal."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from coordinator.mission.events import NOTICES
from motewalk.analysis.history import ORDERLY_ENDS
from motewalk.base.names import printable, shown, some_of
from motewalk.base.units import counted, energy_text, size_text, time_text
from motewalk.views.radio_text import radio_sentences
from motewalk.views.sensing_text import sensing_sentences
from node_agent.energy import MOTE_PURPOSES

Json = Mapping[str, Any]
PURPOSE_TEXT = {
    "aggregation": "tokens along the walks",
    "offload": "blocks to their holders",
    "discovery": "beacons",
    "election": "bids",
    "overhead": "headers, acknowledgements, receipts",
    "retry": "frames sent again or heard in vain",
    "protocol": "your protocol's data",
    "control": "coordination over the radio",
    "idle": "listening and sleeping",
    "flash": "erasing and writing",
    "cpu": "handling frames",
}
MOST_LINES = 8


def describe_plan_text(plan: Json, walks_only: bool) -> Iterator[str]:
    fits = "All data fits." if plan["feasible"] else f"No room or battery for {some_of(plan['stranded'])}."
    yield f"{counted(plan['nodes'], 'node')}, {counted(plan['links'], 'link')}. {fits}"
    if plan["walks"]:
        shrunk, walks = counted(len(plan["aggregators"]), "block"), counted(len(plan["walks"]), "walk")
        yield f"{plan['planner']} shrinks {shrunk} (q = {plan['q']}) along {walks}:"
    else:
        yield "No block is shrunk."
    for walk in plan["walks"][:MOST_LINES]:
        hops = walk if len(walk) <= 16 else [*walk[:10], "...", *walk[-4:]]
        yield f"  {' > '.join(map(printable, hops))}  ({counted(len(walk) - 1, 'hop')})"
    if len(plan["walks"]) > MOST_LINES:
        yield f"  and {len(plan['walks']) - MOST_LINES:,} more, which --json lists"
    bound = f"no walks cost less than {energy_text(plan['lower_bound_j'])}" if plan["lower_bound_j"] else ""
    yield f"\n  aggregation {energy_text(plan['aggregation_j']):>12}  {bound}".rstrip()
    if not walks_only:
        moves = counted(len(plan["offload"]), "move")
        yield f"  offload     {energy_text(plan['offload_j']):>12}  in {moves}"
        is_shown = total_bound_j(plan) and not counts_retries(plan)
        bound = f"no plan costs less than {energy_text(plan['total_bound_j'])}" if is_shown else ""
        yield f"  total       {energy_text(plan['total_j']):>12}  {bound}".rstrip()
    if plan["proven_optimal"]:
        what = "the total" if plan["planner"] == "joint" else "aggregation"
        yield f"\nProven optimal for {what}{', with the expected retries' * counts_retries(plan)}."


def total_bound_j(plan: Json) -> float:
    """0 where it says less than the bound on the walks alone, as it may on lossy links."""
    bound_j: float = plan["total_bound_j"]
    return bound_j if bound_j * (1 + 1e-6) >= plan["lower_bound_j"] else 0.0


def counts_retries(plan: Json) -> bool:
    """Whether the whole plan is proven best by expected energy, which its joules and bound leave out."""
    is_proven = plan["proven_optimal"] and plan["planner"] == "joint"
    return bool(is_proven and 0 < plan["total_bound_j"] * (1 + 1e-3) < plan["total_j"])


def percent_text(share: float) -> str:
    """It never rounds to none or to all."""
    if 0 < share < 0.01:
        return "under 0.01%" if share < 1e-4 else f"{share:.2%}"
    return "100%" if share == 1 else f"{min(share, 0.999) if share < 1 else share:.1%}"


def describe_run_text(summary: Json, folder: Path, codec: str = "") -> Iterator[str]:
    """`codec` names the user's, if the run had one."""
    yield from _outcome(summary)
    yield ""
    yield from _energy(summary)
    yield network_text(summary["network"])
    drained, share = most_drained(summary)
    if drained["spent_j"]:
        who = shown(drained["id"]) + ("" if summary["protocol"] else f" ({drained['role']})")
        spent = energy_text(drained["spent_j"])
        yield f"Most drained: node {who} spent {spent}, {share} of its battery."
    yield from radio_sentences(summary)
    yield from _risk(summary)
    if summary["rounds"] > 1:
        yield f"It took {summary['rounds']} rounds; the planned figures are the first one's. On the way:"
        yield from (f"  {NOTICES.get(notice, notice)}" for notice in summary["notices"])
    yield from (f"Warning: {warning}" for warning in summary["warnings"])
    yield from _violations(summary["violations"])
    yield f"\nFiles are in {folder}"
    if (folder / "report.html").exists():
        yield f"  to see the run:        open {folder / 'report.html'} in a browser"
    if summary["protocol"]:
        yield f"  what nodes recorded:   {folder / 'records.csv'}"
        return
    words = ["motewalk", "collect", str(folder), "--out", "collected", *["--codec", codec] * bool(codec)]
    yield f"  to get the data back:  {shlex.join(words)}"


def describe_check_text(summary: Json) -> Iterator[str]:
    yield from _outcome(summary)
    yield from _risk(summary)
    if summary["ended"] not in ORDERLY_ENDS:
        yield "The run was cut short, so its ledgers and rules 7 and 8 could not be checked."
    yield from _violations(summary["violations"])


def _violations(violations: Sequence[Json]) -> Iterator[str]:
    if not violations:
        yield "The checker found no rule broken."
        return
    yield f"\nThe checker found {counted(len(violations), 'violation')}:"
    yield from (f"  {violation_text(violation)}" for violation in violations[:MOST_LINES])
    if len(violations) > MOST_LINES:
        yield f"  and {len(violations) - MOST_LINES:,} more, which --json lists"


def violation_text(violation: Json) -> str:
    where = "".join(f", {key} {printable(violation[key])}" for key in ("node", "block") if violation[key])
    if not violation["rule"]:
        return f"promise broken: {printable(violation['message'])}"
    return f"rule {violation['rule']} at {violation['time_s']:.3f} s{where}: {violation['message']}"


def _risk(summary: Json) -> Iterator[str]:
    worst = max(summary["nodes"], key=lambda node: node["at_risk_bytes"])
    blocks = set(worst["at_risk_blocks"])
    if not blocks:
        return
    cost = f"{counted(len(blocks), 'block')} ({size_text(worst['at_risk_bytes'])})"
    dependants = sum(block["id"] in blocks and block["reference"] in blocks for block in summary["blocks"])
    why = f", as it holds the only copy of a reference for {dependants:,} of them" if dependants else ""
    yield f"Most at risk: destroying node {shown(worst['id'])} would cost {cost}{why}."
    deepest = max(summary["blocks"], key=lambda block: block["depth"])
    if deepest["depth"] > 1:
        yield (
            f"Longest chain of references: block {shown(deepest['id'])} needs {deepest['depth']:,} others. "
            "data.reference_depth limits that."
        )


def most_drained(summary: Json) -> tuple[Json, str]:
    """The node that has used the largest share of its battery, and that share in words."""
    shares = [(node, node["spent_j"] / (node["battery_j"] or 1)) for node in summary["nodes"]]
    node, share = max(shares, key=lambda pair: pair[1])
    return node, percent_text(share)


def storage_in_use(summary: Json) -> tuple[int, int]:
    """The bytes stored, and the room. That of destroyed nodes is gone, and must not look free."""
    nodes = [node for node in summary["nodes"] if node["state"] != "destroyed"]
    return sum(node["stored_bytes"] for node in nodes), sum(node["capacity_bytes"] for node in nodes)


def network_text(network: Json) -> str:
    frames, latency_s, hops = network["frames"], network["latency_s"], network["hops"]
    if not frames:
        return "No frame was sent."
    delivered = percent_text(network["delivered"] / frames)
    text = f"{counted(frames, 'frame')} sent, {delivered} delivered, {network['retries']:,} sent again"
    if network["transfers"]:
        transfers = counted(network["transfers"], "transfer")
        mean_hops = f"{hops['mean']:.1f}".removesuffix(".0")
        text += f". {transfers} took {latency_s['mean']:.3g} s and {mean_hops} hop{'s' * (mean_hops != '1')}"
        text += " on average" * (network["transfers"] > 1)
    return f"{text}."


def purposes_shown(summary: Json) -> dict[str, float]:
    """A mission's own are always shown, and the others where anything was spent on them."""
    usual = () if summary.get("protocol") or summary.get("sensing") else MOTE_PURPOSES
    return {purpose: joules for purpose, joules in summary["energy_j"].items() if joules or purpose in usual}


def _outcome(summary: Json) -> Iterator[str]:
    if summary["protocol"]:
        nodes = counted(len(summary["nodes"]), "node")
        yield f"{printable(summary['protocol'])} ran on {nodes} for {time_text(summary['duration_s'])}."
        return
    if summary.get("sensing"):
        yield from sensing_sentences(summary["sensing"])
        yield from _tolerance(summary)
        return
    blocks = summary["blocks"]
    if not blocks:
        yield "There was no data to save."
        return
    stored = [block for block in blocks if block["state"] == "stored"]
    original = size_text(sum(block["original_bytes"] for block in stored))
    used, room = storage_in_use(summary)
    if summary["ended"] == "halted" and len(stored) < len(blocks):
        yield f"Stopped as asked, with {len(stored):,} of {counted(len(blocks), 'block')} stored."
        return
    whole = counted(len(blocks), "block")
    share = f"all {whole}" if stored == blocks and len(blocks) > 1 else f"{len(stored):,} of {whole}"
    yield f"Saved {share}: {original} of data, using {size_text(used)} of the field's {size_text(room)}."
    if (cuts := sum(block["cut_into"] for block in blocks)) > len(blocks):
        homed = sum(block["cuts_stored"] for block in blocks)
        rest = f", of which {homed:,} are stored" if homed < cuts else ""
        yield f"To fit {size_text(summary['ram_bytes'])} of RAM the data was cut into {cuts:,} blocks{rest}."
    if packed := [block for block in blocks if block["alone_bytes"] < block["original_bytes"]]:
        saved = size_text(sum(block["original_bytes"] - block["alone_bytes"] for block in packed))
        yield f"Compressing {counted(len(packed), 'block')} alone saved {saved}."
    yield from _tolerance(summary)
    recoded = [block for block in blocks if block["reference"]]
    if recoded:
        references = counted(len({block["reference"] for block in recoded}), "reference")
        saved = size_text(sum(block["alone_bytes"] - block["bytes"] for block in recoded))
        yield f"Recoding {counted(len(recoded), 'block')} against {references} made {saved} of room."
    elif stored == blocks:
        yield "There was room for the blocks as they were, so none was recoded."
    by_cause = defaultdict(list)
    for block in blocks:
        if block["state"] != "stored":
            by_cause[block["state"], block["cause"]].append(block["id"])
    for (state, cause), ids in list(by_cause.items())[:MOST_LINES]:
        yield f"{state.capitalize()}: {some_of(ids)}: {cause}."
    if len(by_cause) > MOST_LINES:
        yield "summary.json gives the causes for the others."
    yield from summary["advice"]


def _tolerance(summary: Json) -> Iterator[str]:
    if errors := [one for one in summary["tolerance"] if one["allowed"]]:
        worst = (
            f"{one['worst_error']:g}" + (f" ({printable(one['quantity'])})" if one["quantity"] else "")
            for one in errors
        )
        yield f"The readings differ from the input by at most {', '.join(worst)}."


def _energy(summary: Json) -> Iterator[str]:
    plan, spent = summary["plan"] or {}, purposes_shown(summary)
    yield f"{'Energy':<14}{'     planned' * bool(plan)}{'spent':>12}"
    for purpose, joules in (*spent.items(), ("total", sum(spent.values()))):
        planned = energy_text(plan[f"{purpose}_j"]) if f"{purpose}_j" in plan else ""
        meaning = PURPOSE_TEXT.get(purpose, "")
        yield f"  {purpose:<12}{planned.rjust(12 * bool(plan))}{energy_text(joules):>12}  {meaning}".rstrip()
    yield ""
