"""A stack of matrices over links in memory, with a radio that may differ by matrix and by link."""

import contextlib
import numbers
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from cutsolver.checking.decision_verifier import as_array
from cutsolver.checking.stack_verifier import Pairs
from cutsolver.io.by_link import BY_LINK, pair_names, values_by_link
from cutsolver.io.keywords import read_options
from cutsolver.methods.configuration import SOLVE_KEYWORDS, Configuration
from cutsolver.model.features import Feature
from cutsolver.model.instance import Instance
from cutsolver.model.keywords import LEVEL_KEYS, LEVELS
from cutsolver.model.network.constraints import checked_required
from cutsolver.model.network.fact import Owner
from cutsolver.model.network.facts import FACTS, NETWORK_FACTS, in_linear_units
from cutsolver.model.options import ProblemOptions
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.validation import choose
from cutsolver.runtime.arrays import Bools, Floats
from cutsolver.runtime.constants import MAX_CHANNELS, MAX_STACKED_LINKS
from cutsolver.runtime.errors import InputError, WarningSummary, located, quote

_PAIR_VALUES = ("power", "noise", "threshold", "weights")
"""The facts that a block of `Pairs` holds. With any other, each matrix becomes an `Instance`."""
_FACTS = [fact for fact in FACTS if fact.keyword not in ("demands", LEVELS)]
"""Only schedules have demands, and levels are part of the problem that is asked."""
_BY_LINK = [fact.keyword for fact in _FACTS if fact.owner is not Owner.NETWORK]
_SHARED = [*(fact.keyword for fact in NETWORK_FACTS), "rate_table"]
OWN_LEVELS = "levels by matrix"
STACK_OPTIONS = (
    *("rows", "min_rates", "rate_table"),
    *(keyword for fact in _FACTS for keyword in fact.keywords),
)


