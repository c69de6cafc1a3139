"""What cannot go together with [sensing], and what needs it."""

from collections.abc import Iterator

from motewalk.inputs.scenario.schema import VISIT_FAULTS, DataSection, Fault, Scenario

MOST_PERIODS = 10**12  # only those with data cost anything, and beyond this a period is lost in rounding


def sensing_conflicts(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Each cause, with the key to blame."""
    sensing, data = scenario.sensing, scenario.data
    for number, fault in enumerate(scenario.faults, 1):
        what, key = f"fault {number}: {fault.kind}", f"fault.{number}"
        if fault.kind not in VISIT_FAULTS:
            continue
        if not sensing:
            yield f"{what} needs a [sensing] section, as only that has visits", key
        if fault.phase != Fault.phase or fault.after_frames is not None:
            yield (
                f"{what} takes the first visit that is due from after_s, and has no phase or after_frames",
                key,
            )
        if fault.kind == "late-visit" and fault.for_s is None:
            yield f"{what} needs for_s, by how much it is late", key
    if not sensing:
        return
    if sensing.every > sensing.until:
        yield "sensing.every is longer than sensing.until, so no block would be made", "sensing.every"
    if sensing.until > MOST_PERIODS * sensing.every:
        cause = f"sensing.every is so short that sensing.until has over {MOST_PERIODS:,} periods"
        yield f"{cause}. Raise sensing.every", "sensing.every"
    if data.readings and sensing.block:
        yield (
            "give data.readings or sensing.block, not both: a block has a period's readings",
            "sensing.block",
        )
    if sensing.tick and not data.readings:
        yield "sensing.tick is the unit of time labels, and needs data.readings", "sensing.tick"
    if data.overflow != DataSection.overflow:
        yield (
            "with [sensing] nodes begin empty. Give sensing.block in place of data.overflow",
            "data.overflow",
        )
    if data.reference_copies > 1:
        cause = "with [sensing] a reference has one copy, since no report lists what others hold of it"
        yield f"{cause}. Leave out data.reference_copies", "data.reference_copies"
    if scenario.field.external:
        yield "[sensing] needs the virtual clock, and foreign motes keep the real one", "field.external"
