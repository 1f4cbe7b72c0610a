"""Gain matrices, from positions or from a user's matrix. Rows are senders."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cutsolver.support import validation
from cutsolver.support.arrays import Floats
from cutsolver.support.errors import InputError, quote


def checked_positions(values: Any) -> Floats:
    positions = validation.float_array(values, "positions")
    if positions.size == 0 and len(positions) == 0:
        return positions.reshape(0, 2)
    if positions.ndim != 2 or positions.shape[1] not in (2, 3):
        raise InputError(f"positions need 2 or 3 coordinates each, not shape {positions.shape}")
    validation.limit_nodes(len(positions))
    if not np.isfinite(positions).all():
        node = np.argmin(np.isfinite(positions).all(axis=1))
        raise InputError(f"nodes[{node}]: the position {positions[node].tolist()} is not finite")
    return positions


def path_gains(
    positions: Floats, exponent: float, reference_distance: float | None, ids: Sequence[str]
) -> Floats:
    """d^-a, or min(1, (d0/d)^a) with a reference distance d0."""
    gain = np.empty((len(positions), len(positions)))
    with np.errstate(divide="ignore", over="ignore"):
        for start in range(0, len(gain), 256):  # In blocks, to need no second n x n array.
            offsets = positions[start : start + 256, None] - positions
            gain[start : start + 256] = np.sqrt(np.einsum("ijk,ijk->ij", offsets, offsets))
        if reference_distance is not None:
            np.maximum(gain, reference_distance, out=gain)
            gain /= reference_distance
        np.power(gain, -exponent, out=gain)
    np.fill_diagonal(gain, 0)
    if np.isinf(gain.max(initial=0)):
        first, second = np.argwhere(np.isinf(gain))[0]
        raise InputError(
            f"nodes {quote(ids[first])} and {quote(ids[second])} are at the same position, where "
            "d^-a is infinite; move one, or give a reference_distance"
        )
    return gain


def checked_matrix(values: Any, rows: Any, *, keep_diagonal: bool = False) -> Floats:
    """A square matrix of linear gains, turned so that its rows are senders."""
    if not isinstance(rows, str) or rows not in ("sender", "receiver"):
        raise InputError(f"'rows' must be 'sender' or 'receiver', not {quote(rows)}")
    if hasattr(values, "__len__") and getattr(values, "ndim", 1) > 0:
        validation.limit_nodes(len(values) * (2 if keep_diagonal else 1))
    matrix = validation.float_array(values, "the gain matrix")
    if matrix.shape == (0,):
        matrix = matrix.reshape(0, 0)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the gain matrix must be square, but has shape {matrix.shape}")
    if not keep_diagonal:
        np.fill_diagonal(matrix, 0)
    if not (matrix.min(initial=0) >= 0 and np.isfinite(matrix.max(initial=0))):
        row, column = np.argwhere(~(np.isfinite(matrix) & (matrix >= 0)))[0]
        raise InputError(
            f"gain matrix[{row}][{column}] is {matrix[row, column]:g}, but a linear gain must be "
            "finite and not negative"
        )
    return matrix if rows == "sender" else np.ascontiguousarray(matrix.T)


def pair_fields(link_gain: Floats) -> dict[str, Any]:
    """The nodes s0.., r0.. and the links behind a matrix over links."""
    count = len(link_gain)
    validation.limit_nodes(2 * count)
    gain = np.zeros((2 * count, 2 * count))
    gain[:count, count:] = link_gain
    senders = [f"s{link}" for link in range(count)]
    receivers = [f"r{link}" for link in range(count)]
    links = list(zip(senders, receivers, strict=True))
    return {"ids": senders + receivers, "matrix": gain, "rows": "sender", "links": links}
