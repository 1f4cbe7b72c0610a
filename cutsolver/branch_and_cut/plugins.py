"""A user's separators and primal heuristics in the tree, and the checks that they are held to."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from cutsolver.branch_and_cut.cuts.cut import Cut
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

_OUR_NAMES = (*HEURISTICS, "cover", "clique", "group_cover", "big_m")
_ROUNDING = 1e-9
"""Relative to a cut's largest coefficient. A feasible set may pass its bound by this."""


class _Row(NamedTuple):
    """A cut over the instance's links, scaled to a largest coefficient of 1."""

    owner: str
    links: Ints
    values: Floats
    upper: float
    scale: float


class Plugins:
    def __init__(self, tracker: Tracker, loads: Loads) -> None:
        """`loads` are the model's columns."""
        self._tracker, self._instance, self._loads = tracker, tracker.instance, loads
        self._separators = _named(tracker.settings.separators)
        self._heuristics = _named(tracker.settings.own_heuristics)
        self._rows: dict[tuple[bytes, bytes, float], _Row] = {}
        self._feasible: list[Ints] = []
        """The verified sets that every cut is held to."""
        for name in self._separators:
            tracker.count_cuts(name, 0)
            uses = tracker.statistics.setdefault("separators", {})
            uses[name] = {"calls": 0, "cuts": 0, "seconds": 0.0}

    def separate(self, point: Floats) -> list[Rows]:
        """The cuts that are new. The engine's pool keeps the others."""
        tracker, blocks = self._tracker, []
        self.check_incumbent()
        for name, function in self._separators.items():
            use, start = tracker.statistics["separators"][name], tracker.clock.elapsed
            answer = function(self._instance, self._values(point))
            answer = list(answer) if hasattr(answer, "__next__") else answer
            use["calls"] += 1
            use["seconds"] += tracker.clock.elapsed - start
            with located(f"the separator {name}"):
                rows = [row for cut in _cuts(answer) if self._is_new(row := self._row(name, cut))]
            for row in rows:
                self._hold_to(row, [*self._feasible, self._worst_set(row)])
            if rows:
                use["cuts"] += len(rows)
                tracker.rests_on = tuple(dict.fromkeys((*tracker.rests_on, name)))
                blocks.append(self._over_columns(name, rows))
        return blocks

    def improve(self, point: Floats) -> None:
        for name, function in self._heuristics.items():
            with self._tracker.heuristic(name):
                if (answer := function(self._instance, self._values(point))) is None:
                    continue
                with located(f"the heuristic {name}'s answer"):
                    chosen = decision_verifier.mask_or_indices(answer, self._instance.link_count, 1)
                self._tracker.offer(self._repaired(chosen.links), name)
        self.check_incumbent()

    def check_incumbent(self) -> None:
        best = self._tracker.best.links
        if self._separators and not (self._feasible and self._feasible[-1] is best):
            self._feasible.append(best)
            for row in self._rows.values():
                self._hold_to(row, [best])

    def _values(self, point: Floats) -> Floats:
        x = np.zeros(self._instance.link_count)
        x[self._loads.link] = point[: self._loads.size].clip(0, 1)
        return x

    def _repaired(self, links: Ints) -> Ints:
        loads = usable_loads(self._instance)
        places = loads.find(links)
        order = places[np.argsort(-loads.weight[places], kind="stable")]
        kept = remove_links(loads, matching(loads, order))
        return loads.link[greedy(loads, kept)]

    def _row(self, owner: str, cut: Any) -> _Row:
        if not isinstance(cut, Cut):
            raise InputError(f"it must return a list of cutsolver.Cut, but gave {quote(cut)}")
        count = self._instance.link_count
        links = decision_verifier.as_array(cut.links, "a cut's links")
        if links.ndim != 1 or (links.size and links.dtype.kind not in "iu"):
            raise InputError(f"a cut's links must be a list of indices, not {quote(cut.links)}")
        for link in links[(links < 0) | (links >= count)][:1]:
            raise InputError(f"a cut has the link {link}, outside 0..{count - 1}")
        if len(np.unique(links)) < len(links):
            raise InputError(f"a cut names a link twice: {quote(cut.links)}")
        values = decision_verifier.as_array(cut.coefficients, "a cut's coefficients")
        upper = decision_verifier.as_array(cut.upper, "a cut's upper")
        if values.shape not in ((), links.shape):
            raise InputError(f"a cut has {len(links)} links, but {values.size} coefficients")
        if upper.ndim or not (np.isfinite(values).all() and np.isfinite(upper)):
            raise InputError("a cut's coefficients and upper must be finite numbers")
        order, values = np.argsort(links), np.broadcast_to(values * 1.0, links.shape)
        scale = float(np.abs(values).max(initial=0)) or 1.0
        links, values = links[order].astype(np.int64), values[order].astype(np.float64) / scale
        return _Row(owner, links, values, float(upper) / scale, scale)

    def _is_new(self, row: _Row) -> bool:
        key = row.links.tobytes(), row.values.tobytes(), row.upper
        return self._rows.setdefault(key, row) is row

    def _worst_set(self, row: _Row) -> Ints:
        """A greedy try at a feasible set that breaks the cut."""
        loads = usable_loads(self._instance)
        values = np.zeros(self._instance.link_count)
        values[row.links] = row.values
        places = np.flatnonzero(values[loads.link] > 0)
        order = places[np.lexsort((-loads.budget[places], -values[loads.link[places]]))]
        return loads.link[fill(loads, order)]

    def _hold_to(self, row: _Row, sets: list[Ints]) -> None:
        """A part of a feasible set is feasible, so only the positive terms count."""
        for links in sets:
            terms = np.isin(row.links, links) & (row.values > 0)
            total, part = row.values[terms].sum(), row.links[terms]
            if total > row.upper + _ROUNDING and not set_verifier.faults(
                self._tracker.model, Activation(part)
            ):
                raise InputError(
                    f"the separator {row.owner} gave a cut that is not valid: the links "
                    f"{quote(part.tolist(), 200)} are feasible together, and come to "
                    f"{total * row.scale:.10g}, over its upper {row.upper * row.scale:.10g}"
                )

    def _over_columns(self, family: str, rows: list[_Row]) -> Rows:
        column = np.full(self._instance.link_count, -1)
        column[self._loads.link] = np.arange(self._loads.size)
        terms = [
            (np.array(number), column[row.links], row.values * (column[row.links] >= 0))
            for number, row in enumerate(rows)
        ]
        return rows_of(family, np.array([min(row.upper, len(row.links)) for row in rows]), *terms)


def _cuts(answer: Any) -> Iterable[Any]:
    if answer is None or isinstance(answer, Cut):
        return [answer] * (answer is not None)
    return validation.iterable(answer, "what it returns")


def _named(functions: tuple[Plugin, ...]) -> dict[str, Plugin]:
    named: dict[str, Plugin] = {}
    for function in functions:
        name = base = name_of(function)
        for number in range(2, len(named) + 3):
            name = f"{base} {number}" if name in (*named, *_OUR_NAMES) else name
        named[name] = function
    return named


def name_of(function: Plugin) -> str:
    inner = getattr(function, "func", function)  # As of functools.partial.
    return str(getattr(inner, "__name__", type(inner).__name__))
