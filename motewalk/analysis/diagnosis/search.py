"""Finds which resources a scenario lacks, and the least of each that is enough, by trying them.

It knows no resource and no model. Every remedy that it returns was tried with exactly those values.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from motewalk.base.errors import InputError
from motewalk.inputs.world import World


@dataclass(frozen=True, eq=False)
class Resource:
    """Something of which a scenario may have too little."""

    values: Sequence[float]  # to try, from the least generous to the most
    relax: Callable[[World, float], World]
    advice: Callable[[float], str]  # it follows the word "with"
    cause: str  # why data is not saved for lack of it
    on_record: bool = True  # the trace tells that cause in more detail
    rebuilds: bool = False  # `relax` builds the world anew from its scenario, so it has to come first
    instead: Callable[[], "Resource | None"] = lambda: None  # another way to the same end


@dataclass(frozen=True)
class Outcome:
    unsaved: Mapping[int, int]  # by node: how much of its data found no room
    saved: int  # the nodes whose data is all safe

    @property
    def shortfall(self) -> int:
        return sum(self.unsaved.values())


class Means(Protocol):
    """A way to try a world, for as long as its budget lasts."""

    name: str  # of one attempt, for the advice

    @property
    def exhausted(self) -> bool: ...

    def attempt(self, world: World) -> Outcome | None:
        """None if the attempt came to no end."""


Choice = Mapping[Resource, int]  # for each resource that is relaxed, an index into its values


@dataclass(frozen=True)
class Remedy:
    choice: Choice
    outcome: Outcome
    lacking: Mapping[Resource, Outcome | None]  # what happens if just this one is not relaxed
    means: Means  # by which it was tried
    is_least: bool  # False if the budget ran out before the search had ended


class Search:
    def __init__(self, world: World, means: Means, given: Outcome | None = None) -> None:
        """`given` is the outcome of the world as it is, if that is known already."""
        self._world, self.means = world, means
        self._tried: dict[frozenset[tuple[Resource, int]], Outcome | None] = {}
        if given:
            self._tried[frozenset()] = given

    def outcome(self, choice: Choice) -> Outcome | None:
        key = frozenset(choice.items())
        if key not in self._tried and not self.means.exhausted:
            try:
                self._tried[key] = self.means.attempt(self._relaxed(choice))
            except InputError:  # the scenario's files are gone, or it cannot have this value
                self._tried[key] = None
        return self._tried.get(key)

    def remedy(self, resources: Sequence[Resource]) -> Remedy | None:
        """What saves the most, if anything saves more. Of two resources that would do, the earlier one."""
        given = self.outcome({})
        if not given or not given.shortfall:
            return None
        ample = self._ample(resources)
        if (goal := self._shortfall(ample)) >= given.shortfall:
            return None
        for resource in reversed(list(ample)):
            if self._shortfall(fewer := _without(ample, resource)) <= goal:
                ample = fewer
        lacking = {resource: self.outcome(_without(ample, resource)) for resource in ample}
        for resource in lacking:
            ample = self._least(ample, resource, goal)
        return self._remedy(ample, lacking)

    def confirmed(self, remedy: Remedy) -> Remedy | None:
        """A remedy that other means have found, if it holds by these: as it is, or one value higher."""
        for step in (0, 1):
            choice = {one: min(at + step, len(one.values) - 1) for one, at in remedy.choice.items()}
            if (outcome := self.outcome(choice)) and outcome.shortfall <= remedy.outcome.shortfall:
                return replace(remedy, choice=choice, outcome=outcome, means=self.means)
        return None

    def substituted(self, remedy: Remedy, old: Resource, new: Resource) -> Remedy | None:
        """The remedy with one resource in place of another, whose first value is the likeliest."""
        goal, others = remedy.outcome.shortfall, _without(remedy.choice, old)
        if self._shortfall(others) <= goal:  # these means cannot see the lack
            return None
        for at in (0, len(new.values) - 1):
            if self._shortfall(choice := {**others, new: at}) <= goal:
                return self._remedy(self._least(choice, new, goal), {})
        return None

    def _remedy(self, choice: Choice, lacking: Mapping[Resource, Outcome | None]) -> Remedy:
        outcome = self.outcome(choice)
        assert outcome
        return Remedy(choice, outcome, lacking, self.means, not self.means.exhausted)

    def _ample(self, resources: Sequence[Resource]) -> Choice:
        """The best of each resource alone and of all together, at their most generous."""
        together = {resource: len(resource.values) - 1 for resource in resources}
        choices = [*({resource: at} for resource, at in together.items()), together]
        enough = (choice for choice in choices if not self._shortfall(choice))
        return next(enough, None) or min(choices, key=self._shortfall)

    def _least(self, choice: Choice, resource: Resource, goal: float) -> Choice:
        """More is not always better, so this is a value that is enough where the one before it is not."""
        index = bisect_left(
            range(choice[resource]), True, key=lambda at: self._shortfall({**choice, resource: at}) <= goal
        )
        return {**choice, resource: index}

    def _shortfall(self, choice: Choice) -> float:
        outcome = self.outcome(choice)
        return outcome.shortfall if outcome else math.inf

    def _relaxed(self, choice: Choice) -> World:
        world = self._world
        for resource in sorted(choice, key=lambda resource: not resource.rebuilds):
            world = resource.relax(world, resource.values[choice[resource]])
        return world


def _without(choice: Choice, resource: Resource) -> Choice:
    return {other: at for other, at in choice.items() if other is not resource}
