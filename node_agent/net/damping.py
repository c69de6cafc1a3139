"""Flap damping: which nodes a coordinator, or a node of the mesh, holds out at present."""

import math

from node_agent.policy.damping import Flaps, after_flap

_NO_FLAPS = Flaps()


class Damping:
    def __init__(self) -> None:
        self.held: set[int] = set()
        self._flaps: dict[int, Flaps] = {}
        self._epochs: dict[int, tuple[int, int]] = {}  # of each one's last two flaps

    def on_flap(self, now: float, epoch: int, node: int, at_work: bool) -> bool:
        """Answer whether a hold begins. A flap counts once in an epoch, as a node reports it many times."""
        _, latest_epoch = self._epochs.get(node, (-1, -1))
        if epoch != latest_epoch:
            self._epochs[node] = (latest_epoch, epoch)
        if node in self.held:
            self._flaps[node] = self._flaps[node]._replace(latest_at=now)
        elif epoch != latest_epoch:
            self._flaps[node] = after_flap(self._flaps.get(node, _NO_FLAPS), now, at_work)
            if self._flaps[node].hold_s:
                self.held.add(node)
                return True
        return False

    @property
    def suspects(self) -> set[int]:
        """Those that have flapped, and may do so again."""
        return set(self._flaps)

    def release(self, now: float) -> None:
        self.held = {node for node in self.held if self._flaps[node].hold_ends_at > now}

    @property
    def next_release_at(self) -> float:
        return min((self._flaps[node].hold_ends_at for node in self.held), default=math.inf)

    def seen_since(self, epoch: int) -> int:
        """`epoch`, or an earlier one if a held node may have mended since without being looked at.

        The latest flap proves nothing: it may be the node's final return, or a late report of an old reboot.
        """
        return min([epoch, *(self._epochs[node][0] - 1 for node in self.held)])
