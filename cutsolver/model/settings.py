"""The settings of a solve: its method, its limits and its switches. None says what is solved."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, TypeAlias

from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.options import Options
from cutsolver.runtime.arguments.validation import choose
from cutsolver.runtime.errors import InputError, quote
from cutsolver.runtime.tuning import DEFAULT_TUNING, Tuning

Plugin: TypeAlias = Callable[..., Any]
"""A user's separator or primal heuristic: a function of the instance and the LP's values."""

ENGINES = ("scip", "highs")
HEURISTICS = ("greedy", "link-removal", "local-search", "sdp")
"""The values of the keyword `heuristics`: those that an exact method may run for its answers."""
DEFAULT_HEURISTICS = ("greedy", "link-removal", "local-search")
SDP_ROUNDINGS = ("full", "sampling", "filter")

METHOD_OPTIONS = (
    "engine",
    "heuristics",
    "separators",
    "lifting",
    "fractional",
    "cliques",
    "group_covers",
    "dominance",
    "engine_cuts",
    "sender_branching",
    "node_limit",
    "rounding",
    "zero_noise",
)
"""Each method takes only some of these."""
_WITH_PLUGINS = ("heuristics", "separators")


@dataclass(frozen=True)
class Settings(Options):
    """The keywords of `solve` that say how to search, checked. `solve` documents each."""

    method: str = "auto"
    time_limit: float | None = None
    threads: int = 1
    seed: int = 0
    gap: float = 0.0
    engine: str | None = None
    heuristics: tuple[str | Plugin, ...] | None = None
    separators: tuple[Plugin, ...] = ()
    lifting: bool = True
    fractional: bool = True
    cliques: bool = True
    group_covers: bool = True
    dominance: bool = True
    engine_cuts: bool | None = None
    sender_branching: bool | None = None
    node_limit: int | None = None
    rounding: str = "full"
    zero_noise: bool = False
    tuning: Tuning = field(default=DEFAULT_TUNING, repr=False)
    """Private: no keyword or flag sets it, and it is not stored."""

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "threads": validation.whole(self.threads, "threads", 1, 1024),
            "seed": validation.whole(self.seed, "seed"),
            "gap": validation.number(self.gap, "gap"),
            "separators": _separators(self.separators),
        }
        if self.gap > 1:
            raise InputError(f"gap is a fraction from 0 to 1 (0.05 for 5%), not {self.gap:g}")
        checked["time_limit"] = _time_limit(self.time_limit)
        if self.heuristics is not None:
            checked["heuristics"] = _heuristics(self.heuristics)
        if self.engine is not None:
            choose("engine", self.engine, ENGINES)
        choose("rounding", self.rounding, SDP_ROUNDINGS)
        for name in ("lifting", "fractional", "cliques", "group_covers", "dominance", "zero_noise"):
            validation.switch(getattr(self, name), name)
        for name in ("engine_cuts", "sender_branching"):
            if getattr(self, name) is not None:
                checked[name] = validation.switch(getattr(self, name), name)
        if self.node_limit is not None:
            checked["node_limit"] = validation.whole(self.node_limit, "node_limit", 1)
        self._keep(checked)

    def to_dict(self) -> dict[str, Any]:
        """The settings as plain data, in which a user's functions become text."""
        fields = super().to_dict()
        for key in _WITH_PLUGINS:
            if fields[key]:
                fields[key] = tuple(map(str, fields[key]))
        return fields

    @property
    def own_heuristics(self) -> tuple[Plugin, ...]:
        return tuple(each for each in self.heuristics or () if callable(each))

    def with_plugins(self, change: Callable[[Plugin], Plugin | None]) -> "Settings":
        """A copy with each of a user's functions changed, or dropped where `change` gives None."""
        lists: dict[str, Any] = {}
        for key in _WITH_PLUGINS:
            if entries := getattr(self, key):
                changed = (change(entry) if callable(entry) else entry for entry in entries)
                lists[key] = tuple(entry for entry in changed if entry is not None)
        return replace(self, **lists)

    def uses(self, heuristic: str) -> bool:
        return heuristic in (DEFAULT_HEURISTICS if self.heuristics is None else self.heuristics)

    def flag(self, option: str) -> str:
        own = option == "separators" or (option == "heuristics" and self.own_heuristics)
        return f"your own {option}" if own else super().flag(option)


def _time_limit(given: Any) -> float | None:
    if given is None or (isinstance(given, Real) and given == math.inf):
        return None
    return validation.number(given, "time_limit")


def _heuristics(given: Any) -> tuple[str | Plugin, ...] | None:
    """From a switch, a flag's text, a function or a list. None stands for the default ones."""
    if isinstance(given, bool):
        return None if given else ()
    if isinstance(given, str):
        given = [] if given == "none" else [name.strip() for name in given.split(",")]
    listed = [given] if callable(given) else validation.iterable(given, "heuristics")
    return tuple(h if callable(h) else choose("heuristic", h, HEURISTICS) for h in listed)


def _separators(given: Any) -> tuple[Plugin, ...]:
    if given is None:
        return ()
    if callable(given):
        return (given,)
    separators = tuple(validation.iterable(given, "separators"))
    for separator in separators:
        if not callable(separator):
            raise InputError(f"a separator is a function of (instance, x), not {quote(separator)}")
    return separators
