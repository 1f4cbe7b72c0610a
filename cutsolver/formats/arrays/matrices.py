"""Gain matrices and stacks of them, from arrays."""

import numpy as np

from cutsolver.formats.arrays.variables import Array
from cutsolver.formats.options import Fields, ReadOptions
from cutsolver.formats.tables import units
from cutsolver.network import channels, gains
from cutsolver.support.errors import InputError

_MOST_DOUBTED = 4_000_000
"""Entries of a stack that are looked at for its units."""


def square(array: Array, options: ReadOptions) -> Array:
    """A matrix, or a stack with its matrices along axis 0. Any channels come before the rows."""
    if array.dtype.kind not in "iufc":
        raise InputError(f"the array must hold numbers, not {array.dtype}")
    if options.take("channel_axis") is not None:
        return _by_channel(array, options)
    if array.ndim == 4:
        raise InputError(f"the array has shape {array.shape}; for channels, pass --channel-axis")
    if array.ndim == 3:
        first, last = array.shape[1] == array.shape[2], array.shape[0] == array.shape[1]
        axis = options.demand("stack_axis")[0] if first and last else options.take("stack_axis")
        if axis == "last" or (axis is None and last):
            array = np.moveaxis(array, 2, 0)
    if array.ndim not in (2, 3) or array.shape[-1] != array.shape[-2]:
        raise InputError(f"a gain matrix must be square, but the array has shape {array.shape}")
    return array


def is_stack(array: Array, options: ReadOptions) -> bool:
    return array.ndim > (2 if options.channel_axis is None else 3)


def _by_channel(array: Array, options: ReadOptions) -> Array:
    axis = options.take("channel_axis")
    if array.ndim not in (3, 4) or not -array.ndim <= axis < array.ndim:
        raise InputError(f"--channel-axis {axis} does not fit an array of shape {array.shape}")
    turned = np.moveaxis(array, axis, 0)
    if turned.ndim == 4:
        first, last = turned.shape[2] == turned.shape[3], turned.shape[1] == turned.shape[2]
        side = options.demand("stack_axis")[0] if first and last else options.take("stack_axis")
        turned = np.moveaxis(turned, 3 if side == "last" or (side is None and last) else 1, 0)
    if turned.shape[-1] != turned.shape[-2]:
        raise InputError(
            f"beside --channel-axis {axis}, the shape {array.shape} holds no square matrices"
        )
    return turned


def doubt_units(array: Array, options: ReadOptions) -> None:
    _, scale, over = options.demand("rows", "values", "over")
    order = array.shape[-1]
    if array.ndim > 2:
        array = array[: 1 + _MOST_DOUBTED // max(order**2, 1)]
    values = array[..., ~np.eye(order, dtype=bool)] if over == "nodes" else array
    values = units.without_no_link(values, scale, options)
    if scale == "linear" and values.dtype.kind != "c" and (values < 0).sum() > (values > 0).sum():
        raise InputError("a linear gain must not be negative; for decibels, pass --values db")
    units.doubt_gains(values, scale, "--values db" if scale == "loss-db" else "--values loss-db")


def matrix_fields(matrix: Array, options: ReadOptions, ids: list[str] | None = None) -> Fields:
    rows, scale, over = options.demand("rows", "values", "over")
    linear = units.linear_gains(units.without_no_link(matrix, scale, options), scale)
    if over == "nodes":
        return {"matrix": linear, "rows": rows, "ids": ids}
    check = channels.checked_matrices if linear.ndim == 3 else gains.checked_matrix
    return gains.pair_fields(check(linear, rows, keep_diagonal=True))
