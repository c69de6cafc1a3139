"""A run with data that keeps arriving, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from motewalk.base.names import shown
from motewalk.base.units import counted, size_text, time_text

Json = Mapping[str, Any]
DEATHS = {"battery": "its battery ran out", "fault": "by a fault"}


def yield_text(sensing: Json) -> str:
    """It never rounds up to all."""
    return "100%" if sensing["yield"] == 1 else f"{min(sensing['yield'], 0.999):.1%}"


def collected_sentence(sensing: Json) -> str:
    sensed, visits = size_text(sensing["sensed_bytes"]), counted(sensing["visits"], "visit")
    return f"Collected {yield_text(sensing)} of {sensed} in {visits}"


def did_without_margin(sensing: Json) -> bool:
    """Whether all came home, though the visits were rarer than advised."""
    is_rarer = sensing["longest_interval_s"] < min(sensing["visit_every_s"], sensing["until_s"])
    return bool(is_rarer and sensing["yield"] == 1 and sensing["policy"] != "keep")


def sizing_sentences(sensing: Json) -> Iterator[str]:
    if (interval_s := sensing["longest_interval_s"]) is not None:
        yield f"With this flash, a visit every {time_text(interval_s)} would drop nothing."
        yield f"With these visits, {size_text(sensing['least_storage_bytes'])} on each node would do."
        if did_without_margin(sensing):
            yield "Both keep one period's margin, which this run did without."


def sensing_sentences(sensing: Json) -> Iterator[str]:
    yield f"{collected_sentence(sensing)}, under the policy {sensing['policy']}."
    if span := sensing.get("readings"):
        dates = f", from {span['first']} to {span['last']}" if span["first"] else ""
        step = f", with a step of {time_text(span['step_s'])}" if span["step_s"] else ""
        yield f"The readings span {time_text(span['span_s'])}{dates}{step}."
    if sensing["recoded_blocks"]:
        yield f"{sensing['recoded_blocks']:,} of {counted(sensing['sensed_blocks'], 'block')} were recoded."
    if sensing["dropped_bytes"]:
        first = time_text(sensing["first_drop_s"])
        yield f"Dropped for lack of room: {size_text(sensing['dropped_bytes'])}, first after {first}."
    if sensing["lost_bytes"]:
        yield f"Lost to faults and empty batteries: {size_text(sensing['lost_bytes'])}. See blocks.csv."
    for death in sensing["deaths"][:1]:
        when = f"after {time_text(death['time_s'])} ({DEATHS[death['cause']]})"
        yield f"{counted(sensing['dead_nodes'], 'node')} died, first {shown(death['id'])} {when}."
    yield from sizing_sentences(sensing)
