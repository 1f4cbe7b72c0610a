"""Turn what a caller hands us into clean numbers, or say exactly what is wrong with it.

Each function returns the clean value, or raises an InputError in which `name` stands for the value.
An iterable is read only up to a limit, since it may be endless.
"""

import math
import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Sized
from itertools import islice
from typing import Any

import numpy as np

from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import MAX_LINKS, MAX_NODES
from cutsolver.runtime.errors import InputError, located, quote, unknown

_MOST_LEVELS = 1000
_MOST_DECIBELS = 3000
"""Either way. Not far beyond this, the ratio is out of the range of floats."""


def number(value: Any, name: str, *, positive: bool = False) -> float:
    """A finite number that is not negative."""
    result = real(value, name)
    if result < 0 or (positive and result == 0):
        raise InputError(f"{name} must be {_sign_rule(positive)}, not {result:g}")
    return result


def real(value: Any, name: str) -> float:
    """A finite number of either sign."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {quote(value)}")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{name} must be finite, not {result}")
    return result


def whole(value: Any, name: str, least: int = 0, most: int = 2**63 - 1) -> int:
    """An integer from `least` to `most`. Neither a float nor a boolean will do."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {quote(value)}")
    result = int(value)
    if not least <= result <= most:
        limit = f"at least {least}" if result < least else f"at most {most:,}"
        raise InputError(f"{name} must be {limit}, not {quote(result)}")
    return result


def choose(kind: str, name: Any, known: Iterable[str]) -> str:
    """A name that is among the `known` ones. An error suggests the nearest."""
    if not isinstance(name, str) or name not in known:
        raise unknown(kind, name, known)
    return name


def switch(value: Any, name: str) -> bool:
    """True or False, for which 1 and 0 may stand."""
    if not isinstance(value, numbers.Real | np.bool_) or value not in (True, False):
        raise InputError(f"{name} must be True or False, not {quote(value)}")
    return bool(value)


def callback(value: Any, name: str = "progress") -> Any:
    """A function, or None for none."""
    if value is None or value is False:
        return None
    if not callable(value):
        raise InputError(f"{name} must be a function, such as print, not {quote(value)}")
    return value


def iterable(values: Any, name: str) -> Iterator[Any]:
    try:
        return iter(values)
    except TypeError:
        raise InputError(f"{name} must be a list, not {quote(values)}") from None


def path(value: Any, name: str) -> str:
    """The name of a file, as text."""
    text = os.fsdecode(value) if isinstance(value, str | bytes | os.PathLike) else ""
    if not text or "\0" in text:
        raise InputError(f"{name} must be the name of a file, not {quote(value)}")
    return text


def from_db(value: Any, name: str, *, milliwatts: bool = False) -> float:
    """Decibels as a ratio, or dBm as watts."""
    decibels = real(value, name)
    if abs(decibels) > _MOST_DECIBELS:
        raise InputError(f"{name} is {decibels:g}, which is out of range for decibels")
    if milliwatts:
        decibels -= 30
    return 10 ** (decibels / 10)


def each_from_db(values: Any, name: str) -> Any:
    """Decibels as ratios or watts, in the shape in which they are given.

    They are dBm if their `name` ends as "power_dbm" does. Only power levels may be None.
    """
    values = plain_array(values)
    if values is None and name.startswith("power_levels"):
        return None
    if isinstance(values, np.ndarray) and values.dtype.kind in "iuf":
        # Each distinct value is converted just as a single number is, to the last digit.
        distinct, places = np.unique(values, return_inverse=True)
        converted = np.array(each_from_db(distinct.tolist(), name))
        return converted[places].reshape(values.shape)
    if isinstance(values, Sized) and not isinstance(values, np.ndarray) and len(values) > MAX_LINKS:
        raise InputError(f"{name} has over {MAX_LINKS:,} values")
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        return from_db(values, name, milliwatts=name.endswith("m"))
    return [each_from_db(value, name) for value in islice(iterable(values, name), MAX_LINKS)]


def float_array(values: Any, name: str) -> Floats:
    """A fresh array of real numbers."""
    values = plain_array(values)
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if array.dtype.kind == "c":
        raise InputError(f"{name} is complex; give linear power, the squared magnitude")
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold numbers only")
    return array.astype(np.float64, order="C")


