"""The summary of a run, as in `summary.json`. Its figures follow from the trace and the flash."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from motewalk.analysis.block_results import BlockResult
from motewalk.analysis.checker import Violation, check_run
from motewalk.analysis.checker.promises import broken_promises
from motewalk.analysis.diagnosis import Experiments, diagnose
from motewalk.analysis.generation_totals import bytes_at_risk, results_by_node, total_of
from motewalk.analysis.history import History
from motewalk.analysis.metrics.lifetimes import duty_cycle, lifetime_s, radio_json
from motewalk.analysis.metrics.yields import Row, Yields
from motewalk.analysis.plans import plan_json
from motewalk.analysis.survivors import drained_nodes
from motewalk.base.names import shown
from motewalk.base.units import energy_text
from motewalk.inputs.user_code import NO_CODE, UserCode
from motewalk.record.folder import SUMMARY_FORMAT
from motewalk.record.records import Header, TracedNode
from motewalk.record.trace import Trace
from motewalk.record.visit_store import Visits, no_visits
from motewalk.world.monitor import PhaseCost
from node_agent.energy import PURPOSES, all_purposes
from node_agent.runtime.notes import Ledger
from node_agent.store.storage import FlashImage


def summarise(
    trace: Trace,
    images: Mapping[int, FlashImage],
    phases: Iterable[PhaseCost] = (),
    code: UserCode = NO_CODE,
    experiments: Experiments | None = None,
    visits: Visits = no_visits,
    on_block: Callable[[Row], None] | None = None,
) -> dict[str, Any]:
    """Without `experiments`, a stranded block has the cause that the record shows, and no figure is advised.

    Sensed blocks can be millions, so they go to `on_block` and not into the summary.
    """
    header = trace.header
    findings = check_run(trace, images, visits, on_block)
    history, yields, by_node = findings.history, findings.yields, results_by_node(findings.generations)
    results, at_risk = [total_of(own) for own in by_node.values()], bytes_at_risk(findings.generations)
    names = [node.name for node in header.nodes]
    preserved = yields.share == 1 and all(result.state == "stored" for result in results)
    recoded = yields.recoded | {result.block for result in results if result.reference}
    diagnosis = diagnose(findings, experiments)
    data_nodes = header.data_nodes()
    ledgers = history.ledgers.values()
    drained = drained_nodes(header, history.ledgers)
    spent_j = [all_purposes(own.spent_j) for own in ledgers]
    violations, warnings = findings.violations, _warnings(header, history)
    if header.protocol and (protocol := code.protocol_class()):
        violations = violations + (broken_promises(protocol, trace, findings) if history.closed else [])
    elif header.protocol:
        warnings.append(
            f"The protocol's own promises were not checked. That takes --protocol {shown(header.protocol)}."
        )
    nodes = [
        _node_json(node, history, data_nodes, recoded, drained | history.empty, images)
        | _risk_json(at_risk[node.address], header)
        | {
            "peak_ram_bytes": None
            if node.external or header.protocol
            else history.peak_ram_bytes[node.address]
        }
        | {"collisions": findings.network.contention.collided_at[node.address]}
        for node in header.nodes
    ]
    return {
        "format": SUMMARY_FORMAT,
        "outcome": "preserved" if preserved else "partial",
        "ended": history.reason,
        "runtime": header.runtime,
        "protocol": header.protocol or None,
        "seed": header.seed,
        "duration_s": history.duration_s,
        "plan": plan_json(history.plans[0], names) if history.plans else None,
        "rounds": len(history.plans),
        "energy_j": {purpose: sum(own[at] for own in spent_j) for at, purpose in enumerate(PURPOSES)},
        "violations": [_violation_json(violation, names) for violation in violations],
        "trace_sha256": trace.sha256(),
        "phases": [dataclasses.asdict(phase) for phase in phases],
        "network": findings.network.as_json(),
        "control": {
            "messages": sum(counted.messages for counted in history.control),
            "bytes": sum(counted.size for counted in history.control),
        },
        "dropped": sum(own.dropped for own in ledgers)
        + sum(counted.dropped for counted in history.control)
        + (history.ended.junk if history.ended else 0),
        "faults": dict(sorted(Counter(fault.kind for fault in history.faults).items())),
        "notices": dict(sorted(history.notices.items())),
        "tolerance": [_tolerance_json(index, header, yields) for index in range(len(header.allowances))],
        "warnings": warnings,
        "advice": diagnosis.advice,
        "ram_bytes": header.ram_bytes or None,
        "radio": radio_json(header, history, nodes),
        "sensing": yields.as_json(history),
        "nodes": nodes,
        "blocks": [
            _block_json(result, by_node[result.block], header, diagnosis.causes) for result in results
        ],
    }


def exit_status(summary: Mapping[str, Any]) -> int:
    if summary["violations"]:
        return 3
    return 0 if summary["outcome"] == "preserved" or summary["ended"] == "halted" else 1


def _violation_json(violation: Violation, names: list[str]) -> dict[str, Any]:
    named = {key: names[at - 1] if (at := getattr(violation, key)) else None for key in ("node", "block")}
    return dataclasses.asdict(violation) | named


def _warnings(header: Header, history: History) -> list[str]:
    warnings = list(header.warnings)
    for number in history.ended.unstruck if history.ended else ():
        warnings.append(f"Fault {number + 1} never struck: its phase or its count of frames was not reached.")
    if history.rebased_j:
        unaudited = energy_text(history.rebased_j)
        warnings.append(f"A service restarted with frames in flight, so {unaudited} could not be audited.")
    return warnings


def _node_json(
    node: TracedNode,
    history: History,
    data_nodes: set[int],
    recoded: set[int],
    drained: set[int],
    images: Mapping[int, FlashImage],
) -> dict[str, Any]:
    unknown = Ledger(node.address, False, "alive", node.battery_j, (0.0,) * len(PURPOSES), 0, 0)
    ledger = history.ledgers.get(node.address, unknown)  # a foreign mote may give none
    role = "data" if node.address in data_nodes else "storage"
    if node.address in recoded:
        role = "aggregator"
    elif node.address in history.initiators:
        role = "initiator"
    pieces = images[node.address].all_pieces() if node.address in images else []
    return {
        "id": node.name,
        "role": role,
        "state": "drained"
        if node.address in drained and ledger.condition != "destroyed"
        else ledger.condition,
        "battery_j": node.battery_j,
        "spent_j": sum(ledger.spent_j),
        "left_j": max(0.0, ledger.battery_j - sum(ledger.spent_j)),
        "energy_j": dict(zip(PURPOSES, all_purposes(ledger.spent_j), strict=False)),
        "duty_cycle": duty_cycle(history, node.address),
        "lifetime_s": lifetime_s(history, node.address, node.battery_j),
        "capacity_bytes": node.capacity_bytes,
        "stored_bytes": ledger.stored_bytes,
        "overflow_bytes": sum(len(piece.data) for piece in pieces if piece.label.block == node.address),
    }


def _risk_json(sizes: Counter[int], header: Header) -> dict[str, Any]:
    return {
        "at_risk_bytes": sizes.total(),
        "at_risk_blocks": [header.nodes[owner - 1].name for owner in sorted(sizes)],
    }


def _tolerance_json(index: int, header: Header, yields: Yields) -> dict[str, Any]:
    quantity, allowed = header.allowances[index]
    worst = max((node.errors[index] or 0.0 for node in header.nodes if node.errors), default=0.0)
    worst = max(worst, yields.worst_errors[index])
    return {"quantity": quantity or None, "allowed": allowed, "worst_error": worst}


def _block_json(
    result: BlockResult, cuts: list[BlockResult], header: Header, causes: Mapping[int, str]
) -> dict[str, Any]:
    node = header.nodes[result.block - 1]
    return {
        "id": node.name,
        "state": result.state,
        "bytes": result.size,
        "original_bytes": node.first_label.original_size,
        "alone_bytes": node.overflow_bytes,
        "reference": header.nodes[result.reference - 1].name if result.reference else None,
        "depth": result.depth,
        "cause": result.cause or causes.get(result.block),
        "cut_into": len(cuts),
        "cuts_stored": sum(cut.state == "stored" for cut in cuts),
    }
