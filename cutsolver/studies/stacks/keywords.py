"""The keywords of a stack in memory, and how their values are spread over its matrices and links.

They follow from the table of facts. In a stack over links, each link has its own two nodes, so a
fact of a node is given by link too. Only the shapes are checked here: an `Instance` checks values.
"""

import contextlib
import itertools
import numbers
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from cutsolver.checking.decision_verifier import as_array
from cutsolver.io.by_link import BY_LINK, pair_names, values_by_link
from cutsolver.io.keywords import read_options
from cutsolver.io.options import BUDGET_OPTIONS
from cutsolver.methods.configuration import SOLVE_KEYWORDS, Configuration
from cutsolver.model.keywords import LEVEL_KEYS, LEVELS
from cutsolver.model.network.constraints import checked_required
from cutsolver.model.network.fact import Fact, Owner
from cutsolver.model.network.facts import FACTS, NETWORK_FACTS, in_linear_units
from cutsolver.model.network.power_budgets import SHORTHANDS
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Bools, Ints
from cutsolver.runtime.constants import MAX_CHANNELS
from cutsolver.runtime.errors import InputError, WarningSummary, located, quote

STACK_FACTS = tuple(fact for fact in FACTS if fact.keyword not in ("demands", LEVELS))
"""Only schedules have demands, and the power levels come with the keywords of `solve`."""
FACTS_BY_LINK = tuple(fact for fact in STACK_FACTS if fact.owner is not Owner.NETWORK)
SHARED_KEYWORDS = (
    *(fact.keyword for fact in NETWORK_FACTS),
    *("rate_table", "power_budgets", *SHORTHANDS),
)
"""Those that have one value for the whole stack."""
STACK_OPTIONS = (
    "rows",
    "over",
    "min_rates",
    "rate_table",
    *BUDGET_OPTIONS,
    *(keyword for fact in STACK_FACTS for keyword in fact.keywords),
)
"""All that a user may give to describe a stack."""
LEVELS_BY_MATRIX = "levels by matrix"
"""The key under which `split_keywords` hands such levels to the stack. No user types it."""


def split_keywords(
    keywords: Mapping[str, Any], method: str = "auto"
) -> tuple[Configuration, dict[str, Any]]:
    """The keywords of `solve` as a configuration, and the others, which describe the networks."""
    others = dict(keywords)
    level_keywords = {key: validation.plain_array(others.pop(key, None)) for key in LEVEL_KEYS}
    levels = in_linear_units(level_keywords)[LEVELS]
    if _depth(levels) > 2:  # At [matrix, link, level], which `solve` does not take.
        others[LEVELS_BY_MATRIX] = list(levels)
        levels = None
    solve_keywords = {key: others.pop(key) for key in SOLVE_KEYWORDS if key in others}
    return Configuration.of(method, solve_keywords | {LEVELS: levels}), others


def shared_values(stated: Mapping[str, Any]) -> dict[str, Any]:
    """The checked keywords for `Instance` that hold for a whole network."""
    return read_options({key: stated.get(key) for key in SHARED_KEYWORDS}).overrides()


