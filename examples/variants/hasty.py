"""A variant with a bug. `motewalk fuzz --agent hasty:Hasty`, run in this folder, finds it."""

from node_agent.control import Leg
from node_agent.node import Node


class Hasty(Node):
    """Frees its flash as it starts to offload, without waiting for the receipt."""

    def fetch(self, leg: Leg) -> bytes | None:
        data = super().fetch(leg)
        if leg.receipt:
            self.storage.drop(leg.label, leg.span)
        return data
