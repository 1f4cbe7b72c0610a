"""Gain matrices and stacks of them: the order of their axes, their units, and their fields."""

import math
from collections.abc import Sequence

import numpy as np

from cutsolver.io.arrays.variables import Array
from cutsolver.io.options import Fields, ReadOptions
from cutsolver.io.tables import units
from cutsolver.model.network import channels, gains
from cutsolver.model.network.conflicts import adjacency_fields
from cutsolver.runtime.errors import InputError, doubt, warn

_MOST_DOUBTED = 4_000_000
"""Entries of a stack that are looked at for its units. More find a late slip, and take longer."""


def arranged(array: Array, options: ReadOptions, stacked: bool = False) -> Array:
    """A matrix, or a stack with its matrices along axis 0. Any channels come before the rows.

    `stacked` says that the file itself has put the matrices along axis 0.
    """
    number_kinds = "iufcb" if options.conflicts else "iufc"
    if array.dtype.kind not in number_kinds:
        raise InputError(f"the array must hold numbers, not {array.dtype}")
    if options.take("channel_axis") is not None:
        return _by_channel(array, options, stacked)
    while _has_idle_axis(array, options) and not stacked:
        first_axis = 1 if array.ndim == 3 else 0  # A stack of one matrix stays a stack.
        array = array.squeeze(array.shape.index(1, first_axis))
    if array.ndim == 4:
        raise InputError(f"the array has shape {array.shape}; for channels, pass --channel-axis")
    if array.ndim == 3 and not stacked and _stacked_last(array.shape, options):
        array = np.moveaxis(array, 2, 0)
    if array.ndim not in (2, 3) or not _fits(array, options):
        matrix = "an adjacency matrix" if options.conflicts else "a gain matrix"
        raise InputError(
            f"{matrix} must be square, but the "
            f"array has shape {array.shape}{other_readings(array.shape)}"
        )
    return array


def other_readings(shape: tuple[int, ...]) -> str:
    """Advice for an array that is not square."""
    if len(shape) not in (2, 3):
        return ""
    advice = "; for base stations by users, or the like, pass --over pairs"
    if len(shape) == 3:
        return advice
    for line, length, array in (("column", shape[0], "G.T"), ("row", shape[1], "G")):
        order = math.isqrt(length)
        if order > 1 and order**2 == length:
            advice += (
                f"; if each {line} is a flattened matrix, "
                f"save {array}.reshape(-1, {order}, {order}) from NumPy, "
                "with --rows as the flattening had it"
            )
    return advice


def _fits(array: Array, options: ReadOptions) -> bool:
    return options.over == "pairs" or array.shape[-1] == array.shape[-2]


def _has_idle_axis(array: Array, options: ReadOptions) -> bool:
    """Whether an axis of length 1 can be dropped, as it is no axis of a matrix or of a stack."""
    shape = array.shape
    if array.ndim != 3:
        return array.ndim > 3 and 1 in shape
    if options.over == "pairs":
        may_be_stack = options.stack_axis is not None
    else:
        may_be_stack = shape[1] in (shape[0], shape[2])
    return 1 in shape[1:] and not may_be_stack


def _stacked_last(shape: tuple[int, ...], options: ReadOptions) -> bool:
    """Whether the last of three axes runs over the matrices, by --stack-axis or by the shape."""
    axis = options.take("stack_axis")
    if axis is not None:
        return bool(axis == "last")
    if options.over == "pairs":
        if shape[0] > 1:
            warn("the first axis is taken to run over the matrices; --stack-axis settles that")
        return False
    if shape[0] == shape[1] == shape[2]:
        options.demand("stack_axis")  # Raises, since a cube can be read both ways.
    return shape[0] == shape[1]


def is_stack(array: Array, options: ReadOptions) -> bool:
    """Whether an array from `arranged` holds several networks."""
    return array.ndim > (2 if options.channel_axis is None else 3)


def _by_channel(array: Array, options: ReadOptions, stacked: bool) -> Array:
    """The array at [channel, row, column], or a stack at [network, channel, row, column]."""
    axis = options.take("channel_axis")
    if array.ndim not in (3, 4) or not -array.ndim <= axis < array.ndim:
        raise InputError(f"--channel-axis {axis} does not fit an array of shape {array.shape}")
    channels_first = axis % array.ndim == 0
    if stacked and array.ndim == 3 and not channels_first:
        raise InputError("the file lists its matrices one by one, so pass --channel-axis 0")
    turned = np.moveaxis(array, axis, 0)
    if turned.ndim == 4:
        file_lists_networks = stacked and not channels_first
        networks_last = not file_lists_networks and _stacked_last(turned.shape[1:], options)
        turned = np.moveaxis(turned, 3 if networks_last else 1, 0)
    if not _fits(turned, options):
        raise InputError(
            f"beside --channel-axis {axis}, the shape {array.shape} holds no square matrices"
        )
    return turned


def doubt_units(array: Array, options: ReadOptions) -> None:
    """Warn if a matrix, or the start of a stack, seems to be on another scale than --values."""
    _, scale, over = options.demand("rows", "values", "over")
    if options.conflicts:
        return
    order = array.shape[-1]
    if array.ndim > 2:
        array = array[: 1 + _MOST_DOUBTED // max(order**2, 1)]
    if scale == "linear" and over != "pairs" and array.ndim == 2 and _is_adjacency(array):
        doubt("this looks like an adjacency matrix; for a conflict graph, pass --edges conflicts")
    values = array[..., ~np.eye(order, dtype=bool)] if over == "nodes" else array
    values = units.without_no_link(values, scale, options)
    if scale == "linear" and values.dtype.kind != "c" and (values < 0).sum() > (values > 0).sum():
        raise InputError("a linear gain must not be negative; for decibels, pass --values db")
    units.doubt_gains(values, scale, "--values db" if scale == "loss-db" else "--values loss-db")


def _is_adjacency(matrix: Array) -> bool:
    return bool(not matrix.diagonal().any() and matrix.any() and np.isin(matrix, (0, 1)).all())


def matrix_fields(matrix: Array, options: ReadOptions, ids: Sequence[str] | None = None) -> Fields:
    """The keywords for `Instance` from one network's matrix, as the flags describe it."""
    rows, scale, over = options.demand("rows", "values", "over")
    if options.conflicts:
        return adjacency_fields(matrix, ids)
    linear = units.linear_gains(units.without_no_link(matrix, scale, options), scale)
    if over == "nodes":
        return {"matrix": linear, "rows": rows, "ids": ids}
    if over == "pairs":
        return gains.two_sided_fields(linear, rows, ids, options.overrides())
    check = channels.checked_matrices if linear.ndim == 3 else gains.checked_matrix
    return gains.pair_fields(check(linear, rows, keep_diagonal=True))
