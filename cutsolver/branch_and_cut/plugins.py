"""A user's separators and primal heuristics in the tree, and the checks that they are held to.

A user's cut cannot be proved valid. Each is tried on every incumbent, and on a greedy set that is
made to break it; and a result says that its bound `rests_on` the separator.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from cutsolver.branch_and_cut.cuts.cut import Cut
from cutsolver.branch_and_cut.cuts.families import FAMILIES
from cutsolver.checking import decision_verifier, set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.network.loads import Loads, usable_loads
from cutsolver.model.rows import Rows, rows_of
from cutsolver.model.settings import HEURISTICS, Plugin
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.errors import InputError, located, quote
from cutsolver.search.heuristics.greedy import fill, greedy
from cutsolver.search.heuristics.link_removal import matching, remove_links

_OUR_NAMES = (*HEURISTICS, *(family.name for family in FAMILIES), "big_m", "side")
"""Names in the statistics that a user's function must not take."""
_ROUNDING = 1e-9
"""Relative to a cut's largest coefficient. A feasible set may pass its bound by this."""


class _UserCut(NamedTuple):
    """A cut over the instance's links, scaled to a largest coefficient of 1."""

    separator: str
    """The name of the function that gave it."""
    links: Ints
    values: Floats
    upper: float
    scale: float
    """What `values` and `upper` were divided by."""


class Plugins:
    """Calls the user's functions at LP solutions. `loads` holds the program's links."""

    def __init__(self, tracker: Tracker, loads: Loads) -> None:
        self._tracker = tracker
        self._instance = tracker.instance
        self._loads = loads
        self._separators = _by_unique_name(tracker.settings.separators)
        self._heuristics = _by_unique_name(tracker.settings.own_heuristics)
        self._cuts: dict[tuple[bytes, bytes, float], _UserCut] = {}
        """Every cut so far, by its links, values and upper."""
        self._feasible: list[Ints] = []
        """The verified sets that every cut is held to."""
        for name in self._separators:
            tracker.count_cuts(name, 0)
            uses = tracker.statistics.setdefault("separators", {})
            uses[name] = {"calls": 0, "cuts": 0, "seconds": 0.0}

    def separate(self, point: Floats) -> list[Rows]:
        """The separators' cuts that are new. The engine's pool keeps the others."""
        tracker = self._tracker
        self.check_incumbent()
        blocks = []
        for name in self._separators:
            cuts = self._new_cuts(name, self._call_separator(name, point))
            for cut in cuts:
                self._require_valid(cut, [*self._feasible, self._worst_set(cut)])
            if not cuts:
                continue
            tracker.statistics["separators"][name]["cuts"] += len(cuts)
            if name not in tracker.rests_on:
                tracker.rests_on = (*tracker.rests_on, name)
            blocks.append(self._over_columns(name, cuts))
        return blocks

    def improve(self, point: Floats) -> None:
        """Run the user's heuristics, and offer their answers, repaired, to the tracker."""
        for name, function in self._heuristics.items():
            with self._tracker.heuristic(name):
                answer = function(self._instance, self._x_by_link(point))
                if answer is None:
                    continue
                with located(f"the heuristic {name}'s answer"):
                    chosen = decision_verifier.mask_or_indices(answer, self._instance.link_count, 1)
                self._tracker.offer(self._repaired(chosen.links), name)
        self.check_incumbent()

    def check_incumbent(self) -> None:
        """Raise an error if a cut so far excludes a new incumbent."""
        best = self._tracker.best.links
        is_checked = bool(self._feasible) and self._feasible[-1] is best
        if not self._separators or is_checked:
            return
        self._feasible.append(best)
        for cut in self._cuts.values():
            self._require_valid(cut, [best])

    def _call_separator(self, name: str, point: Floats) -> Any:
        """What a separator returns, unchecked. The call is counted and timed."""
        clock = self._tracker.clock
        start = clock.elapsed
        answer = self._separators[name](self._instance, self._x_by_link(point))
        if hasattr(answer, "__next__"):  # A generator does its work only now.
            answer = list(answer)
        use = self._tracker.statistics["separators"][name]
        use["calls"] += 1
        use["seconds"] += clock.elapsed - start
        return answer

    def _new_cuts(self, name: str, answer: Any) -> list[_UserCut]:
        """Check the form of a separator's answer, and remember the cuts that were not yet seen."""
        new = []
        with located(f"the separator {name}"):
            for stated in _as_iterable(answer):
                cut = _checked_cut(name, stated, self._instance.link_count)
                key = (cut.links.tobytes(), cut.values.tobytes(), cut.upper)
                if key not in self._cuts:
                    self._cuts[key] = cut
                    new.append(cut)
        return new

    def _x_by_link(self, point: Floats) -> Floats:
        """x over all of the instance's links, as a user's function gets it."""
        x = np.zeros(self._instance.link_count)
        x[self._loads.link] = point[: self._loads.size].clip(0, 1)
        return x

    def _repaired(self, links: Ints) -> Ints:
        """Any of the instance's links, made feasible by link removal and completed greedily."""
        loads = usable_loads(self._instance)
        places = loads.find(links)
        order = places[np.argsort(-loads.weight[places], kind="stable")]
        kept = remove_links(loads, matching(loads, order))
        return loads.link[greedy(loads, kept)]

    def _worst_set(self, cut: _UserCut) -> Ints:
        """A greedy try at a feasible set that breaks the cut."""
        loads = usable_loads(self._instance)
        by_link = np.zeros(self._instance.link_count)
        by_link[cut.links] = cut.values
        coefficient = by_link[loads.link]
        places = np.flatnonzero(coefficient > 0)
        order = places[np.lexsort((-loads.budget[places], -coefficient[places]))]
        return loads.link[fill(loads, order)]

    def _require_valid(self, cut: _UserCut, sets: list[Ints]) -> None:
        """Raise an error if the cut excludes a feasible part of one of the sets.

        The part that comes to the most is that of the positive terms.
        """
        for links in sets:
            terms = np.isin(cut.links, links) & (cut.values > 0)
            total = cut.values[terms].sum()
            if total <= cut.upper + _ROUNDING:
                continue
            part = cut.links[terms]
            if not set_verifier.faults(self._tracker.model, Activation(part)):
                raise InputError(
                    f"the separator {cut.separator} gave a cut that is not valid: the links "
                    f"{quote(part.tolist(), 200)} are feasible together, and come to "
                    f"{total * cut.scale:.10g}, over its upper {cut.upper * cut.scale:.10g}"
                )

    def _over_columns(self, family: str, cuts: list[_UserCut]) -> Rows:
        """The cuts as rows of the program. A link without a column is off, so its term goes."""
        column_of = np.full(self._instance.link_count, -1)
        column_of[self._loads.link] = np.arange(self._loads.size)
        terms = []
        for row, cut in enumerate(cuts):
            columns = column_of[cut.links]
            has_column = columns >= 0
            terms.append((np.array(row), columns[has_column], cut.values[has_column]))
        # No coefficient is over 1, so a larger side would say nothing more.
        upper = np.array([min(cut.upper, len(cut.links)) for cut in cuts])
        return rows_of(family, upper, *terms)


