"""The one judge of bounds: whether a bound can beat an incumbent, and whether two bounds meet.

No method chooses a slack of its own. It drops a node whose bound cannot beat the incumbent, or is
at most the cutoff, and it reports the largest bound that it has dropped. All values are maximised.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from cutsolver.runtime.constants import ENGINE_TOLERANCE, GAP_TOLERANCE, MOST_WHOLE, SUM_ROUNDING

_CUTOFF_SHARE = 0.98
"""Of the tolerance, a cutoff gives away this much. The rest is for rounding the reported bound."""


def rounding_error(size: float) -> float:
    """How far a sum of floats may be off, if the absolute values of its terms add up to `size`."""
    return SUM_ROUNDING * size


def rounded_up(total: float, size: float = 0.0) -> float:
    """A float that is at least the true sum, of which `total` is the computed one.

    Where terms of both signs cancel, `size` must be the sum of their absolute values.
    """
    if math.isinf(total):
        return total
    return total + rounding_error(max(size, abs(total)))


def sum_rounded_up(terms: Iterable[float]) -> float:
    """The least float that is at least the exact sum of `terms`, however they cancel."""
    terms = list(terms)
    total = math.fsum(terms)
    if math.isfinite(total) and math.fsum([*terms, -total]) > 0:
        return math.nextafter(total, math.inf)
    return total


@dataclass(frozen=True)
class Precision:
    """How finely the values of one problem are told apart.

    *Whole* values are multiples of a `unit`, and are compared exactly, as counts of it. *Real*
    and *continuous* values have no unit, and differ only in their relative `tolerance`.
    """

    unit: float | None = None
    tolerance: float = GAP_TOLERANCE

    def score(self, bound: float) -> float:
        """A computed bound as it is compared: the most units that it can hold, or else itself.

        The bound may carry the rounding of a sum whose terms do not cancel. So from about 1e14
        units on, no float proves a whole optimum, and a method must count in integers.
        """
        if not self.unit or math.isinf(bound):
            return bound
        units = Fraction(rounded_up(bound)) / Fraction(self.unit)
        return math.floor(units + Fraction(ENGINE_TOLERANCE))

    def score_of_sum(self, terms: list[float]) -> float:
        """The score of a bound whose terms may cancel. Whole terms are taken as exact."""
        whole = all(abs(term) < MOST_WHOLE and float(term).is_integer() for term in terms)
        if whole and self.unit and self.unit.is_integer():
            return sum(map(int, terms)) // int(self.unit)
        return self.score(rounded_up(math.fsum(terms), math.fsum(map(abs, terms))))

    def value(self, score: float) -> float:
        """The bound that a score stands for, rounded up where floats no longer hold every unit."""
        if not self.unit or math.isinf(score):
            return float(score)
        value = float(score) * self.unit
        if abs(value) >= MOST_WHOLE:
            return math.nextafter(value, math.inf)
        return value

    def room(self, value: float) -> float:
        """How far over `value` a bound without a unit may lie, and still prove it."""
        return abs(value) * self.tolerance

    def meet(self, lower: float, upper: float) -> bool:
        """Whether the score `upper` proves that the score `lower` is optimal."""
        if self.unit:
            return upper <= lower
        return upper <= lower + self.room(lower)

    def can_beat(self, bound: float, incumbent: float) -> bool:
        """Whether a computed bound leaves room for a better answer than the score `incumbent`."""
        return not self.meet(incumbent, self.score(bound))

    def cutoff(self, incumbent: float, gap: float = 0.0) -> float:
        """A computed bound up to this cannot beat the score `incumbent` by more than `gap`.

        Reported as a bound, the cutoff itself ends the solve. It lies under a whole incumbent that
        is too large for a float to prove. The gap is relative, and applies only without a unit.
        """
        if not self.unit:
            return incumbent + _CUTOFF_SHARE * abs(incumbent) * max(self.tolerance, gap)
        next_value = (incumbent + 1) * self.unit
        margin = ENGINE_TOLERANCE * self.unit + rounding_error(abs(next_value))
        return next_value - 2 * margin
