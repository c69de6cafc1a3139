"""Ends a run in which all services answer and yet nothing moves, whatever the cause."""

from motewalk.inputs.scenario.schema import MissionSection


class Watchdog:
    def __init__(self, mission: MissionSection, slack_s: float) -> None:
        # The mission itself waits silently for a few patiences, and the services for an outage.
        self._least_s = mission.outage_s + 4 * mission.patience_s + slack_s
        self._progress: object = None
        self._moved_at = 0.0

    def stalled_s(self, now: float, progress: object, excused: bool, resting: bool) -> float:
        """For how long `progress` has not changed, once that is too long. Until then 0."""
        if excused or progress != self._progress:
            self._progress, self._moved_at = progress, now
        # A resting mission doubles its wait each time, so one wait can be as long as the run so far.
        limit_s = self._least_s + (self._moved_at if resting else 0.0)
        return now - self._moved_at if now - self._moved_at > limit_s else 0.0
