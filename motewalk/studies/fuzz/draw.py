"""Turns a seed into a case. Seeds differ in kind: each dimension below changes its share of them.

To add a dimension, write one function and list it. Each has dice of its own, so the seeds that it passes
over stay as they were.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple, TypeVar

from motewalk.studies.fuzz import differential
from motewalk.studies.fuzz.case import AnyCase, Case, UserCase
from motewalk.studies.fuzz.dice import Dice
from motewalk.studies.fuzz.dimensions import (
    control,
    data,
    deployments,
    faults,
    fields,
    platforms,
    ram,
    references,
)

Change = TypeVar("Change")
WITNESS = "witness"  # these seeds get no faults
SENSING = "sensing"  # these get faults of their own

# By name: the share of seeds, and the change. They apply in this order.
FIELD_DIMENSIONS: dict[str, tuple[float, Callable[[Dice, Case], Case]]] = {
    "dense-field": (0.2, fields.dense_field),
    "many-nodes": (0.025, fields.many_nodes),
    "large-blocks": (0.08, fields.large_blocks),
    "long-transfer": (0.001, fields.long_transfer),
    "unlike-pairs": (0.05, references.unlike_pairs),
    "lifetime": (0.1, fields.lifetime_objective),
    "real-platform": (0.1, platforms.real_platform),
    "no-coordinator": (0.07, control.no_coordinator),
    "seat-on-a-mote": (0.1, control.coordinator_on_a_mote),
    WITNESS: (0.15, fields.sure_radio),
    "logs": (0.06, data.logs),
    "readings": (0.1, data.readings),
    "named-codec": (0.06, data.named_codec),
    "limited-ram": (0.06, ram.limited_ram),
    "chosen-references": (0.1, references.chosen_references),
    SENSING: (0.1, deployments.keeps_arriving),
    "all-controls": (0.06, differential.all_controls),
}
FAULT_DIMENSIONS: dict[str, tuple[float, Callable[[Dice, AnyCase, faults.Targets], AnyCase]]] = {
    "silent-walk": (0.8, faults.silent_walk),
    "aimed-faults": (0.25, faults.aimed_faults),
    "flapping-node": (0.08, faults.flapping_node),
    "interrupted-transfer": (0.2, faults.interrupted_transfer),
    "drained-bidders": (0.08, faults.drained_bidders),
    "scarce-batteries": (0.15, faults.scarce_batteries),
    "random-faults": (0.9, faults.random_faults),
}
KINDS = (*FIELD_DIMENSIONS, *FAULT_DIMENSIONS)
NEED_BUILT_IN_PLANS = ("no-coordinator", "chosen-references", "all-controls")
ENOUGH_SHARE = 0.4  # get no further kind of fault, since one can hide what another would show
AS_WRITTEN = 1  # the seed that leaves a user's scenario alone


class Drawn(NamedTuple):
    case: AnyCase
    kinds: list[str]  # the dimensions that shaped it


def draw_case(seed: int, own: UserCase | None = None, without: Collection[str] = ()) -> Drawn:
    case, kinds = Drawn(own, []) if own else _draw_field(seed, without)
    if WITNESS in kinds or (own and seed == AS_WRITTEN):
        return Drawn(case, kinds)
    targets = faults.Targets(case.build())
    if case.scenario.sensing:
        return Drawn(
            deployments.faults_over_time(Dice(f"{seed}/over-time"), case, targets), [*kinds, "random-faults"]
        )
    for name, dice, change in _chosen(seed, FAULT_DIMENSIONS):
        before, case = case, change(dice, case, targets)
        if case != before:
            kinds.append(name)
            if dice.chance(ENOUGH_SHARE):
                break
    if case == own:  # another run of the same would show nothing
        return Drawn(faults.random_faults(Dice(f"{seed}/fuzz"), case, targets), ["random-faults"])
    return Drawn(case, kinds)


def _draw_field(seed: int, without: Collection[str]) -> Drawn:
    case, kinds = fields.small_field(Dice(f"{seed}/fuzz"), seed), []
    for name, dice, change in _chosen(seed, FIELD_DIMENSIONS):
        before, case = case, case if name in without else change(dice, case)
        kinds += [name] * (case is not before)
    return Drawn(fields.without_fork(case), kinds)


def _chosen(seed: int, dimensions: Mapping[str, tuple[float, Change]]) -> Iterator[tuple[str, Dice, Change]]:
    for name, (share, change) in dimensions.items():
        dice = Dice(f"{seed}/{name}")
        if dice.chance(share):
            yield name, dice, change
