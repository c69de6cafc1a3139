"""Nodes with one bug each. The fuzzer must find them all."""

from node_agent.codecs import load_codec
from node_agent.control import Carry, Discover, Span, Survey
from node_agent.frames import FRAMES, unpack_frame
from node_agent.node import Node
from node_agent.store import aggregation


class ReleasesBeforeTheReceipt(Node):
    """Takes the first hop's last acknowledgement for the holder's receipt."""

    def take(self, now):
        for leg_state in self._leg_states.values():
            if leg_state.leg.receipt and not leg_state.leg.before and leg_state.sender.done:
                self.on_receipt(leg_state.leg)
        return super().take(now)


class AcknowledgesBeforeTheCommit(Node):
    """Writes behind: what it has stored reaches the flash with its next effects, after the receipt."""

    unwritten = None

    def take(self, now):
        effects = super().take(now)
        if self.unwritten:
            commit, self.unwritten = self.unwritten, None
            if later := effects.commit:
                commit.removed += [piece for piece in later.removed if piece not in commit.added]
                commit.added = [piece for piece in commit.added if piece not in later.removed] + later.added
                commit.state = later.state
            return effects._replace(commit=commit)
        if effects.commit and not (effects.commit.removed or effects.commit.state):
            self.unwritten = effects.commit
            return effects._replace(commit=None)
        return effects


class RecodesTwice(Node):
    """Recodes for every token that visits, and never asks whether it has done so before."""

    def _obey(self, order):
        own = self.storage.state.own
        if own and isinstance(order, Carry) and (own.reference or any(leg.recode for leg in order.legs)):
            legs = (leg._replace(recode=leg.token and bool(leg.before)) for leg in order.legs)
            order = order._replace(legs=tuple(legs))
        super()._obey(order)

    def on_token(self, leg, token):
        own = self.storage.state.own
        block = self.storage.read(own, Span(0, own.size))
        if not own.reference or not block:
            return super().on_token(leg, token)
        # The prefix codec finds nothing more to save, so this node does not ask for a gain either.
        recoded = load_codec(self.config.codec).encode(block, token)
        codecs = f"{own.codec}+{self.config.codec}"
        label = own._replace(reference=leg.label.block, codec=codecs, size=len(recoded))
        self.storage.drop(own, Span(0, own.size))
        self.storage.remember(self.storage.state._replace(own=label))
        return self.storage.put(label, 0, recoded)


class RecodesAReference(Node):
    """Recodes for any token that arrives, also for its own where the walk doubles back."""

    def _obey(self, order):
        if self.storage.state.own and isinstance(order, Carry):
            legs = (leg._replace(recode=leg.token and bool(leg.before)) for leg in order.legs)
            order = order._replace(legs=tuple(legs))
        super()._obey(order)

    def on_token(self, leg, token):
        block = aggregation.read_original(self.storage)
        return (
            bool(block) and aggregation.recode(self.storage, self.config.codec, block, leg, token) is not None
        )


class ObeysAnOldEpoch(Node):
    def refuses(self, order):
        return super().refuses(order) and not (order.epoch and isinstance(order, Discover | Survey))


class SkipsTheChecksum(Node):
    def read_frame(self, data):
        return FRAMES.read(unpack_frame(data)[:-1])


class KeepsOffsetsIn16Bits(Node):
    def keep(self, label, start, data):
        return super().keep(label, start & 0xFFFF, data)


class PinsInRamOnly(Node):
    """Knows that its block is a reference until it reboots."""

    def take(self, now):
        effects = super().take(now)
        if effects.commit and effects.commit.state:
            effects.commit.state = effects.commit.state._replace(pinned=False)
        return effects


class NeverChecksForRot(Node):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.storage._keep_sound = list


class Raises(Node):
    def on_order(self, now, data):
        raise KeyError("oops")


class Restless(Node):
    def take(self, now):
        return super().take(now)._replace(wake_at=now)


class KeepsAFixedReserve(Node):
    def fetch(self, leg):
        return super().fetch(leg) if self.ledger.left_j > 1 else None


class BeaconsAtEveryBoot(Node):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.discovery.broadcast(50)