def one_each(
    values: Any, count: int, name: str, owner: Callable[[int], str], *, signed: bool = False
) -> Floats:
    """A finite number for each of `count` nodes or links, from one number or from a list.

    They may be negative only if `signed`. `owner` gives the name of a node or link, for an error.
    """
    checked = real if signed else number
    if isinstance(values, numbers.Real | str):
        return np.full(count, checked(values, name))
    array = float_array(values, name)
    if array.ndim == 0:
        return np.full(count, checked(array.item(), name))
    if array.shape != (count,):
        raise InputError(f"{name} needs one value or {count}, but has shape {array.shape}")
    valid = np.isfinite(array)
    if not signed:
        valid &= array >= 0
    if not valid.all():
        bad = int(np.argmin(valid))
        sign = "" if signed else f" and {_sign_rule(False)}"
        raise InputError(f"{owner(bad)}: {name} must be finite{sign}, not {array[bad]:g}")
    return array


def levels(values: Any) -> tuple[Any, ...] | None:
    """Distinct powers, the highest first; or for each link such a tuple, or None.

    A level of 0 means off. Any link may be off without it, so it is left out.
    """
    if values is None:
        return None
    values = plain_array(values)
    if _is_scalar(values):
        values = [values]
    entries = list(islice(iterable(values, "power_levels"), MAX_LINKS + 1))
    if all(_is_scalar(entry) for entry in entries):
        return _levels_of_one_link(entries)
    by_link: list[tuple[float, ...] | None] = []
    for link, entry in enumerate(entries):
        with located(f"power_levels[{link}]"):
            if entry is None:
                by_link.append(None)
            else:
                by_link.append(_levels_of_one_link([entry] if _is_scalar(entry) else entry))
    return tuple(by_link)


def _is_scalar(value: Any) -> bool:
    """Text counts as one value, so that it is refused as a whole and not letter by letter."""
    return isinstance(value, numbers.Real | str)


def _levels_of_one_link(values: Any) -> tuple[float, ...]:
    """One link's distinct positive levels, the highest first."""
    given = islice(iterable(values, "power_levels"), _MOST_LEVELS + 2)
    powers = [number(value, "a power level") for value in given]
    if 0 in powers:
        if not any(powers):
            raise InputError("every power level is 0, which means off; give a positive one too")
        powers.remove(0)
    if not 1 <= len(powers) <= _MOST_LEVELS:
        raise InputError(
            f"the number of power levels must be at least 1, and at most {_MOST_LEVELS:,}"
        )
    return tuple(sorted(set(powers) - {0}, reverse=True))


def levels_by_link(given: tuple[Any, ...] | None, count: int) -> Floats | None:
    """Checked `levels` at [link, level], padded with 0. None if no link has any."""
    if given is None or not any(given):
        return None
    if isinstance(given[0], float):
        return np.broadcast_to(given, (count, len(given)))
    if len(given) != count:
        raise InputError(f"power_levels needs one list or {count:,}, but has {len(given):,}")
    rows = [powers or () for powers in given]
    table = np.zeros((count, max(map(len, rows))))
    for link, powers in enumerate(rows):
        table[link, : len(powers)] = powers
    return table


def plain_array(values: Any) -> Any:
    """A tensor that offers only DLPack as an array, and anything else as it is."""
    if hasattr(values, "__dlpack__") and not hasattr(values, "__array__"):
        try:
            return np.from_dlpack(values)
        except (BufferError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(f"NumPy cannot convert a tensor: {quote(str(error), 200)}") from None
    return values


def identifier(value: Any) -> str:
    """An id as text. Whole numbers are welcome, since so many files number their nodes."""
    if isinstance(value, bool) or not isinstance(value, str | numbers.Integral) or value == "":
        raise InputError(f"an id must be text that is not empty, not {quote(value)}")
    return str(value)


def index_of_ids(ids: Iterable[Any]) -> dict[str, int]:
    """Each node's number by its id. The ids must be distinct."""
    index: dict[str, int] = {}
    for place, value in enumerate(iterable(ids, "ids")):
        text = identifier(value)
        if text in index:
            raise InputError(f"nodes[{place}]: the id {quote(text)} repeats nodes[{index[text]}]")
        index[text] = place
    return index


def limit_nodes(count: int) -> None:
    if count > MAX_NODES:
        raise InputError(f"{count:,} nodes are over the limit of {MAX_NODES:,}")


def limit_links(count: int) -> None:
    if count > MAX_LINKS:
        raise InputError(
            f"{count:,} links are over the limit of {MAX_LINKS:,}; "
            "check the units of power and noise, or list the links"
        )


def _sign_rule(positive: bool) -> str:
    return "positive" if positive else "zero or more (not negative)"
