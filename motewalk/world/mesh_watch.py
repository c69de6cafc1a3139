"""Follows a run without a back channel, from what each node tells. It tells the nodes nothing."""

import math
from collections import defaultdict
from collections.abc import Collection

from coordinator.mission.events import Event
from node_agent.events import PhaseBegan, Standing, TokenRouted, TransferOrdered


class MeshWatch:
    def __init__(self, nodes: Collection[int]) -> None:
        """`nodes` leaves out foreign motes. Those tell nothing, but their neighbours work while they do."""
        self._nodes = frozenset(nodes)
        self._booting = set(nodes)  # what these said before they lost their memory is void
        self._working = set(self._booting)
        self._retrying: set[int] = set()  # at rest with work left, until their next epoch
        self._began_at: dict[int, float] = {}  # each node's latest work
        self._changed_at = -math.inf
        self._phase = ""
        self._paths: dict[tuple[int, int], list[int]] = defaultdict(list)  # of tokens, as far as known

    def for_trace(self, event: Event) -> Event | None:
        """The trace reads as a coordinator's would: a phase begins once, and a walk is one transfer."""
        match event:
            case Standing():
                return None
            case PhaseBegan():
                phase, self._phase = self._phase, event.phase
                return None if phase == event.phase else event
            case TokenRouted(epoch, transfer, node, after, label):
                self._paths[epoch, transfer].append(node)
                if after:
                    return None
                path = tuple(self._paths.pop((epoch, transfer)))
                return TransferOrdered(
                    epoch, transfer, "token", label.block, 0, 0, label.size, path, label.number
                )
        return event

    def on_standing(self, now: float, standing: Standing) -> None:
        node = standing.node
        if not standing.resting:
            self._booting.discard(node)
            self._working.add(node)
            self._began_at[node] = now
        elif node not in self._booting:
            self._working.discard(node)
            (self._retrying.add if standing.again else self._retrying.discard)(node)

    def on_change(self, now: float, booted: Collection[int]) -> None:
        """A fault has begun or ended, or a host has restarted."""
        self._changed_at = max(self._changed_at, now)
        self._booting |= self._nodes.intersection(booted)
        self._working |= self._booting

    def is_over(self, down: Collection[int]) -> bool:
        """Every node that runs is at rest, and those with work left have tried it since the last change."""
        if len(self._working) > len(down) or not self._working.issubset(down):
            return False
        return all(self._began_at[node] >= self._changed_at for node in self._retrying if node not in down)
