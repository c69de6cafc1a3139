"""Cases for a user's protocol: small fields, and the faults that apply, spread over the time that it runs."""

from dataclasses import replace

from motewalk.inputs.scenario.schema import Fault, NodeSection, RadioSection, Scenario
from motewalk.runs.preflight import NOT_FOR_PROTOCOLS
from motewalk.studies.fuzz.case import AnyCase, Case, UserCase
from motewalk.studies.fuzz.dice import Dice
from motewalk.studies.fuzz.dimensions import faults, fields
from motewalk.studies.fuzz.draw import AS_WRITTEN, Drawn
from motewalk.studies.fuzz.subject import Subject

CALM_SHARE, FLAPPING_SHARE, DENSE_SHARE = 0.1, 0.1, 0.2


def draw_for_protocol(seed: int, own: UserCase | None, subject: Subject) -> Drawn:
    dice = Dice(f"{seed}/protocol")
    case: AnyCase = own or _field(dice, seed)
    if seed == AS_WRITTEN if own else dice.chance(CALM_SHARE):
        return Drawn(case, [])
    targets, bare = faults.Targets(case.build(subject)), case.with_settings(faults=())
    kind, draw = "random-faults", faults.random_faults
    if dice.chance(FLAPPING_SHARE):
        kind, draw = "flapping-node", faults.flapping_node
    drawn: list[Fault] = []
    while not drawn:
        drawn = [
            fault
            for fault in draw(dice, bare, targets).scenario.faults
            if fault.kind not in NOT_FOR_PROTOCOLS
        ]
    # A mission's faults each count from a phase. Here each phase becomes a moment of the run.
    moments_s = {phase: dice.uniform(0, subject.for_s) for phase in faults.PHASE_WEIGHTS} | {Fault.phase: 0.0}
    for at, fault in enumerate(drawn):
        after_s = None if fault.after_frames else round(moments_s[fault.phase] + (fault.after_s or 0), 4)
        drawn[at] = replace(fault, phase=Fault.phase, after_s=after_s)
    return Drawn(case.with_more_faults(*drawn), [kind])


def _field(dice: Dice, seed: int) -> Case:
    """Frames and flash keep their default sizes, which the protocol's author has tried."""
    case = fields.small_field(dice, seed)
    case = fields.dense_field(dice, case) if dice.chance(DENSE_SHARE) else case
    radio = replace(case.scenario.radio, frame=RadioSection.frame)
    spots = tuple(replace(spot, storage_bytes=NodeSection.storage) for spot in case.spots)
    return Case(Scenario(seed, case.scenario.field, radio=radio), spots)
