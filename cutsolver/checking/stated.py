"""Hold the numbers that a result states to those that are recomputed from its links.

Whatever cannot be recomputed, such as an upper bound that took a search, is taken on trust.
"""

import math
from collections.abc import Sequence
from typing import Any

from cutsolver.arguments import validation
from cutsolver.errors import located, quote
from cutsolver.model.options import PROBLEM_OPTIONS
from cutsolver.network.internal import pair_name
from cutsolver.results.result import ActiveLink, relative_gap

TOLERANCE = 1e-6
"""Relative. A stated number may have been rounded this much, unless it and the truth are whole."""

_QUESTION = {"format", "rates", "budget", *PROBLEM_OPTIONS}
_ANSWER = {"links", "slots", "routes", "nodes"}


class Audit:
    """Collects the false fields of one document, and knows which ones were never confirmed."""

    def __init__(self, document: dict[str, Any]) -> None:
        self.document = document
        self.faults: list[str] = []
        self.tolerance = 0.0
        """The gap that the problem allows a proof."""
        self._confirmed = _QUESTION | _ANSWER

    @property
    def trusted(self) -> tuple[str, ...]:
        return tuple(
            str(key)
            for key, value in self.document.items()
            if key not in self._confirmed and value is not None
        )

    def number(self, key: str) -> float | None:
        stated = self.document.get(key)
        return None if stated is None else validation.real(stated, key)

    def confirm(self, key: str) -> None:
        self._confirmed.add(key)

    def equal(self, key: str, truth: float, scale: float = 0.0) -> None:
        """A `scale` makes the tolerance absolute, for a number that may be near 0."""
        self.confirm(key)
        if (stated := self.number(key)) is not None and not same(stated, truth, scale):
            self.faults.append(f"{key} is {truth:.12g}, not the stated {stated:.12g}")

    def at_least(self, key: str, reached: float, scale: float = 0.0) -> None:
        stated = self.number(key)
        if stated is not None and stated < reached and not same(stated, reached, scale):
            self.faults.append(f"{key} {stated:.12g} is under {reached:.12g}, which is reached")

    def at_most(self, key: str, reached: float) -> None:
        stated = self.number(key)
        if stated is not None and stated > reached and not same(stated, reached):
            self.faults.append(f"{key} {stated:.12g} is over {reached:.12g}, which is reached")

    def gap(self, truth: float) -> None:
        """`truth` follows from the stated bounds."""
        self.equal("gap", truth, 1.0)
        for key, closed in (
            ("status", self.document.get("status") == "optimal"),
            ("closed_by", self.document.get("closed_by") is not None),
        ):
            if closed and truth > TOLERANCE + self.tolerance:
                stated = quote(self.document[key])
                self.faults.append(f"{key} is {stated}, but the bounds are {truth:.3g} apart")

    def maximum(self, value: float) -> None:
        """The bounds of a maximisation whose solution is worth `value`."""
        self.equal("lower_bound", value)
        self.equal("value", value)
        self.bounds_over(value)

    def bounds_over(self, value: float) -> None:
        self.at_least("upper_bound", value)
        if (upper := self.number("upper_bound")) is not None:
            self.gap(relative_gap(value, upper))

    def links(
        self,
        stated: Sequence[dict[str, Any]],
        truth: Sequence[ActiveLink],
        keys: Sequence[str],
        place: str = "",
    ) -> None:
        for entry, link in zip(stated, truth, strict=True):
            for key in keys:
                given, real = entry.get(key), getattr(link, key)
                if given is None or given == real:
                    continue
                name = f"{place}{pair_name(link.sender, link.receiver)}"
                with located(name):
                    given = validation.real(given, key)
                if real is None or not same(given, real):
                    has = f"no {key}" if real is None else f"{key} {real:.12g}"
                    self.faults.append(f"{name} has {has}, not the stated {given:.12g}")


def same(stated: float, truth: float, scale: float = 0.0) -> bool:
    whole = not scale and float(stated).is_integer() and float(truth).is_integer()
    tolerance = 1e-14 if whole else TOLERANCE
    return math.isclose(stated, truth, rel_tol=tolerance, abs_tol=TOLERANCE * scale)
