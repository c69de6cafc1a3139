"""Makes a failing case simpler, one change at a time, for as long as it fails in the same way."""

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from itertools import count, islice
from typing import Any

from motewalk.inputs.scenario.keys import REAL_RADIO_KEYS
from motewalk.inputs.scenario.schema import Fault, PlanSection, Scenario
from motewalk.models.platforms import PAPER
from motewalk.studies.fuzz.case import AMPLE_J, AnyCase, Case

PLAINEST = Scenario(plan=PlanSection("lp-walk"))
SMALL_BYTES = 2_000  # a smaller block makes a trace no easier to read
RESEEDS = 3  # fewer faults shift the radio's later draws, so a try that passes may only have been unlucky


def shrink(
    case: AnyCase, fails: Callable[[AnyCase], bool], has_time: Callable[[], bool] = lambda: True
) -> AnyCase:
    """Ends at a case that no single change simplifies. Every change leads one way, so that must come.

    A user's field keeps its nodes, its settings and its seed.
    """
    drawn = isinstance(case, Case)
    steps: list[Callable[[Any], Iterator[AnyCase]]] = [_fewer_faults, _plainer_faults]
    if drawn:
        steps += [_smaller_blocks, _plainer_settings, _fewer_nodes, _plainer_nodes]
    for round_number in count():
        before = case
        for simplify in steps:
            tried = 0
            while has_time() and (simpler := next(islice(simplify(case), tried, None), None)):
                reseeds = RESEEDS if drawn and simplify is _fewer_faults and round_number else 0
                failing = next(filter(fails, _reseeded(simpler, reseeds)), None)
                case, tried = failing or case, tried + (failing is None)
        if round_number and case == before:
            break
    return case


def _reseeded(case: AnyCase, reseeds: int) -> Iterator[AnyCase]:
    return (case.with_settings(seed=case.scenario.seed ^ twist) for twist in range(reseeds + 1))


def _stretches(length: int) -> Iterator[slice]:
    """The whole, its halves, their halves and so on: of many, most can usually go at once."""
    step = length
    while step:
        yield from (slice(start, start + step) for start in range(0, length, step))
        step //= 2


def _fewer_faults(case: AnyCase) -> Iterator[AnyCase]:
    faults = case.scenario.faults
    for out in _stretches(len(faults)):
        yield case.with_settings(faults=faults[: out.start] + faults[out.stop :])


def _plainer_settings(case: Case) -> Iterator[Case]:
    if case.common_share is not None:
        yield replace(case, common_share=None)
    if case.scenario.node.ram:
        yield case.with_settings(node=replace(case.scenario.node, ram=None))
    if is_real := case.scenario.node.platform != PAPER:
        unset: dict[str, Any] = dict.fromkeys(("mac", *REAL_RADIO_KEYS))
        radio = replace(case.scenario.radio, **unset)
        yield case.with_settings(node=replace(case.scenario.node, platform=PAPER), radio=radio)
    for name in ("field", "radio", "data", "plan", "mission"):
        section, plainest = getattr(case.scenario, name), getattr(PLAINEST, name)
        for key in (key.name for key in fields(section)):
            if getattr(section, key) != getattr(plainest, key) and not (is_real and key == "frame"):
                yield case.with_settings(**{name: replace(section, **{key: getattr(plainest, key)})})


def _fewer_nodes(case: Case) -> Iterator[Case]:
    for out in _stretches(len(case.spots)):
        spots = case.spots[: out.start] + case.spots[out.stop :]
        if any(spot.overflow_bytes for spot in spots):
            names = {spot.name for spot in case.spots[out]}
            faults = (_without(fault, names) for fault in case.scenario.faults)
            yield replace(case, spots=spots).with_settings(faults=tuple(filter(None, faults)))


def _without(fault: Fault, names: set[str]) -> Fault | None:
    nodes = tuple(node for node in fault.nodes if node not in names)
    if fault.node in names or (nodes != fault.nodes and (fault.kind == "cut" or not nodes)):
        return None
    return replace(fault, nodes=nodes)


def _plainer_faults(case: AnyCase) -> Iterator[AnyCase]:
    faults = case.scenario.faults
    for at, fault in enumerate(faults):
        plainer = [
            replace(fault, after_s=None, after_frames=None),
            replace(fault, ratio=1.0, left_j=0.0),
            replace(fault, for_s=1.0 if fault.for_s and fault.for_s > 1 else fault.for_s),
            replace(fault, kind="crash" if fault.kind == "commit-crash" else fault.kind),
        ]
        if fault.kind != "cut" and len(fault.nodes) > 1:
            plainer += [
                replace(fault, nodes=tuple(n for n in fault.nodes if n != out)) for out in fault.nodes
            ]
        for other in plainer:
            if other != fault:
                yield case.with_settings(faults=(*faults[:at], other, *faults[at + 1 :]))


def _plainer_nodes(case: Case) -> Iterator[Case]:
    for spot in case.spots:
        if spot.battery_j != AMPLE_J:
            yield case.with_batteries({spot.name: AMPLE_J})


def _smaller_blocks(case: Case) -> Iterator[Case]:
    if max(spot.overflow_bytes for spot in case.spots) > SMALL_BYTES:
        halved = (
            replace(s, storage_bytes=-(-s.storage_bytes // 2), overflow_bytes=-(-s.overflow_bytes // 2))
            for s in case.spots
        )
        yield replace(case, spots=tuple(halved))
