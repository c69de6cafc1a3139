"""Chooses a round's plan.

Where the saving depends on the pair of blocks, it also asks the nodes for signatures, tells each aggregator
the least gain that is worth a recode, and learns from what the tokens saved.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from coordinator.mission.execution.dispatch import Dispatch, Script
from coordinator.mission.execution.orders import Terms, Transfer
from coordinator.mission.recovery.recall import Recall, choose_recall
from coordinator.mission.recovery.recall_budget import forecasting
from coordinator.mission.survey.generations import Generations
from coordinator.mission.survey.inventory import Inventory
from coordinator.model import Plan, PlanningError, PlanSettings, Problem
from coordinator.planning import make_plan
from coordinator.planning.references.choice import Candidate
from coordinator.planning.references.margin import plan_with_margin
from coordinator.planning.references.plan import PairPlanner, Round, shrinking
from coordinator.planning.references.savings import Savings
from coordinator.planning.shortfall import Shortfall, shortfall
from coordinator.users_planner import Planner, plan_with
from node_agent.control import Label, Measured, Status, Survey
from node_agent.policy.placement import Placement

MOST_TRIAL_ROUNDS = 4  # for the blocks of one number, in one attempt
LEAST_PERCENT = 50  # of the expected saving. A block that gains less stays free for a better reference


class RoundPlanner:
    def __init__(self, dispatch: Dispatch, planner: Planner | None) -> None:
        self._dispatch, self._config, self._planner = dispatch, dispatch.config, planner
        self._settings = self._config.plan  # for the round in hand
        self._by_pairs = self._config.by_pairs and planner is None
        self._savings = Savings(self._config.shrunk_size, self._config.estimated)
        self._asked: set[Label] = set()  # a mote need not give a signature
        self._offers: dict[tuple[Label, Label], float] = {}  # of the latest tokens, with the saving guessed
        self._trial_rounds: Counter[int] = Counter()

    def begin_attempt(self) -> None:
        self._trial_rounds.clear()

    def choose(
        self, problem: Problem, inventory: Inventory, with_walks: bool, effort_share: float = 1.0
    ) -> Script[Round]:
        self._settings = replace(self._config.plan, effort=self._config.plan.effort * effort_share)
        if self._by_pairs and with_walks:
            chosen = yield from self._choose_pairs(problem, inventory)
        else:
            plan = yield from self._dispatch.compute(lambda: self._plan_walks(problem))
            chosen = Round(plan, plan.walks)
        if chosen.plan.limits_initiators:
            self._dispatch.notice("initiators-limited")
        return chosen

    def choose_recall(
        self, problem: Problem, inventory: Inventory, made: list[Recall]
    ) -> Script[Recall | None]:
        """A recall counts on the stated correlation. If the pairs' own estimates say that it would store no
        more, choose one that counts on no recode. A recall that was already `made` is not made again."""
        choose = partial(choose_recall, inventory, problem)
        recall = yield from self._dispatch.compute(choose)
        if recall and self._by_pairs and self._config.estimated:
            job = partial(self._gains_by, recall, problem, inventory)
            if recall in made or not (yield from self._dispatch.compute(job)):
                recall = yield from self._dispatch.compute(partial(choose, recodes=False))
        return None if recall in made else recall

    def with_terms(self, tokens: Sequence[Transfer], chosen: Round, inventory: Inventory) -> list[Transfer]:
        if chosen.pair is None:
            return list(tokens)
        bound = []
        for token in tokens:
            terms = {}
            for node in token.aggregators:
                pair, found = chosen.pair(node, token.label.block), inventory.blocks[node]
                terms[node] = Terms(max(1, pair.expected * LEAST_PERCENT // 100), chosen.trial, found.serves)
                self._offers[found.label, token.label] = pair.guessed
            height = 1 + max(_height(inventory.blocks[node]) for node in token.aggregators)
            is_limited = self._config.reference_depth > 1
            terms[token.label.block] = Terms(trial=chosen.trial, height=height * is_limited)
            signed = (node for node in terms if inventory.blocks[node].label in self._savings.signatures)
            bound.append(replace(token, terms={node: terms[node] for node in signed}))
        return bound

    def learn(self, generations: Generations, measured: Sequence[tuple[int, Measured]]) -> bool:
        """Record what the latest tokens saved, and answer whether any pair was measured anew."""
        sizes = {(node, one.number, one.reference): one.size for node, one in measured}
        known = self._savings.measurements
        for (block, reference), guessed in self._offers.items():
            size = sizes.get((block.block, block.number, reference.block))
            inventory = generations.by_number.get(block.number)
            if size is None and inventory and (found := inventory.blocks.get(block.block)):
                declined = found.owner and found.owner.declined and block not in self._savings.signatures
                if declined or found.label.reference == reference.block:
                    size = found.label.size
            if size is not None:
                self._savings.measure(block, reference, guessed, block.size - size)
        self._offers.clear()
        return self._savings.measurements > known

    def plan(self, problem: Problem) -> Plan:
        if self._planner:
            return plan_with(self._planner, problem, self._settings)
        try:
            return make_plan(problem, self._settings)
        except PlanningError:
            return make_plan(problem, replace(self._settings, planner="lp-walk"))

    def _plan_walks(self, problem: Problem) -> Plan:
        return plan_with_margin(self.plan, problem) if self._config.estimated else self.plan(problem)

    def _pair_planner(self, settings: PlanSettings, walk_planner: Callable[[Problem], Plan]) -> PairPlanner:
        config = self._config
        return PairPlanner(self._savings, settings, config.nearest, config.reference_depth, walk_planner)

    def _choose_pairs(self, problem: Problem, inventory: Inventory) -> Script[Round]:
        plain = yield from self._dispatch.compute(lambda: self.plan(shrinking(problem, {})))
        labels = [found.label for found in inventory.blocks.values() if found.at_home]
        if plain.feasible or len(labels) < 2:
            return Round(plain, ())
        yield from self._ask_signatures(labels)
        candidates, number = self._candidates(inventory), labels[0].number
        planner = self._pair_planner(self._settings, self._plan_walks)
        may_try = self._trial_rounds[number] < MOST_TRIAL_ROUNDS
        chosen = yield from self._dispatch.compute(lambda: planner.plan(problem, plain, candidates, may_try))
        self._trial_rounds[number] += chosen.trial
        return chosen

    def _gains_by(self, recall: Recall, problem: Problem, inventory: Inventory) -> bool:
        quick = forecasting(problem)
        planner = self._pair_planner(quick, partial(make_plan, settings=quick))

        def forecast(view: Inventory) -> Shortfall:
            posed = replace(problem.with_budgets(view.room), blocks=view.planner_blocks(with_walks=True))
            plain = make_plan(shrinking(posed, {}), quick)
            return shortfall(posed, planner.plan(posed, plain, self._candidates(view), may_try=False).plan)

        after = inventory.after_recall(recall.moves, recall.evicted)
        return forecast(after) < forecast(inventory)

    def _candidates(self, inventory: Inventory) -> dict[int, Candidate]:
        candidates = {}
        for address, found in inventory.blocks.items():
            if found.at_home:
                signed = found.label in self._savings.signatures
                recodable = (signed or found.may_shrink) and not found.stored_bytes
                candidates[address] = Candidate(found.label, recodable, _height(found), signed)
        return candidates

    def _ask_signatures(self, labels: Sequence[Label]) -> Script[None]:
        wanted = {label.block: label for label in labels if label not in self._asked}
        if not wanted:
            return
        step = self._dispatch.next_step()
        orders = [Survey(node, *step, (label.number,)) for node, label in wanted.items()]
        exchange = yield from self._dispatch.ask(orders)
        for node, answer in exchange.answers.items():
            if isinstance(answer, Status):
                self._asked.add(wanted[node])
                self._savings.sign(one for one in answer.signatures if one.label == wanted[node])


def _height(found: Placement) -> int:
    """Its own node keeps this, since the blocks that hang on it may be out of sight."""
    return max(found.serves, found.owner.height if found.owner else 0)
