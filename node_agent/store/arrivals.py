"""New blocks at one node: storing them, expecting more, and freeing what a visit has taken."""

from node_agent.control import Label, NodeState, Outlook, Status
from node_agent.policy import workload
from node_agent.policy.workload import Schedule
from node_agent.store.storage import Storage


def store_block(storage: Storage, label: Label, data: bytes) -> bool:
    # Rotted bytes give way to new ones. Finding them reads all the flash, so it is done ever more seldom.
    if storage.used_bytes > storage.capacity_bytes and (storage.drops + 1).bit_count() == 1:
        storage.scrub()
    if storage.used_bytes > storage.capacity_bytes:
        storage.drops += 1
        return False
    storage.set_state(label.number, storage.image.state_of(label.number)._replace(own=label))
    return storage.put(label, 0, data)


def free_collected(storage: Storage, below: int) -> None:
    """The collector has all blocks with numbers below this one."""
    if below > storage.collected_below:
        storage.drops = 0
    storage.collected_below = below
    storage.erase(piece for piece in storage.image.all_pieces() if piece.label.number < below)
    for own in storage.image.own_labels():
        if own.number < below:
            storage.set_state(own.number, NodeState(storage.image.state.epoch))


class Forecast:
    """A node expects blocks of the mean size since the last visit."""

    __slots__ = ("_first", "_schedule", "_sensed_bytes", "_storage")

    def __init__(self, schedule: Schedule, storage: Storage) -> None:
        self._schedule, self._storage = schedule, storage
        self._sensed_bytes = self._first = 0
        for newest in storage.image.own_labels()[-1:]:  # a reboot has taken the count
            self._sensed_bytes, self._first = newest.size, newest.number

    def on_block(self, now: float, label: Label, stored: bool) -> bool:
        """Answer whether to call for room."""
        if not self._sensed_bytes or self._first < self._storage.collected_below:
            self._sensed_bytes, self._first = 0, label.number
        self._sensed_bytes += label.size
        return workload.asks_for_room(self._schedule, self.outlook(now), 0 if stored else self._storage.drops)

    def outlook(self, now: float) -> Outlook:
        schedule, storage, block_bytes = self._schedule, self._storage, 0
        if self._first >= storage.collected_below:
            block_bytes = -(-self._sensed_bytes // max(1, schedule.periods_by(now) - self._first))
        return workload.outlook(schedule, now, storage.capacity_bytes, storage.used_bytes, block_bytes)

    def report(self, now: float, status: Status) -> Status:
        """A visit takes others' bytes wherever they are, so a report then lists only the own blocks here."""
        if not self._schedule.has_visits:
            return status
        own = tuple(holding for holding in status.holdings if holding.label.block == status.node)
        here = {holding.label for holding in own}
        later = tuple(state for state in status.later if state.own in here)
        return status._replace(holdings=own, later=later, outlook=self.outlook(now))
