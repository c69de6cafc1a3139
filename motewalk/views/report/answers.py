"""The first screen: did the data survive, what did that cost, and how good was the plan?"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from motewalk.base.units import counted, energy_text, size_text, time_text
from motewalk.views.terminal import counts_retries, most_drained, percent_text, storage_in_use, total_bound_j

Json = Mapping[str, Any]
BLOCK_STATES = ("stored", "stranded", "lost")
_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=(m?J|[kMG]B)\b)")


class Answer(NamedTuple):
    key: str
    question: str
    figure: str
    unit: str
    bar: list[tuple[str, float]]  # each part's style and size
    detail: str


def headline(summary: Json) -> tuple[str, str]:
    """A tone (good, partial or bad) and a sentence."""
    total = len(summary["blocks"])
    stored, stranded, lost = (len(_blocks(summary, state)) for state in BLOCK_STATES)
    if summary.get("protocol"):
        tone, text = "good", f"{summary['protocol']} ran for {time_text(summary['duration_s'])}"
    elif stored == total:
        tone = "good"
        text = {0: "There was no data to save", 1: "The block was saved"}.get(total, "")
        text = text or f"All {total:,} blocks were saved"
    elif summary["ended"] == "halted" and not lost:
        tone, text = "partial", f"Stopped as asked, with {stored:,} of {counted(total, 'block')} stored"
    else:
        tone = "bad" if lost else "partial"
        rest = " and ".join(f"{n:,} {state}" for n, state in ((lost, "lost"), (stranded, "stranded")) if n)
        text = f"{stored:,} of {counted(total, 'block')} saved, {rest}"
    if summary["violations"]:
        what = "rule" if any(found["rule"] for found in summary["violations"]) else "promise"
        return "bad", f"{text}, {'but' if tone == 'good' else 'and'} a {what} was broken"
    return tone, text


def answers(summary: Json) -> list[Answer]:
    if summary.get("protocol"):
        found = (_delivery(summary["network"]), _cost(summary), _latency(summary["network"]))
    elif summary["plan"] is None and _blocks(summary, "stored"):
        found = (_survival(summary), _cost(summary), _without_coordinator(summary["energy_j"]))
    else:
        is_cut = any(block.get("cut_into", 1) > 1 for block in summary["blocks"])
        found = (_survival(summary), _cost(summary), _quality(summary["plan"], is_cut))
    return [
        answer._replace(detail=_BEFORE_A_UNIT.sub("\N{NO-BREAK SPACE}", answer.detail)) for answer in found
    ]


def _blocks(summary: Json, state: str) -> list[Json]:
    return [block for block in summary["blocks"] if block["state"] == state]


def _survival(summary: Json) -> Answer:
    sizes = {s: sum(block["original_bytes"] for block in _blocks(summary, s)) for s in BLOCK_STATES}
    used, room = storage_in_use(summary)
    recoded = [block for block in summary["blocks"] if block["reference"]]
    shrinking = "No block was shrunk."
    if recoded:
        references = counted(len({block["reference"] for block in recoded}), "reference")
        shrinking = f"{counted(len(recoded), 'block')} shrank against {references}"
        depth = max(block["depth"] for block in recoded)
        shrinking += f", in chains of up to {depth}." if depth > 1 else "."
    return Answer(
        "data",
        "Did the data survive?",
        size_text(sizes["stored"]),
        f"saved of {size_text(sum(sizes.values()))}",
        list(sizes.items()),
        f"{shrinking} {size_text(used)} of the field's {size_text(room)} is in use.",
    )


def _cost(summary: Json) -> Answer:
    energy = summary["energy_j"]
    spent = sum(energy.values())
    drained, share = most_drained(summary)
    walks, moves = energy["aggregation"], energy["offload"]
    dearest = max(energy, key=energy.__getitem__)
    parts = f"Walks took {energy_text(walks)} and offloading {energy_text(moves)}. "
    if energy[dearest] > walks + moves:
        parts = f"The largest part was {dearest}: {energy_text(energy[dearest])}. "
    elif summary.get("protocol"):
        parts = ""
    return Answer(
        "cost",
        "What did it cost?",
        energy_text(spent),
        f"spent, {energy_text(summary['plan']['total_j'])} planned" if summary["plan"] else "spent",
        [("aggregation", walks), ("offload", moves), ("other", spent - walks - moves)],
        f"{parts}Node {drained['id']} used the most of its battery: {share}.",
    )


def _without_coordinator(energy: Json) -> Answer:
    control, spent = energy["control"], sum(energy.values())
    return Answer(
        "control",
        "What did deciding cost?",
        energy_text(control),
        f"{percent_text(control / (spent or 1))} of all",
        [("other", control), ("free", spent - control)],
        "There was no coordinator and no plan. The nodes agreed on each step over the radio.",
    )


def _delivery(network: Json) -> Answer:
    frames, delivered = network["frames"], network["delivered"]
    return Answer(
        "delivery",
        "Did the frames arrive?",
        percent_text(delivered / frames) if frames else "None",
        f"of {counted(frames, 'frame')}" if frames else "was sent",
        [("stored", delivered), ("lost", frames - delivered)],
        f"{network['retries']:,} were sent again. A broadcast has arrived if any node heard it.",
    )


def _latency(network: Json) -> Answer:
    question, latency_s = "How long did a unicast take?", network["latency_s"]
    if not network["transfers"]:
        return Answer(
            "latency", question, "No unicast", "arrived", [], "A broadcast's delay is not measured."
        )
    detail = (
        f"Of {counted(network['transfers'], 'unicast')}, the slowest took {1e3 * latency_s['max']:,.1f} ms."
    )
    bar = [("bound", latency_s["mean"]), ("gap", latency_s["max"] - latency_s["mean"])]
    return Answer("latency", question, f"{1e3 * latency_s['mean']:,.1f} ms", "on average", bar, detail)


def _quality(plan: Json | None, is_cut: bool) -> Answer:
    def answer(figure: str, unit: str, detail: str, cost: float = 0, bound: float = 0) -> Answer:
        bar = [("bound", bound), ("gap", cost - bound)] if cost else []
        return Answer("plan", "How good was the plan?", figure, unit, bar, detail)

    if plan is None:
        return answer("No plan", "was made", "The run ended before one was, or it had no coordinator.")
    planned = f"The {plan['planner']} plan costs {energy_text(plan['total_j'])}"
    if not plan["feasible"]:
        homeless = counted(len(plan["stranded"]), "block")
        return answer("Partial", "plan", f"{planned}, and finds no home for {homeless}.")
    if counts_retries(plan):
        return answer("Optimal", "", f"{planned}. With the expected retries, none can cost less.", 1, 1)
    cost, bound = plan["total_j"], total_bound_j(plan)
    if _meets(cost, bound) or (bound and plan["proven_optimal"] and plan["planner"] == "joint"):
        return answer("Optimal", "", f"{planned}, and it is proven that no plan can cost less.", 1, 1)
    if bound:
        detail = f"{planned}. No plan can cost less than {energy_text(bound)}."
        return answer(_gap_text(cost, bound), "above the best possible plan", detail, cost, bound)
    # Without a bound on the whole plan, only its walks can be judged.
    cost, bound = plan["aggregation_j"], plan["lower_bound_j"]
    if not cost:
        return answer("No walks", "were needed", f"{planned}, all for offloading by a min-cost flow.")
    if not bound:
        why = "Data that is cut to fit RAM has" if is_cut else "The planner gave"
        return answer("Unknown", "", f"{planned}. {why} no lower bound.")
    planned += f", its walks {energy_text(cost)}"
    if _meets(cost, bound):
        return answer("Optimal", "walks", f"{planned}. Dearer walks might save more in offloading.", 1, 1)
    detail = f"{planned}. No walks can cost less than {energy_text(bound)}."
    return answer(_gap_text(cost, bound), "above the best possible walks", detail, cost, bound)


def _meets(cost_j: float, bound_j: float) -> bool:
    return cost_j <= bound_j * (1 + 1e-6)


def _gap_text(cost_j: float, bound_j: float) -> str:
    return f"≤ {percent_text(max(1e-4, cost_j / bound_j - 1))}"