def stated_facts(
    options: Mapping[str, Any], gains_shape: tuple[int, ...]
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """By keyword and in linear units: the shared values, and those at [matrix, link]."""
    count = gains_shape[0]
    size = gains_shape[-1]
    stated = in_linear_units(options)
    shared = shared_values(stated)

    # A few facts may be given in further ways than as an array that broadcasts.
    stated |= _from_file_options(stated, count, size)
    stated["channel"] = _pins(stated.get("channel"))
    stated["required"] = _required_masks(stated.get("required"), count, size)

    by_link = {}
    for fact in FACTS_BY_LINK:
        if stated.get(fact.keyword) is not None:
            values = _array_of(fact, stated[fact.keyword])
            by_link[fact.keyword] = _broadcast(values, fact.keyword, gains_shape)
    return shared, by_link


def _array_of(fact: Fact, values: Any) -> np.ndarray:
    """A fact's values as an array: of numbers, or else of the user's own objects, such as names."""
    values = validation.plain_array(values)
    is_numeric_array = isinstance(values, np.ndarray) and values.dtype.kind in "biuf"
    if fact.is_number or is_numeric_array:
        return as_array(values, fact.keyword)
    return np.array(values, dtype=object)


def _broadcast(values: np.ndarray, keyword: str, gains_shape: tuple[int, ...]) -> np.ndarray:
    """A view of the values at [matrix, link]. Noise by channel is at [matrix, channel, link]."""
    count = gains_shape[0]
    size = gains_shape[-1]
    if keyword == "noise" and len(gains_shape) == 4:
        axes = {"matrices": count, "channels": gains_shape[1], "links": size}
        return broadcast_to(values, keyword, axes)
    shape = count, size
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise InputError(
            f"{keyword} must be one number, or have the shape ({size},), ({count}, 1) or {shape}; "
            f"not {values.shape}"
        ) from None


def broadcast_to(values: np.ndarray, keyword: str, axes: dict[str, int]) -> np.ndarray:
    """A view of the values over `axes`, which holds the name and the length of each."""
    shape = tuple(axes.values())
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise InputError(
            f"{keyword} must broadcast to ({', '.join(axes)}) = {shape}, "
            f"but has the shape {values.shape}"
        ) from None


def _from_file_options(options: Mapping[str, Any], count: int, size: int) -> dict[str, Any]:
    """The values of the options that may name a file, each under its fact's keyword."""
    if options.get("min_rates") is not None and options.get("min_rate") is not None:
        raise InputError("give min_rate or min_rates, not both")
    by_keyword = {}
    for option, keyword in BY_LINK.items():
        source = options.get(option)
        if isinstance(source, str | os.PathLike):
            by_keyword[keyword] = values_by_link(source, option, count, pair_names(size))
        elif source is not None:
            by_keyword[keyword] = source
    return by_keyword


def _pins(channels: Any) -> np.ndarray | None:
    """Each link's channel, or a negative number if it is free. None and NaN also mean free."""
    if channels is None:
        return None
    with contextlib.suppress(TypeError, ValueError):
        pins = np.array(validation.plain_array(channels), np.float64)
        pins = np.nan_to_num(pins, nan=-1)
        if (pins == np.round(pins)).all() and (pins < MAX_CHANNELS).all():
            return pins
    raise InputError(f"channel must hold channel numbers, and None or -1; not {quote(channels)}")


def _required_masks(required: Any, count: int, size: int) -> Bools | None:
    """Masks that broadcast to [matrix, link]. Each list is read as an `Instance` reads it."""
    if required is None:
        return None
    if not isinstance(required, list | tuple | set | frozenset | numbers.Real):
        required = as_array(required, "required")
    if _is_nested(required):
        return _mask_for_each_matrix(required, count, size)
    mask = _mask(required, size)
    is_one_value = np.ndim(required) == 0 and not isinstance(required, set | frozenset)
    return np.array(mask.any()) if is_one_value else mask


def _mask_for_each_matrix(lists: Any, count: int, size: int) -> Bools:
    """From a mask or a list of indices for each matrix."""
    if len(lists) not in (1, count):
        raise InputError(f"required is for {len(lists):,} matrices, not {count:,}")
    with contextlib.suppress(ValueError):  # Lists of indices may differ in length.
        table = np.asarray(lists)
        if table.ndim == 2 and table.shape[1] in (1, size) and table.dtype == bool:
            return table

    masks = _plain_masks(lists, size)
    if masks is None:
        masks = _masks_one_by_one(lists, size)

    has_only_zeros_and_ones = not masks[:, 2:].any()
    if size > 1 and has_only_zeros_and_ones and _has_one_number_each(lists):
        raise InputError(
            "required has a single 0 or 1 for each matrix, which may name a link or stand for "
            "all links; give True or False for all, or a mask over the links"
        )
    return masks


def _has_one_number_each(lists: Any) -> bool:
    return all(np.shape(links) == (1,) for links in lists)


def _plain_masks(lists: Any, size: int) -> Bools | None:
    """The masks at once, if all lists are masks of 0 and 1, or all hold distinct indices."""
    flattened = _flattened(lists)
    if flattened is None or size <= 2:  # On so few links, a list may be read in both ways.
        return None
    entries, lengths = flattened
    if (lengths == size).all() and ((entries == 0) | (entries == 1)).all():
        return entries.reshape(-1, size) > 0
    if not np.isin(entries, np.arange(size)).all():
        return None
    masks = np.zeros((len(lists), size), bool)
    masks[np.repeat(np.arange(len(lists)), lengths), entries.astype(np.int64)] = True
    are_distinct = np.count_nonzero(masks) == len(entries)
    return masks if are_distinct else None


def _flattened(lists: Any) -> tuple[np.ndarray, Ints] | None:
    """The entries of all lists and the length of each, or None unless all are plain numbers."""
    if isinstance(lists, np.ndarray):
        if lists.ndim != 2 or lists.dtype.kind not in "iuf":
            return None
        return lists.ravel(), np.full(len(lists), lists.shape[1])
    if not set(map(type, lists)) <= {list, tuple, np.ndarray}:
        return None
    try:
        entries = list(itertools.chain.from_iterable(lists))
    except TypeError:  # An array has no axis.
        return None
    if not set(map(type, entries)) <= {int, np.int32, np.int64}:
        return None
    return np.array(entries), np.fromiter(map(len, lists), np.int64)


def _masks_one_by_one(lists: Any, size: int) -> Bools:
    """The masks, with a message about any list that is wrong or doubtful."""
    masks = np.zeros((len(lists), size), bool)
    warnings = WarningSummary()
    for index, links in enumerate(lists):
        with warnings.about(index, f"required[{index}]"), located(f"required[{index}]"):
            masks[index] = _mask(links, size)
    warnings.tell()
    return masks


def _mask(required: Any, size: int) -> Bools:
    mask = checked_required(required, size)
    return np.zeros(size, bool) if mask is None else mask


def _is_nested(values: Any) -> bool:
    """Whether there are two axes or more. Unlike `_depth`, it stops at the first inner list."""
    if isinstance(values, list | tuple):
        return any(map(_depth, values))
    return _depth(values) >= 2


def _depth(values: Any) -> int:
    """The number of axes, also of lists whose lengths differ."""
    if isinstance(values, np.ndarray):
        return values.ndim
    if isinstance(values, list | tuple):
        return 1 + max(map(_depth, values), default=0)
    return 0
