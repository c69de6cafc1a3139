"""The mission: look at the field, do the next thing that it needs, and look again.

Nothing is remembered that the nodes cannot report, so a first round, a further round, recovery from a
fault and a restart of the coordinator are all the same loop. An *attempt* runs that loop until nothing is
left to do or several rounds gain nothing. The mission then rests, and attempts again after a growing pause
or when a node calls, since it cannot know that a silent node or link is gone for good.
"""

import math
from dataclasses import replace

from coordinator.mission.config import MissionConfig
from coordinator.mission.events import Rested
from coordinator.mission.execution.dispatch import HOLD_PATIENCES, Dispatch, Halt, Pause, Script
from coordinator.mission.goal import Goal, Outcome
from coordinator.mission.last_until_visit import LastUntilVisit
from coordinator.mission.store_all import StoreAll
from coordinator.mission.survey.generations import Generations
from coordinator.mission.survey.surveyor import Surveyor
from coordinator.users_planner import Planner
from node_agent.policy import attempts
from node_agent.policy.retries import pause_s

FIRST_REST_S = 1.0


class Mission:
    def __init__(self, config: MissionConfig, epoch: int = 0, planner: Planner | None = None) -> None:
        """`epoch` is the last one that this coordinator is known to have used."""
        goal = LastUntilVisit if config.schedule.has_visits else StoreAll
        self.dispatch = Dispatch(replace(config, plan=goal.plan_settings(config.plan)), epoch)
        self._schedule = config.schedule
        self._surveyor = Surveyor(self.dispatch)
        self._goal: Goal = goal(self.dispatch, self._surveyor, planner)

    def start(self, now: float) -> Dispatch:
        """Begin, and return the object that takes the events and gives the effects."""
        self.dispatch.start(now, self._run())
        return self.dispatch

    def _run(self) -> Script[None]:
        dispatch = self.dispatch
        rests, complete = 0, False
        try:
            while self._schedule.moves_data:
                first_epoch = dispatch.epoch + 1
                complete = yield from self._attempt(rediscover=not complete or dispatch.disturbed)
                dispatch.enter("done")
                if (yield from dispatch.await_held(HOLD_PATIENCES)):
                    complete = False
                    continue
                since_epoch = dispatch.damping.seen_since(dispatch.epoch if complete else first_epoch)
                dispatch.tell(Rested(dispatch.epoch, since_epoch, complete, False, dispatch.left_out))
                # On a mote these timers stand still at rest, so only a back channel ever pays for this look.
                has_second_copies = dispatch.config.reference_copies > 1
                again = attempts.looks_again(self._schedule, complete, has_second_copies, is_free=True)
                rest_s = pause_s(FIRST_REST_S, rests) if again else math.inf
                yield Pause(0 if dispatch.disturbed else rest_s, light=True)
                rests = 0 if dispatch.disturbed else rests + 1
        except Halt:
            dispatch.tell(Rested(dispatch.epoch, dispatch.epoch, False, True, dispatch.left_out))

    def _attempt(self, rediscover: bool) -> Script[bool]:
        """Work until there is no more to do, and answer whether every byte in sight has its homes."""
        dispatch, goal, idle_rounds = self.dispatch, self._goal, 0
        dispatch.held_since = math.inf
        yield from goal.begin_attempt()
        while True:
            generations = yield from self._look(rediscover)
            idle_rounds = 0 if goal.has_gained(generations) else idle_rounds + 1
            if attempts.abandons_walks(self._schedule, idle_rounds):
                dispatch.notice("walks-abandoned")
            if attempts.gives_up(idle_rounds):
                dispatch.notice("gave-up")
                return False
            outcome = yield from goal.act(generations, attempts.may_walk(self._schedule, idle_rounds))
            if outcome in (Outcome.COMPLETE, Outcome.STUCK):
                return outcome is Outcome.COMPLETE
            rediscover = outcome is Outcome.TROUBLED or dispatch.disturbed

    def _look(self, rediscover: bool) -> Script[Generations]:
        generations = None if rediscover else (yield from self._surveyor.survey())
        while not (generations and (generations := (yield from self._goal.tidy(generations)))):
            self.dispatch.enter("discover")
            generations = yield from self._surveyor.discover()
        return generations