class LinkStack:
    """It copies no more than the matrices that are asked for, so the gains may be a memory map."""

    def __init__(self, gains: Any, options: dict[str, Any], channels: int = 1) -> None:
        self._gains = as_array(gains, "the gains")
        shape = self._gains.shape
        if len(shape) not in (3, 4) or shape[-1] != shape[-2]:
            raise InputError(
                "the gains must have the shape (matrices, links, links), or "
                f"(matrices, channels, links, links); not {shape}"
            )
        if options.get("rows") is None:
            raise InputError(
                "say which axis of each matrix sends: rows='sender' or rows='receiver'"
            )
        self.count, self.size = shape[0], shape[-1]
        self.channels = shape[1] if len(shape) == 4 else None
        """Where each has a matrix of its own, or links are pinned."""
        with located(f"the gains are over {self.size:,} links"):
            validation.limit_nodes(2 * self.size)
        if self.count * max(1, self.size) > MAX_STACKED_LINKS:
            raise InputError(
                f"{self.count:,} matrices of {self.size:,} links are over the limit of "
                f"{MAX_STACKED_LINKS:,} links in all; pass the stack in slices"
            )
        self._rows = choose("rows", options["rows"], ("sender", "receiver"))
        options = in_linear_units(options)
        self.shared = read_options({key: options.get(key) for key in _SHARED}).overrides()
        if options.get("min_rates") is not None and options.get("min_rate") is not None:
            raise InputError("give min_rate or min_rates, not both")
        for option, key in BY_LINK.items():
            if isinstance(given := options.get(option), str | os.PathLike):
                given = values_by_link(given, option, self.count, pair_names(self.size))
            options[key] = options.get(key) if given is None else given
        options["channel"] = _pins(options.get("channel"))
        options["required"] = _required(options.get("required"), self.count, self.size)
        self._by_link = {
            key: self._spread(as_array(options[key], key), key)
            for key in _BY_LINK
            if options.get(key) is not None
        }
        if (pins := self._by_link.get("channel")) is not None and not self.channels:
            self.channels = max(channels, int(pins.max(initial=0)) + 1)
        self.levels = options.get(OWN_LEVELS)
        """For each matrix, where they differ."""
        if self.levels is not None and len(self.levels) not in (1, self.count):
            raise InputError(
                f"the power levels are for {len(self.levels)} matrices, not {self.count}"
            )

    def features(self, asked: ProblemOptions) -> Feature | None:
        """Those of all its models; or None, if it was given more than a `block` holds."""
        blocks_hold = {*_PAIR_VALUES, "snr_gap"} >= {*self.shared, *self._by_link}
        return (
            asked.possible_features[0]
            if blocks_hold and not self.channels and self.levels is None
            else None
        )

    def instance(self, index: int) -> Instance:
        own: dict[str, Any] = {
            key: _doubles(values[index]) for key, values in self._by_link.items()
        }
        with located(name := f"gains[{index}]"):
            matrix = _doubles(self._gains[index])
            if "channel" in own:
                own["channel"] = [int(pin) if pin >= 0 else None for pin in own["channel"]]
                own["channel_labels"] = range(self.channels or 1)
            own[LEVELS] = None if self.levels is None else self.levels[index % len(self.levels)]
            return Instance.from_link_gains(
                matrix, rows=self._rows, name=name, **own, **self.shared
            )

    def problem(self, asked: ProblemOptions) -> dict[str, Any]:
        """What holds for all its matrices."""
        stated = asked.stated | {"rows": self._rows} | dict.fromkeys(_SHARED) | self.shared
        for key in _BY_LINK:
            if (values := self._by_link.get(key)) is None:
                stated[key] = None
            elif values.size and not any(values.strides):
                stated[key] = float(values.flat[0])
        required = self._by_link.get("required")
        if required is not None and required.size and not required.strides[0]:
            shared = required[0]
            if shared.any() and not shared.all():
                stated["required"] = tuple(np.flatnonzero(shared).tolist())
        return stated

    @property
    def has_negative_weights(self) -> bool:
        weights = self._by_link.get("weights")
        return weights is not None and bool(weights.min(initial=0) < 0)

    @property
    def block_size(self) -> int:
        """Matrices that are judged, or solved, in one call."""
        return max(1, min(256, 2**20 // max(1, self.size**2)))

    def block(self, start: int, asked: ProblemOptions) -> tuple[Pairs, float | None]:
        """With the SNR gap, where rates count."""
        pairs = self._pairs(slice(start, start + self.block_size))
        gap = self.shared.get("snr_gap", 1.0) if asked.aim.rated else None
        return pairs._replace(weight=pairs.weight * (asked.bandwidth or 1)), gap

    def _pairs(self, block: slice) -> Pairs:
        gains = _doubles(self._gains[block])
        gains = gains if self._rows == "sender" else gains.swapaxes(1, 2)
        power, noise, threshold, weight = (
            _doubles(self._by_link[key][block])
            if key in self._by_link
            else np.full(gains.shape[:2], absent)
            for key, absent in zip(_PAIR_VALUES, (np.nan, np.nan, 0.0, 1.0), strict=True)
        )
        with np.errstate(all="ignore"):
            heard = np.where(
                (gains < 0) | (power[:, :, None] < 0), np.nan, gains * power[:, :, None]
            )
        return Pairs(np.ascontiguousarray(heard), noise, threshold, weight)

    def _spread(self, values: np.ndarray, name: str) -> np.ndarray:
        if name == "noise" and self._gains.ndim == 4:
            shape = self._gains.shape[:3]
            try:
                return np.broadcast_to(values, shape)
            except ValueError:
                raise InputError(
                    f"noise must broadcast to (matrices, channels, links) = {shape}, but has the "
                    f"shape {values.shape}"
                ) from None
        try:
            return np.broadcast_to(values, (self.count, self.size))
        except ValueError:
            raise InputError(
                f"{name} must be one number, or have the shape ({self.size},), ({self.count}, 1) "
                f"or ({self.count}, {self.size}); not {values.shape}"
            ) from None


def parted(
    keywords: Mapping[str, Any], method: str = "auto"
) -> tuple[Configuration, dict[str, Any]]:
    """The keywords of `solve`, and the others. Levels for each matrix are among the others."""
    options = dict(keywords)
    own = {key: validation.plain_array(options.pop(key, None)) for key in LEVEL_KEYS}
    levels = in_linear_units(own)[LEVELS]
    if _depth(levels) > 2:
        options[OWN_LEVELS], levels = list(levels), None
    asked = {key: options.pop(key) for key in SOLVE_KEYWORDS if key in options}
    return Configuration.of(method, asked | {LEVELS: levels}), options


def _depth(values: Any) -> int:
    if isinstance(values, np.ndarray):
        return values.ndim
    return 1 + max(map(_depth, values), default=0) if isinstance(values, list | tuple) else 0


def _required(given: Any, count: int, size: int) -> Bools | None:
    """Masks that broadcast to (matrices, links). Each list is read as an `Instance` reads it."""
    if given is None:
        return None
    if not isinstance(given, list | tuple | set | frozenset | numbers.Real):
        given = as_array(given, "required")
    if _depth(given) < 2:
        mask = _required_mask(given, size)
        is_one_value = np.ndim(given) == 0 and not isinstance(given, set | frozenset)
        return np.array(mask.any()) if is_one_value else mask
    if len(given) not in (1, count):
        raise InputError(f"required is for {len(given):,} matrices, not {count:,}")
    with contextlib.suppress(ValueError):  # Lists of indices may differ in length.
        table = np.asarray(given)
        if table.ndim == 2 and table.shape[1] in (1, size) and table.dtype == bool:
            return table
    masks = np.zeros((len(given), size), bool)
    warnings = WarningSummary()
    for index, own in enumerate(given):
        with warnings.about(index, f"required[{index}]"), located(f"required[{index}]"):
            masks[index] = _required_mask(own, size)
    warnings.tell()
    if size > 1 and all(np.shape(own) == (1,) for own in given) and not masks[:, 2:].any():
        raise InputError(
            "required has a single 0 or 1 for each matrix, which may name a link or stand for "
            "all links; give True or False for all, or a mask over the links"
        )
    return masks


def _required_mask(given: Any, size: int) -> Bools:
    mask = checked_required(given, size)
    return np.zeros(size, bool) if mask is None else mask


def _pins(given: Any) -> np.ndarray | None:
    """A link that is free has None, NaN or a negative number."""
    if given is None:
        return None
    with contextlib.suppress(TypeError, ValueError):
        pins = np.nan_to_num(np.array(validation.plain_array(given), np.float64), nan=-1)
        if (pins == np.round(pins)).all() and (pins < MAX_CHANNELS).all():
            return pins
    raise InputError(f"channel must hold channel numbers, and None or -1; not {quote(given)}")


def _doubles(values: np.ndarray) -> Floats:
    """A longer float that overflows becomes infinite, which is refused with its place."""
    with np.errstate(over="ignore"):
        return np.array(values, np.float64, order="C")
