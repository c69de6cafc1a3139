"""The steps that set nodes to work. Each answers whether it went through without trouble."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from coordinator.mission.events import TransferOrdered
from coordinator.mission.execution import orders
from coordinator.mission.execution.dispatch import Dispatch, Script
from coordinator.mission.execution.exchange import Exchange
from coordinator.mission.execution.turns import Turn, split_turns
from coordinator.mission.recovery.releases import Releases
from coordinator.mission.survey.inventory import Inventory
from coordinator.mission.survey.surveyor import Surveyor
from coordinator.mission.survey.topology import pair
from coordinator.model import Plan, Problem
from node_agent.control import Measured, Progress, Release

MOST_TURNS = 4


class WorkSteps:
    def __init__(self, dispatch: Dispatch, surveyor: Surveyor) -> None:
        self._dispatch = dispatch
        self._surveyor = surveyor
        self._numbered = (0, 0)  # an epoch, and how many transfers it has had
        self._measured: list[tuple[int, Measured]] = []

    def take_measured(self) -> list[tuple[int, Measured]]:
        """What each node has said of recodes that it did not make, since the last call."""
        measured, self._measured = self._measured, []
        return measured

    def elect(self, plan: Plan, problem: Problem, inventory: Inventory) -> Script[list[orders.Transfer]]:
        """Have the nodes hold the elections. Answers the tokens of the walks that found an initiator."""
        dispatch = self._dispatch
        walks = dict(zip(self._numbers(len(plan.walks)), plan.walks, strict=True))
        for number, walk in walks.items():
            dispatch.tell(TransferOrdered(dispatch.epoch, number, "election", 0, 0, 0, 0, walk.path))
        ballots = orders.election_orders(*dispatch.next_step(), walks, problem, inventory.topology)
        outcome = yield from dispatch.carry_out(ballots)
        if not self._review(outcome):
            return []
        kept = defaultdict(list)
        for move in plan.moves:
            if move.is_keep:
                kept[move.block].append(move)
        tokens = []
        for number, walk in walks.items():
            ends = (walk.path[0], walk.path[-1])
            answers = [outcome.answers[end] for end in ends]
            winners = [
                answer.node for answer in answers if isinstance(answer, Progress) and number in answer.won
            ]
            if len(winners) != 1:
                dispatch.notice("election-void", ends)
                continue
            if winners[0] != ends[0]:
                dispatch.notice("walk-reversed", ends)
            label = inventory.blocks[winners[0]].label
            tokens.append(orders.token_transfer(number, walk, winners[0], kept[winners[0]], label))
        return tokens

    def offload(self, transfers: Sequence[orders.Transfer], inventory: Inventory) -> Script[bool]:
        """Like `carry`. What passes a node that has flapped goes in turns, so that a reboot spoils less."""
        suspects = self._dispatch.damping.suspects
        numbered = zip(transfers, self._numbers(len(transfers)), strict=True)
        transfers = [replace(transfer, number=number) for transfer, number in numbered]
        risky = [transfer for transfer in transfers if not suspects.isdisjoint(transfer.path)]
        turns = [risky[first::MOST_TURNS] for first in range(MOST_TURNS)]
        turns[0] += [transfer for transfer in transfers if suspects.isdisjoint(transfer.path)]
        for turn in filter(None, turns):
            if not (yield from self.carry(turn, inventory)):
                return False
        return True

    def carry(self, transfers: Sequence[orders.Transfer], inventory: Inventory) -> Script[bool]:
        for turn in split_turns(transfers, self._dispatch.config, inventory):
            if not (yield from self._carry_turn(turn, inventory)):
                return False
        return True

    def _carry_turn(self, turn: Turn, inventory: Inventory) -> Script[bool]:
        dispatch = self._dispatch
        for transfer in turn.transfers:
            dispatch.tell(transfer.describe(dispatch.epoch))
        legs = orders.carry_orders(*dispatch.next_step(), *turn, dispatch.config, inventory.topology)
        outcome = yield from dispatch.carry_out(legs)
        for order in legs:
            if isinstance(answer := outcome.answers.get(order.node), Progress):
                self._measured += [(order.node, one) for one in answer.measured]
                self._surveyor.refusals.note(order, answer, inventory.statuses[order.node], dispatch.config)
        return self._review(outcome)

    def release(self, releases: Releases, unpinned: Collection[int] = (), number: int = 0) -> Script[bool]:
        """`number` is that of the blocks that are unpinned."""
        step = self._dispatch.next_step()
        nodes = sorted({*releases, *unpinned})
        exchange = yield from self._dispatch.ask(
            [Release(node, *step, tuple(releases.get(node, ())), node in unpinned, number) for node in nodes]
        )
        return len(exchange.answers) == len(nodes)

    def _numbers(self, count: int) -> range:
        """No number is used twice in an epoch, so that a late frame is not taken for a later transfer's."""
        epoch, used = self._numbered
        first = used if epoch == self._dispatch.epoch else 0
        self._numbered = (self._dispatch.epoch, first + count)
        return range(first, first + count)

    def _review(self, outcome: Exchange) -> bool:
        answers = [answer for answer in outcome.answers.values() if isinstance(answer, Progress)]
        for link in sorted({pair(answer.node, other) for answer in answers for other in answer.broken}):
            self._surveyor.note_break(*link)
        if outcome.troubled:
            self._dispatch.notice("stalled", outcome.pending)
        return not outcome.troubled