def _as_iterable(answer: Any) -> Iterable[Any]:
    """A separator may return None, one cut, or several."""
    if answer is None:
        return []
    if isinstance(answer, Cut):
        return [answer]
    return validation.iterable(answer, "what it returns")


def _checked_cut(separator: str, cut: Any, link_count: int) -> _UserCut:
    """What a separator gave as a cut, sorted by link and scaled; or an error if it is malformed."""
    if not isinstance(cut, Cut):
        raise InputError(f"it must return a list of cutsolver.Cut, but gave {quote(cut)}")
    links = _checked_links(cut, link_count)
    values = decision_verifier.as_array(cut.coefficients, "a cut's coefficients")
    upper = decision_verifier.as_array(cut.upper, "a cut's upper")
    if values.shape not in ((), links.shape):
        raise InputError(f"a cut has {len(links)} links, but {values.size} coefficients")
    if upper.ndim or not (np.isfinite(values).all() and np.isfinite(upper)):
        raise InputError("a cut's coefficients and upper must be finite numbers")
    values = np.broadcast_to(values.astype(np.float64), links.shape)
    scale = float(np.abs(values).max(initial=0)) or 1.0
    order = np.argsort(links)
    return _UserCut(separator, links[order], values[order] / scale, float(upper) / scale, scale)


def _checked_links(cut: Cut, link_count: int) -> Ints:
    links = decision_verifier.as_array(cut.links, "a cut's links")
    if links.ndim != 1 or (links.size and links.dtype.kind not in "iu"):
        raise InputError(f"a cut's links must be a list of indices, not {quote(cut.links)}")
    outside = links[(links < 0) | (links >= link_count)]
    if len(outside):
        raise InputError(f"a cut has the link {outside[0]}, outside 0..{link_count - 1}")
    if len(np.unique(links)) < len(links):
        raise InputError(f"a cut names a link twice: {quote(cut.links)}")
    return links.astype(np.int64)


def _by_unique_name(functions: tuple[Plugin, ...]) -> dict[str, Plugin]:
    """The functions by their names. A name that is taken gets a number, from 2 up."""
    named: dict[str, Plugin] = {}
    for function in functions:
        name = name_of(function)
        number = 1
        while name in named or name in _OUR_NAMES:
            number += 1
            name = f"{name_of(function)} {number}"
        named[name] = function
    return named


def name_of(function: Plugin) -> str:
    """What a user's function is called in statistics and messages."""
    inner = getattr(function, "func", function)  # As of functools.partial.
    return str(getattr(inner, "__name__", type(inner).__name__))
