"""Compare the numbers that a result states with those that are recomputed from its links.

Whatever cannot be recomputed, such as an upper bound that took a search, is taken on trust. This
module has the comparisons. `stated_set.py` and `stated_schedule.py` say which of them apply.
"""

import math
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

from cutsolver.model.curves import Shannon
from cutsolver.model.model import Model
from cutsolver.model.network.naming import pair_name
from cutsolver.model.options import PROBLEM_OPTIONS
from cutsolver.model.results.result import ActiveLink, relative_gap
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.constants import GAP_TOLERANCE, POWER_GAP, SUM_ROUNDING
from cutsolver.runtime.errors import located, quote

TOLERANCE = 1e-6
"""Relative. A stated number may have been rounded this much, unless it and the truth are whole."""

_QUESTION = {"format", "rates", "budget", *PROBLEM_OPTIONS}
"""The keys that say which problem was solved. They claim nothing."""
_ANSWER = {"links", "slots", "routes", "nodes"}
"""The keys that hold the solution, which the verifiers judge."""

LINK_NUMBERS = ("sinr", "rate", "step", "power")
"""The keys of a link's entry that can be recomputed."""


class Exactness(NamedTuple):
    """How closely a document must state the values and bounds of its problem.

    It does not ask the solvers' judge of bounds, since a verifier shares no code with them.
    """

    whole: bool = False
    """Every value is a whole number, so it may not be rounded at all."""
    summed: bool = False
    """A value is a sum of given numbers, so a stated one must be right in each of its digits."""
    gap: float = GAP_TOLERANCE
    """Relative. Bounds that are not whole meet at this distance."""

    @classmethod
    def of_set(cls, model: Model) -> "Exactness":
        """For the result of choosing one set of links."""
        if model.loose_gap is not None:
            return cls(gap=model.loose_gap + TOLERANCE)
        summed = not isinstance(model.curve, Shannon) and not model.objective.per_watt
        whole = model.unit is not None and float(model.unit).is_integer()
        return cls(whole, summed)

    @classmethod
    def of_schedule(cls, model: Model) -> "Exactness":
        gap = POWER_GAP + TOLERANCE if model.continuous else TOLERANCE
        return cls(whole=model.integer_slots, summed=model.integer_slots, gap=gap)

    def states(self, stated: float, truth: float, scale: float = 0.0) -> bool:
        """Whether `stated` may stand for the value `truth`."""
        if not same(stated, truth, scale):
            return False
        if self.whole:
            # A sum with more digits than a float may be stated exactly, or as the nearest float.
            return round(stated) in (round(truth), float(truth))
        if not self.summed:
            return True
        return math.isclose(stated, truth, rel_tol=GAP_TOLERANCE) or _is_rounded(stated, truth)

    def meet(self, lower: float, upper: float) -> bool:
        """Whether these bounds prove an optimum."""
        if upper <= lower:
            return True
        if self.whole:
            return self.states(upper, lower)
        return math.isclose(lower, upper, rel_tol=self.gap) or _is_rounded(upper, lower)


