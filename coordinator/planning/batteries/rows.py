"""Batteries as rows of a program."""

import numpy as np

from coordinator.mtsw.exact.program import Program
from coordinator.mtsw.network import Floats, Ints
from coordinator.planning.part import Part

MOST_CLOSING_SHARE = 0.02  # of a battery, set aside for transfers smaller than the usual


class BatteryRows:
    """A row for each node: what it pays is at most `drain` plus what it has more than the weakest node.

    So the column `drain` is how far the lowest battery falls. A program that spares the weakest node gives
    that column a cost. In any other it is free, and the rows simply keep each node within its battery.
    """

    def __init__(self, program: Program, part: Part, battery_j: Floats, unit_bytes: float) -> None:
        self._program, self._radio, self._unit_bytes = program, part.radio, unit_bytes
        self.unit_j = unit_bytes * float(np.max(part.radio.sender_j + part.radio.addressee_j)) or 1.0
        least_j = battery_j.min()
        # Solvers lose precision on limits far beyond what any plan spends.
        copies = sum(1 + cargo.copies for block in part.blocks.values() for cargo in block.cargo)
        ample = 8.0 * copies + len(part.blocks)
        self._rows = program.add_rows(np.minimum((battery_j - least_j) / self.unit_j, ample))
        self.drain = program.add_columns(np.zeros(1), min(least_j / self.unit_j, ample))
        program.put(self._rows, self.drain, -1.0)

    def charge(self, columns: Ints, arcs: Ints, sender_j: Floats, addressee_j: Floats) -> None:
        network = self._radio.network
        self._program.put(self._rows[network.tails[arcs]], columns, sender_j / self.unit_j)
        self._program.put(self._rows[network.heads[arcs]], columns, addressee_j / self.unit_j)

    def charge_bytes(self, columns: Ints, arcs: Ints, transfer_bytes: float = np.inf) -> None:
        """The columns count units of bytes on `arcs`, which travel in transfers of about `transfer_bytes`."""
        radio, closing_j = self._radio, self._radio.closing_j[arcs] / transfer_bytes
        loads_j = (
            (byte_j[arcs] + closing_j) * self._unit_bytes for byte_j in (radio.sender_j, radio.addressee_j)
        )
        self.charge(columns, arcs, *loads_j)


def guarded_j(part: Part) -> Floats:
    """The batteries less the energy to close a few transfers, for a program that cannot count those."""
    dearest_j = np.zeros(len(part.addresses))
    np.maximum.at(dearest_j, part.radio.network.tails, part.radio.closing_j)
    return part.battery_j - np.minimum(4 * dearest_j, MOST_CLOSING_SHARE * part.battery_j)
