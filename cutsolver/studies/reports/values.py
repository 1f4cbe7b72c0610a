"""When finished values and bounds count as equal, by the tolerances of `runtime/bounds.py`.

Each function takes numbers or arrays. Values are `whole` if all that a problem can have are whole
numbers. Those are compared exactly, however large they are.
"""

from typing import Any

import numpy as np

from cutsolver.model.model import Model
from cutsolver.runtime.bounds import Precision
from cutsolver.runtime.constants import GAP_TOLERANCE

_CONTRADICTION = 2 * GAP_TOLERANCE
"""Relative. A closed bound may lie one gap under the optimum, and a second gap covers rounding."""


def has_whole_values(model: Model) -> bool:
    return model.unit is not None and float(model.unit).is_integer()


def meet(lower: Any, upper: Any, whole: Any, tolerance: float = GAP_TOLERANCE) -> Any:
    """Whether the bound `upper` proves that the value `lower` is optimal."""
    lower = np.asarray(lower, np.float64)
    upper = np.asarray(upper, np.float64)
    with np.errstate(invalid="ignore"):  # An infinite value meets nothing.
        as_real = Precision(None, tolerance).meet(lower, upper)
    as_whole = Precision(1.0).meet(np.rint(lower), np.rint(upper))
    return np.where(whole, as_whole, as_real)


def exceeds(value: Any, bound: Any, whole: Any) -> Any:
    """Whether a verified value contradicts an upper bound."""
    return ~meet(bound, value, whole, _CONTRADICTION)


def agree(first: Any, second: Any, whole: Any) -> Any:
    """Whether two values are the same, as far as a proof tells values apart."""
    return ~(exceeds(first, second, whole) | exceeds(second, first, whole))
