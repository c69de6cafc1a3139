"""What a mission works towards. The mission looks at the field, and its goal chooses the work."""

from enum import Enum, auto
from typing import Protocol

from coordinator.mission.execution.dispatch import Script
from coordinator.mission.survey.generations import Generations
from coordinator.model import PlanSettings


class Outcome(Enum):
    """Of one round. The last two end the attempt."""

    WORKED = auto()
    TROUBLED = auto()  # the field may have changed, so links are looked at again
    COMPLETE = auto()
    STUCK = auto()  # data waits, and nothing more can be done for it now


class Goal(Protocol):
    @staticmethod
    def plan_settings(asked: PlanSettings) -> PlanSettings: ...

    def begin_attempt(self) -> Script[None]: ...

    def tidy(self, generations: Generations) -> Script[Generations | None]:
        """Undo what interrupted work has left behind. Answers None if a node fell silent meanwhile."""

    def has_gained(self, generations: Generations) -> bool:
        """Whether the field stands better than at the last look of this attempt."""

    def act(self, generations: Generations, with_walks: bool) -> Script[Outcome]:
        """Do the next piece of work."""
