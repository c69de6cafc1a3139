"""The best plan found so far for one part, and the work that is left for finding a better one."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from coordinator.model import PlanSettings, Walk
from coordinator.mtsw.instance import Instance
from coordinator.mtsw.metric import Metric
from coordinator.planning.offload.homes import offload
from coordinator.planning.outcome import Outcome, try_walks
from coordinator.planning.part import Part

WORK = 1_200_000  # at an effort of 1. Each flow that an improver solves counts its arcs


class Incumbent:
    """What the improvers work on in turn. It begins with the planner's own walks and endless batteries."""

    def __init__(self, part: Part, settings: PlanSettings, goal: Instance, walks: Sequence[Walk]) -> None:
        self.settings = settings
        self.real_part = part
        self.part = part.without_batteries()  # as the improvers see it
        self.goal = goal
        self.keeping = False  # whether nodes may keep parts of a passing token
        self.best = self._first_outcome(walks)
        self.ideal = self.best  # the best on endless batteries
        graph = self.best.offload.flow.graph
        is_exact = not self.best.walks and graph.work <= 1 and not graph.is_narrowed  # one plain flow
        self.bound = self.best.cost if is_exact else 0.0  # on the cost of any outcome; 0 where none is known
        self.needs_other_walks = False  # batteries bind, and other walks may do better
        self.directed: Outcome | None = None  # the last outcome whose directions were settled
        self.work_left = WORK * settings.effort
        self._reserved_work = 0.0
        self._tried: set[tuple[Walk, ...]] = set()

    def _first_outcome(self, walks: Sequence[Walk]) -> Outcome:
        outcome = try_walks(self.part, walks, keeping=False) if walks else None
        return outcome if outcome and not any(outcome.shortfall) else self.without_walks().or_better(outcome)

    @cached_property
    def metric(self) -> Metric:
        """The distances between the first goal's terminals, which the searches of `joint` share."""
        return Metric(self.goal)

    def without_walks(self) -> Outcome:
        return Outcome((), 0.0, offload(self.part, {}))

    @property
    def is_short(self) -> bool:
        """Whether endless batteries would store more."""
        return self.best.shortfall > self.ideal.shortfall

    def begin_step(self) -> None:
        """An improver may use half of the work that is left, so that the later ones get some too."""
        self._reserved_work = self.work_left / 2

    @property
    def allowance(self) -> float:
        """The work that the current improver may still do."""
        return self.work_left - self._reserved_work

    def rounds(self, most: float, fewest: int) -> Iterator[int]:
        """Counts a search's rounds for as long as the allowance lasts."""
        for done in range(max(fewest, int(most))):
            if done >= fewest and self.allowance <= 0:
                return
            yield done

    def outcome_of(self, walks: Sequence[Walk], part: Part | None = None) -> Outcome | None:
        """None if the walks overdraw a battery."""
        outcome = try_walks(part or self.part, walks, keeping=self.keeping)
        if outcome:
            self.work_left = max(0.0, self.work_left - outcome.work)
        return outcome

    def offer(self, walks: Sequence[Walk] | None) -> Outcome | None:
        """Take the walks if they are the best. Answers their outcome, unless they were offered before."""
        if not walks or tuple(walks) in self._tried:
            return None
        self._tried.add(tuple(walks))
        outcome = self.outcome_of(walks)
        self.best = self.best.or_better(outcome)
        return outcome

    def use_real_batteries(self, goal: Instance) -> None:
        """Begin again with the ideal walks if they can be paid for and store more than none do."""
        self.part, self.goal = self.real_part, goal
        walks = tuple(Walk(walk.path, walk.aggregators) for walk in self.ideal.walks)
        self._tried = {walks}
        outcome = self.outcome_of(walks) if walks else None
        is_as_good = outcome and outcome.shortfall <= self.ideal.shortfall
        self.best = outcome if outcome and is_as_good else self.without_walks().or_better(outcome)
