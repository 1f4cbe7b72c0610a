"""A user's own model of interference: a function from the links that are on to their SINRs."""

import copy
from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.errors import InputError, quote

RISE = 1 + 1e-6
"""An SINR that grows by less is taken to have been rounded."""
_CHAINS = 8
_LONGEST_CHAIN = 12
"""The spot check grows so many sets, link by link, to this size. More would only delay a start."""
_LEAST_SINR = 1e-100
"""Absolute. A lower SINR is raised to this, so that its inverse is finite."""


class SinrFunction:
    """A user's function, whose every answer is checked."""

    def __init__(self, function: Callable[[Ints], Any]) -> None:
        if not callable(function):
            raise InputError(f"the SINR function must be callable, not {quote(function)}")
        self.function = function
        self.name = str(getattr(function, "__name__", type(function).__name__))
        self.calls = 0
        self.origin = self
        """The first of the copies that `afresh` makes. Compiled code is kept under it."""
        self._inverses: dict[tuple[int, int], float] = {}

    def afresh(self) -> "SinrFunction":
        """A copy for one call of ours, which remembers none of the function's values."""
        fresh = copy.copy(self)
        fresh._inverses = {}
        return fresh

    def alone(self, count: int) -> tuple[Floats, Floats]:
        """A gain and a noise for each link that, at the power 1, give its SINR when it is alone."""
        sinr = np.concatenate([self.of_sorted(link) for link in np.arange(count)[:, None]])
        finite = np.isfinite(sinr)
        return np.where(finite, sinr, 1.0), np.where(finite, 1.0, 0.0)

    def __call__(self, on: Ints) -> Floats:
        """The SINR of each of the links `on`, which may repeat and be in any order."""
        if not len(on):
            return np.empty(0)
        links, places = np.unique(on, return_inverse=True)
        return self.of_sorted(links)[places]

    def of_sorted(self, links: Ints) -> Floats:
        """The function's checked answer for distinct links in rising order, as it takes them."""
        self.calls += 1
        answer = self.function(links.copy())
        try:
            sinr = np.asarray(answer)
        except (TypeError, ValueError):
            sinr = np.array(None)
        if sinr.dtype.kind not in "fiu":
            cause = f"{quote(answer)}, and no real numbers"
        elif sinr.shape != links.shape:
            cause = f"the shape {sinr.shape}, but must return one SINR for each of them"
        elif not sinr.min() >= 0:
            place = np.argmin(sinr >= 0)
            value = "NaN" if np.isnan(sinr[place]) else f"{sinr[place]:g}"
            cause = f"{value} for link {links[place]}; an SINR is a ratio, and not negative"
        else:
            return sinr.astype(np.float64)
        raise InputError(f"for the links {links.tolist()}, {self.name} returned {cause}")

    def pair_harm(self, links: Ints) -> Floats:
        """At [victim, cause]: how much one link adds to the inverse of another's SINR."""
        harm = np.zeros((len(links), len(links)))
        for (i, first), (j, second) in combinations(enumerate(links.tolist()), 2):
            harm[i, j] = self._inverse(first, second) - self._inverse(first, first)
            harm[j, i] = self._inverse(second, first) - self._inverse(second, second)
        return np.maximum(harm, 0)

    def _inverse(self, victim: int, cause: int) -> float:
        """1 / SINR of `victim` beside `cause`, or alone if the two are one link."""
        if (victim, cause) not in self._inverses:
            on = sorted({victim, cause})
            inverses = 1 / np.maximum(self.of_sorted(np.array(on)), _LEAST_SINR)
            self._inverses |= {(on[0], on[-1]): inverses[0], (on[-1], on[0]): inverses[-1]}
        return self._inverses[victim, cause]

    def require_no_rise(self, fewer: Ints, more: Ints) -> None:
        """Refuse the function if a link of `fewer` has a higher SINR in its superset `more`."""
        fewer = np.sort(fewer)
        more = np.sort(more)
        before = self(fewer)
        after = self(more)[np.searchsorted(more, fewer)]
        risen = np.flatnonzero(after > before * RISE)
        if len(risen):
            place = risen[0]
            raise InputError(
                f"{self.name}: the SINR of link {fewer[place]} rises from {before[place]:.8g} in "
                f"the set {fewer.tolist()} to {after[place]:.8g} in the set {more.tolist()}; "
                "no SINR may rise when a link is added"
            )

    def spot_check(self, count: int) -> None:
        """Look for a rising SINR in a few random sets of the `count` links."""
        random = np.random.default_rng(0)
        for _ in range(_CHAINS):
            order = random.permutation(count)[:_LONGEST_CHAIN]
            before = np.empty(0)
            for size in range(1, len(order) + 1):
                after = self(order[:size])
                if (after[:-1] > before * RISE).any():
                    self.require_no_rise(order[: size - 1], order[:size])
                before = after
