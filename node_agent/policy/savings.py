"""How much a recode is expected to save."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

SURE_PERCENT = 80  # of savings that are only an estimate. Whole numbers keep a tie from turning on rounding


def as_written(correlation: float) -> Fraction:
    """The decimal that the user wrote, rather than the float nearest to it."""
    return Fraction(repr(float(correlation)))


def shrunk_size(correlation: Fraction, size: int) -> int:
    """r for a block of R bytes. Where R·ρ is not whole, the saving is rounded down."""
    return size - size * correlation.numerator // correlation.denominator


@dataclass(frozen=True)
class ShrunkSize:
    """`shrunk_size` for one correlation, in a form that can travel to another process."""

    correlation: float

    @cached_property
    def _exact(self) -> Fraction:
        return as_written(self.correlation)

    def __call__(self, size: int) -> int:
        return shrunk_size(self._exact, size)
