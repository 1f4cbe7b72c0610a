"""An inequality as a user states it."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from cutsolver.runtime.stored_names import exported


@exported
@dataclass(frozen=True)
class Cut:
    """What a separator returns: the sum of coefficient times x over some links is at most `upper`.

    Attributes:
        links: Distinct places in the instance's links.
        coefficients: One for each of them, or one for all.
        upper: Every feasible set must keep to it.
    """

    links: ArrayLike
    coefficients: ArrayLike
    upper: float
