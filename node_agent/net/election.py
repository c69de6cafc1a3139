"""The election: a walk's two ends pass bids along it, and each works out the same winner."""

from node_agent.control import Ballot
from node_agent.energy import ELECTION
from node_agent.frames import Bid
from node_agent.net.radio import Radio
from node_agent.net.signals import Retransmitter


def rank(bid: Bid) -> tuple[bool, float, float, int]:
    """The lowest wins: able to pay for the send, then cheaper, then more battery, then the lower address."""
    return (not bid.able, bid.cost_j, -bid.battery_j, bid.bidder)


class Election:
    def __init__(
        self, radio: Radio, retransmitter: Retransmitter, ballots: tuple[Ballot, ...], may_initiate: bool
    ) -> None:
        self._radio = radio
        self._retransmitter = retransmitter
        self.won: list[int] = []
        # The bids that are still to come, by walk, hop and sender.
        self._awaited: dict[tuple[int, int, int], Ballot] = {}
        self._own_bids: dict[int, Bid] = {}
        for ballot in ballots:
            for hop, neighbour in self._sides(ballot):
                self._awaited[ballot.transfer, hop, neighbour] = ballot
            if not (ballot.before and ballot.after):
                self._own_bids[ballot.transfer] = self._make_bid(ballot, may_initiate)
        self._expected = frozenset(self._awaited)

    @property
    def done(self) -> bool:
        return not self._awaited

    def start(self) -> None:
        for bid in self._own_bids.values():
            self._retransmitter.post(bid, ELECTION)

    def on_bid(self, bid: Bid) -> bool:
        """Pass a bid on, or weigh it against this node's own. Say whether it is new."""
        key = (bid.transfer, bid.hop, bid.src)
        if key in self._expected:
            self._retransmitter.answer(bid, key not in self._awaited)
        ballot = self._awaited.pop(key, None)
        if ballot is None:
            return False
        for hop, neighbour in self._sides(ballot):
            if hop != bid.hop:
                self._retransmitter.post(bid._replace(src=bid.dst, dst=neighbour, hop=hop), ELECTION)
                return True
        own = self._own_bids[bid.transfer]
        if own.able and rank(own) < rank(bid):
            self.won.append(bid.transfer)
        return True

    def _make_bid(self, ballot: Ballot, may_initiate: bool) -> Bid:
        radio = self._radio
        hop, neighbour = self._sides(ballot)[0]
        left_j = radio.ledger.left_j
        able = may_initiate and ballot.eligible and left_j >= ballot.send_j
        header = (radio.address, neighbour, radio.epoch, ballot.transfer, hop)
        return Bid(*header, radio.address, able, ballot.cost_j, left_j)

    @staticmethod
    def _sides(ballot: Ballot) -> list[tuple[int, int]]:
        sides = ((ballot.position - 1, ballot.before), (ballot.position, ballot.after))
        return [(hop, neighbour) for hop, neighbour in sides if neighbour]
