"""Names for the array types that the layers pass around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Quanta: TypeAlias = NDArray[np.uint16]
"""Budgets and loads, as the whole numbers that the search's vector instructions work on."""


def no_links() -> Ints:
    return np.empty(0, np.int64)
