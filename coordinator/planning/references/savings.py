"""What the coordinator knows of each pair's saving: from signatures, from distance and from earlier tokens.

All of it can be learned again from the nodes, so a restart of the coordinator loses nothing for good.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from coordinator.mtsw.network import Flags, Floats
from coordinator.planning.references.likeness import estimate_savings, has_sketch
from node_agent.control import Label, Signature

LOW_SHARE = 0.75  # of an expected saving. The high estimate is one standard deviation above that saving
MOST_OFFERS = 5  # references that one block is measured against
# Real savings, as shares of a block, are taken to lie on a line over the estimated ones. Before any token:
PRIOR_LINE = np.array([0.0, 1.0])
PRIOR_DEVIATIONS = np.array([0.02, 0.3])
PRIOR_SCATTER, PRIOR_TOKENS = 0.2, 3
SCATTER_FLOOR = 0.1  # the scatter is in proportion to this plus the estimate


class Level(IntEnum):
    """Which of the three estimates of a saving is counted on. They agree once a pair is measured."""

    LOW = 0
    EXPECTED = 1
    HIGH = 2


@dataclass(frozen=True)
class Estimates:
    """The matrices have a row for each block and a column for each reference."""

    saved: Floats  # a matrix of bytes for each `Level`
    guessed: Floats  # before what tokens have shown
    measured: Flags


class Savings:
    def __init__(self, shrunk_size: Callable[[int], int], estimated: bool) -> None:
        """`shrunk_size` stands in where there is no signature, and is exact unless `estimated`."""
        self._shrunk_size, self.estimated = shrunk_size, estimated
        self.signatures: dict[Label, Signature] = {}
        self._measured: dict[Label, dict[Label, int]] = defaultdict(dict)
        self._shares: list[tuple[float, float]] = []  # guessed and real

    @property
    def measurements(self) -> int:
        return len(self._shares)

    def sign(self, signatures: Iterable[Signature]) -> None:
        self.signatures.update((signature.label, signature) for signature in signatures)

    def measure(self, block: Label, reference: Label, guessed: float, saved: int) -> None:
        if reference not in self._measured[block]:
            self._shares.append((guessed / block.size, max(0, saved) / block.size))
        self._measured[block][reference] = max(0, saved)

    def estimate(self, labels: Sequence[Label], distance: Floats) -> Estimates:
        size = np.array([[label.size] for label in labels], dtype=np.float64)
        # Two blocks have no more in common than the smaller can lend.
        stated = [label.size - self._shrunk_size(label.size) for label in labels]
        low = expected = high = guessed = np.minimum.outer(stated, stated).astype(np.float64)
        if self.estimated:
            signatures = [self.signatures.get(label, Signature(label)) for label in labels]
            sketched = np.array([has_sketch(signature) for signature in signatures])
            certain, likely = estimate_savings(signatures, distance)
            guessed = np.where(np.outer(sketched, sketched), likely, guessed)
            share, deviation = self._corrected(guessed / size)
            expected = np.maximum(share * size, certain)
            low, high = np.maximum(LOW_SHARE * expected, certain), expected + deviation * size
        saved = np.floor(np.minimum([low, expected, high], size))
        measured = np.zeros(guessed.shape, dtype=np.bool_)
        column_of = {label: column for column, label in enumerate(labels)}
        for row, label in enumerate(labels):
            known = self._measured.get(label, {})
            saved[:, row] *= len(known) < MOST_OFFERS
            for reference in known.keys() & column_of.keys():
                saved[:, row, column_of[reference]] = known[reference]
                measured[row, column_of[reference]] = True
            saved[:, row, row] = 0
        return Estimates(saved, guessed, measured)

    def _corrected(self, guessed: Floats) -> tuple[Floats, Floats]:
        """The shares to expect, and their standard deviations, by Bayesian linear regression."""
        seen, real = np.array(self._shares).reshape(-1, 2).T
        scale = SCATTER_FLOOR + seen
        terms, real = np.vander(seen, 2, increasing=True) / scale[:, None], real / scale
        prior = np.diag(PRIOR_DEVIATIONS**-2.0)
        line, variance, covariance = PRIOR_LINE, PRIOR_SCATTER**2, prior
        for _ in range(2):  # the line and the scatter about it each depend on the other
            covariance = np.linalg.inv(prior + terms.T @ terms / variance)
            line = covariance @ (prior @ PRIOR_LINE + terms.T @ real / variance)
            misses = float(np.sum((real - terms @ line) ** 2))
            variance = (PRIOR_TOKENS * PRIOR_SCATTER**2 + misses) / (PRIOR_TOKENS + len(seen))
        doubt = covariance[0, 0] + guessed * (2 * covariance[0, 1] + guessed * covariance[1, 1])
        deviation = np.sqrt(doubt + variance * (SCATTER_FLOOR + guessed) ** 2)
        # Rounded, so that the last bit of a solver does not move a whole byte.
        share = np.round(line[0] + line[1] * guessed, 9).clip(0, 1)
        return share * (guessed > 0), deviation
