"""Channels that the instance itself defines: by gains or noise that differ, or by pinned links."""

import numbers
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from cutsolver.model.network import gains
from cutsolver.model.network.identity import whole_form
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import MAX_CHANNELS, MAX_NODES
from cutsolver.runtime.errors import InputError, counted, located, quote

Label: TypeAlias = int | str
"""A channel as the user calls it. The solvers number channels from 0."""


def is_cube(values: Any) -> bool:
    """Whether these are several matrices rather than one, without copying them."""
    if hasattr(values, "ndim"):
        return bool(values.ndim == 3)
    if not isinstance(values, list | tuple) or not values:
        return False
    first = values[0]
    if isinstance(first, list | tuple):
        return len(first) > 0 and np.ndim(first[0]) > 0
    return bool(getattr(first, "ndim", 0) == 2)


def checked_matrices(values: Any, rows: Any, *, keep_diagonal: bool = False) -> Floats:
    """A gain matrix for each channel, at [channel, sender, receiver]."""
    validation.whole(len(values), "the number of gain matrices", 1, MAX_CHANNELS)
    require_room_for(len(values), len(values[0]) * (2 if keep_diagonal else 1))
    matrices: list[Floats] = []
    for channel, matrix in enumerate(values):
        with located(f"channel {channel}"):
            matrices.append(gains.checked_matrix(matrix, rows, keep_diagonal=keep_diagonal))
            if len(matrices[-1]) != len(matrices[0]):
                raise InputError(
                    f"the matrix has {len(matrices[-1])} rows, but the first has {len(matrices[0])}"
                )
    return np.stack(matrices)


def require_room_for(channels: int, nodes: int) -> None:
    if channels * nodes**2 > MAX_NODES**2:
        raise InputError(
            f"{counted(channels, 'matrix', 'matrices')} over {nodes:,} nodes are over the limit of "
            f"{MAX_NODES**2:,} gains"
        )


def checked_noise(noise: Floats, channels: int | None, count: int) -> Floats:
    """The noise at [channel, receiver], from anything that broadcasts to that."""
    if channels is not None and noise.ndim == 2 and len(noise) not in (1, channels):
        raise InputError(
            f"noise is given for {len(noise)} channels, but there are gains for {channels}"
        )
    shape = channels or validation.whole(len(noise), "the number of channels", 1, MAX_CHANNELS)
    try:
        spread = np.broadcast_to(noise, (shape, count))
    except ValueError:
        raise InputError(
            f"noise has the shape {noise.shape}, which does not broadcast to ({shape}, {count}); "
            f"for one value on each channel, give it the shape ({shape}, 1)"
        ) from None
    invalid = np.argwhere(~(np.isfinite(spread) & (spread >= 0)))
    if len(invalid):
        channel, place = invalid[0]
        validation.number(spread.item(channel, place), f"noise[{channel}][{place}]")  # It raises.
    return spread.copy()


def checked_label(value: Any) -> Label:
    """A channel's label in its one form: 6, 6.0 and '6' all give 6."""
    if isinstance(value, str) and value.strip():
        whole = whole_form(value.strip())
        return int(whole) if whole and len(whole) < 19 else value.strip()
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0:
        return int(value)  # type: ignore[call-overload]
    raise InputError(f"a channel is a whole number or a name, not {quote(value)}")


def checked_labels(values: Iterable[Any], count: int | None) -> tuple[Label, ...]:
    labels = tuple(map(checked_label, validation.iterable(values, "channel_labels")))
    if len(set(labels)) < len(labels) or not labels:
        raise InputError(f"the channels must be distinct and at least one, not {quote(labels)}")
    if count not in (None, len(labels)):
        raise InputError(
            f"{counted(len(labels), 'channel is', 'channels are')} named, but there are {count}"
        )
    return labels


def checked_pins(
    values: Any, count: int, labels: tuple[Label, ...] | None
) -> tuple[tuple[Label, ...] | None, Ints | None]:
    """The channels' labels, and each link's place among them, or -1 if it is free."""
    pins: list[Label | None] = []
    for link, value in enumerate(validation.iterable(values, "channel")):
        with located(f"links[{link}]"):
            pins.append(None if value is None else checked_label(value))
            if labels is not None and pins[-1] is not None and pins[-1] not in labels:
                raise InputError(f"channel {quote(pins[-1])} is not one of {listed(labels)}")
    if len(pins) != count:
        raise InputError(f"channel needs an entry for each of {count} links, but has {len(pins)}")
    named = {pin for pin in pins if pin is not None}
    if not named:
        return labels, None
    labels = labels or tuple(sorted(named, key=lambda pin: (isinstance(pin, str), pin)))
    place = {label: number for number, label in enumerate(labels)}
    return labels, np.array([-1 if pin is None else place[pin] for pin in pins], np.int64)


def listed(labels: Iterable[Label]) -> str:
    return quote(list(labels), 200)
