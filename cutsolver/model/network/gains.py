"""Gain matrices, from positions or from a user's matrix. Rows are senders."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError, quote

LIGHT_SPEED = 299_792_458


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


@dataclass(frozen=True)
class PathLoss:
    """Gains d^-exponent, with d at least `reference_distance`, and steeper past a `breakpoint`.

    The gain is 1 at the reference distance, or else at 1 m, unless `loss_at_1m_db` sets it.
    """

    exponent: float
    reference_distance: float | None = None
    loss_at_1m_db: float | None = None
    breakpoint: float | None = None
    far_exponent: float | None = None

    @classmethod
    def checked(cls, **given: Any) -> "PathLoss":
        if given.get("exponent") is None:
            raise InputError("the path-loss exponent is missing; add it, or pass --exponent")
        if (given.get("breakpoint") is None) != (given.get("far_exponent") is None):
            raise InputError("a second slope needs both breakpoint and far_exponent")
        return cls(**{k: law_value(k, value, k) for k, value in given.items() if value is not None})

    def apply(self, distance: Floats) -> None:
        """Turn distances into gains, in place."""
        np.maximum(distance, self.reference_distance or 0, out=distance)
        factor: Floats | float = 10 ** (-(self.loss_at_1m_db or 0) / 10)
        if self.breakpoint is not None and self.far_exponent is not None:
            beyond = np.maximum(distance / self.breakpoint, 1)
            np.minimum(distance, self.breakpoint, out=distance)
            factor = factor * beyond**-self.far_exponent
        if self.reference_distance is not None and self.loss_at_1m_db is None:
            distance /= self.reference_distance
        np.power(distance, -self.exponent, out=distance)
        distance *= factor


LAW_KEYS = tuple(PathLoss.__dataclass_fields__)


def law_value(key: str, value: Any, name: str) -> float:
    """One checked parameter of a `PathLoss`, which a message calls by `name`."""
    if key != "loss_at_1m_db":
        return validation.number(value, name, positive=True)
    validation.from_db(value, name)  # It refuses a loss that no float can hold.
    return validation.number(value, name)


def free_space_loss_at_1m(frequency: float) -> float:
    """Friis's equation, in dB."""
    return 20 * math.log10(4 * math.pi * frequency / LIGHT_SPEED)


def path_gains(positions: Floats, law: PathLoss, ids: Sequence[str]) -> Floats:
    """The gain matrix of nodes at these positions. The `ids` serve only for an error."""
    gain = np.empty((len(positions), len(positions)))
    with np.errstate(divide="ignore", over="ignore"):
        for start in range(0, len(gain), 256):  # In blocks, to need no second n x n array.
            offsets = positions[start : start + 256, None] - positions
            gain[start : start + 256] = np.sqrt(np.einsum("ijk,ijk->ij", offsets, offsets))
            law.apply(gain[start : start + 256])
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
    _require_gains(matrix)
    return matrix if rows == "sender" else np.ascontiguousarray(matrix.T)


def _require_gains(matrix: Floats) -> None:
    if not (matrix.min(initial=0) >= 0 and np.isfinite(matrix.max(initial=0))):
        place = tuple(np.argwhere(~(np.isfinite(matrix) & (matrix >= 0)))[0])
        raise InputError(
            f"gain matrix{''.join(f'[{k}]' for k in place)} is {matrix[place]:g}, but a linear "
            "gain must be finite and not negative"
        )


def pair_fields(link_gain: Floats) -> dict[str, Any]:
    """The nodes s0.., r0.. and the links behind a matrix over links, or one for each channel."""
    count = link_gain.shape[-1]
    validation.limit_nodes(2 * count)
    gain = np.zeros((*link_gain.shape[:-2], 2 * count, 2 * count))
    gain[..., :count, count:] = link_gain
    senders = [f"s{link}" for link in range(count)]
    receivers = [f"r{link}" for link in range(count)]
    links = list(zip(senders, receivers, strict=True))
    return {"ids": senders + receivers, "matrix": gain, "rows": "sender", "links": links}


def two_sided_fields(
    matrix: Floats, rows: str, ids: Sequence[str] | None, stated: Mapping[str, Any]
) -> dict[str, Any]:
    """The nodes behind a matrix whose rows and columns are different ones, or one for each channel.

    Both `Instance.from_pair_gains` and the readers' --over pairs rest on it. `ids` name the rows,
    and then the columns. Unless the `stated` keywords list the links or can derive them, each pair
    with a gain is one. The key `sides` is for the instance's details.
    """
    _require_gains(matrix)
    turned = matrix if rows == "sender" else matrix.swapaxes(-1, -2)
    senders, receivers = turned.shape[-2:]
    count = senders + receivers
    validation.limit_nodes(count)
    if ids is None:
        ids = [f"s{k}" for k in range(senders)] + [f"r{k}" for k in range(receivers)]
    elif len(ids) != count:
        raise InputError(f"there are {len(ids)} ids, but the matrix has {count} rows and columns")
    elif rows != "sender":
        ids = [*ids[receivers:], *ids[:receivers]]
    gain = np.zeros((*matrix.shape[:-2], count, count))
    gain[..., :senders, senders:] = turned
    fields: dict[str, Any] = {"ids": list(ids), "matrix": gain, "rows": "sender"}
    fields["sides"] = senders, receivers
    threshold = stated.get("threshold")
    has_threshold = threshold is not None and validation.float_array(threshold, "threshold").any()
    if not has_threshold and stated.get("rate_table") is None and stated.get("links") is None:
        pairs = np.argwhere(turned.any(axis=0) if turned.ndim == 3 else turned)
        validation.limit_links(len(pairs))
        fields["links"] = [(ids[i], ids[senders + j]) for i, j in pairs.tolist()]
    return fields
