"""Gains as linear power, from the scale that the user names."""

from typing import Any

import numpy as np

from cutsolver.support.arrays import Floats
from cutsolver.support.errors import InputError


def linear_gains(values: np.ndarray[Any, Any], scale: str) -> Floats:
    if values.dtype.kind == "c" and scale != "amplitude":
        raise InputError(f"the values are complex, so not {scale}; pass --values amplitude")
    with np.errstate(over="ignore", invalid="ignore"):
        if scale == "amplitude":
            return np.abs(values.astype(np.complex128)) ** 2
        values = values.astype(np.float64, copy=False)
        return 10 ** (values / 10) if scale == "db" else values