class Audit:
    """The comparison of one document with the truth.

    Each method tests some keys, adds to `faults` if they are false, and skips a missing one. A
    key is *confirmed* once it has been compared with a recomputed value. All others are `trusted`.
    """

    def __init__(self, document: dict[str, Any], exactness: Exactness) -> None:
        self.document = document
        self.exactness = exactness
        self.faults: list[str] = []
        self._confirmed = _QUESTION | _ANSWER

    @property
    def trusted(self) -> tuple[str, ...]:
        """The keys that hold a value, but were never confirmed."""
        return tuple(
            str(key)
            for key, value in self.document.items()
            if key not in self._confirmed and value is not None
        )

    def number(self, key: str) -> float | None:
        """The number stated under a key, or None. An integer keeps all its digits."""
        stated = self.document.get(key)
        if stated is None:
            return None
        checked = validation.real(stated, key)
        return stated if isinstance(stated, int) else checked

    def confirm(self, key: str) -> None:
        self._confirmed.add(key)

    def equal(self, key: str, truth: float, scale: float = 0.0) -> None:
        """The stated number must be the same as `truth`. See `same` for the `scale`."""
        self.confirm(key)
        stated = self.number(key)
        if stated is not None and not same(stated, truth, scale):
            self.faults.append(f"{key} is {truth:.12g}, not the stated {stated:.12g}")

    def value(self, key: str, truth: float, scale: float = 0.0) -> None:
        """As `equal`, for a value of the objective, which must be as exact as its problem."""
        self.confirm(key)
        stated = self.number(key)
        if stated is not None and not self.exactness.states(stated, truth, scale):
            self.faults.append(f"{key} is {_text(truth)}, not the stated {_text(stated)}")

    def at_least(self, key: str, reached: float, scale: float = 0.0) -> None:
        """A stated upper bound must not lie under the value that the solution has reached."""
        stated = self.number(key)
        if stated is None or self.exactness.states(stated, reached, scale):
            return
        if stated < reached:
            self.faults.append(f"{key} {_text(stated)} is under {_text(reached)}, which is reached")

    def at_most(self, key: str, reached: float) -> None:
        """A stated lower bound must not lie over the value that the solution has reached."""
        stated = self.number(key)
        if stated is None or self.exactness.states(stated, reached):
            return
        if stated > reached:
            self.faults.append(f"{key} {_text(stated)} is over {_text(reached)}, which is reached")

    def gap(self, truth: float, bounds_meet: bool) -> None:
        """The stated gap, and any claim of optimality, must follow from the stated bounds."""
        self.equal("gap", truth, 1.0)
        if bounds_meet:
            return
        claims = []
        if self.document.get("status") == "optimal":
            claims.append("status")
        if self.document.get("closed_by") is not None:
            claims.append("closed_by")
        for key in claims:
            stated = quote(self.document[key])
            self.faults.append(f"{key} is {stated}, but the bounds are {truth:.3g} apart")

    def maximum(self, value: float) -> None:
        """Test both bounds of a maximisation whose solution has this value."""
        self.value("lower_bound", value)
        self.value("value", value)
        self.bounds_over(value)

    def minimum(self, value: float) -> None:
        """Test both bounds and the gap of a minimisation whose solution has this value."""
        self.value("value", value)
        self.value("upper_bound", value)
        self.at_most("lower_bound", value)
        lower = self.number("lower_bound")
        if lower is not None:
            self.gap(relative_gap(lower, value), self.exactness.meet(lower, value))

    def bounds_over(self, value: float) -> None:
        """Test the upper bound and the gap of a maximisation whose solution has this value."""
        self.at_least("upper_bound", value)
        upper = self.number("upper_bound")
        lower = self.number("lower_bound")
        if upper is None:
            return
        # A true stated bound is preferred to the value, as it is rounded like the upper one.
        if lower is None or self.exactness.whole or not self.exactness.states(lower, value):
            lower = value
        self.gap(relative_gap(value, upper), self.exactness.meet(lower, upper))

    def no_answer(self, minimised: bool = False) -> None:
        """Test the bounds of a result without a solution. A value of 0 is taken on trust."""
        self.value("value", 0)
        key = "upper_bound" if minimised else "lower_bound"
        stated = self.number(key)
        if stated:
            self.faults.append(f"{key} is {_text(stated)}, but there is no solution")
        elif stated is not None and not minimised:
            self.bounds_over(0)

    def links(
        self,
        stated: Sequence[dict[str, Any]],
        truth: Sequence[ActiveLink],
        keys: Sequence[str],
        place: str = "",
    ) -> None:
        """Compare the `keys` of each stated entry with its link. A fault begins with `place`."""
        for entry, link in zip(stated, truth, strict=True):
            for key in keys:
                stated_number = entry.get(key)
                true_number = getattr(link, key)
                if stated_number is not None and stated_number != true_number:
                    name = f"{place}{pair_name(link.sender, link.receiver)}"
                    self._compare_link(name, key, stated_number, true_number)

    def _compare_link(self, name: str, key: str, stated: Any, truth: float | None) -> None:
        with located(name):
            stated = validation.real(stated, key)
        if truth is None:
            self.faults.append(f"{name} has no {key}, not the stated {stated:.12g}")
        elif not same(stated, truth):
            self.faults.append(f"{name} has {key} {truth:.12g}, not the stated {stated:.12g}")


def claims_a_solution(document: dict[str, Any]) -> bool:
    """Whether a document offers its links or slots as a solution, even if it lists none."""
    return document.get("status") in (None, "optimal", "feasible")


def same(stated: float, truth: float, scale: float = 0.0) -> bool:
    """Whether a stated number equals the truth, up to rounding.

    A `scale` adds an absolute tolerance of TOLERANCE times that, for a number that may be near 0.
    """
    whole = not scale and float(stated).is_integer() and float(truth).is_integer()
    tolerance = SUM_ROUNDING if whole else TOLERANCE
    return math.isclose(stated, truth, rel_tol=tolerance, abs_tol=TOLERANCE * scale)


def _is_rounded(stated: float, truth: float) -> bool:
    """Whether `stated` is near `truth`, and is what rounding that to some digit gives."""
    roundings = (float(f"{truth:.{digits}g}") for digits in range(1, sys.float_info.dig + 1))
    return same(stated, truth) and stated in roundings


def _text(value: float) -> str:
    """A value for a message, with every digit of a whole one, since the last may be false."""
    whole = float(value).is_integer() and abs(value) < 2**64
    return str(round(value)) if whole else f"{value:.12g}"
