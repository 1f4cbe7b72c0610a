"""The options of a solve, checked on construction."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any, TypeAlias

from cutsolver.state.tuning import DEFAULT_TUNING, Tuning
from cutsolver.support import validation
from cutsolver.support.caching import cached_property
from cutsolver.support.constants import MAX_CHANNELS
from cutsolver.support.errors import InputError, quote, unknown
from cutsolver.support.validation import choose

Plugin: TypeAlias = Callable[..., Any]
"""A user's separator or primal heuristic: a function of the instance and the LP's values."""

ENGINES = ("scip", "highs")
OBJECTIVES = ("weight", "rate")
HEURISTICS = ("greedy", "link-removal", "local-search", "sdp")
DEFAULT_HEURISTICS = ("greedy", "link-removal", "local-search")
SDP_ROUNDINGS = ("full", "sampling", "filter")

PROBLEM_OPTIONS = (
    "channels",
    "power_control",
    "objective",
    "bandwidth",
    "power_levels",
    "serve_all",
)
"""These say what is solved."""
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
"""These say how, and each method takes only some."""
_WITH_PLUGINS = ("heuristics", "separators")


@dataclass(frozen=True)
class Settings:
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
    power_control: bool = False
    channels: int = 1
    objective: str = "weight"
    bandwidth: float | None = None
    power_levels: tuple[float, ...] | None = None
    serve_all: bool = False
    tuning: Tuning = DEFAULT_TUNING
    """Private: no keyword or flag sets it, and it is not stored."""

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "threads": validation.whole(self.threads, "threads", 1, 1024),
            "seed": validation.whole(self.seed, "seed"),
            "channels": validation.whole(self.channels, "channels", 1, MAX_CHANNELS),
            "power_levels": validation.levels(self.power_levels),
            "gap": validation.number(self.gap, "gap"),
            "separators": _separators(self.separators),
        }
        if self.gap > 1:
            raise InputError(f"gap is a fraction from 0 to 1 (0.05 for 5%), not {self.gap:g}")
        if self.time_limit is not None:
            endless = isinstance(self.time_limit, Real) and self.time_limit == float("inf")
            checked["time_limit"] = (
                None if endless else validation.number(self.time_limit, "time_limit")
            )
        if self.bandwidth is not None:
            checked["bandwidth"] = validation.number(self.bandwidth, "bandwidth", positive=True)
            if self.objective != "rate":
                raise InputError("--bandwidth needs --objective rate")
        if self.heuristics is not None:
            checked["heuristics"] = _heuristics(self.heuristics)
        if self.engine is not None:
            choose("engine", self.engine, ENGINES)
        choose("objective", self.objective, OBJECTIVES)
        choose("rounding", self.rounding, SDP_ROUNDINGS)
        for name in (
            "lifting",
            "fractional",
            "cliques",
            "group_covers",
            "dominance",
            "zero_noise",
            "power_control",
            "serve_all",
        ):
            validation.switch(getattr(self, name), name)
        for name in ("engine_cuts", "sender_branching"):
            if getattr(self, name) is not None:
                checked[name] = validation.switch(getattr(self, name), name)
        if self.node_limit is not None:
            checked["node_limit"] = validation.whole(self.node_limit, "node_limit", 1)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def to_dict(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in ("method", *OPTION_NAMES)}
        return fields | {key: fields[key] and tuple(map(str, fields[key])) for key in _WITH_PLUGINS}

    @property
    def own_heuristics(self) -> tuple[Plugin, ...]:
        return tuple(each for each in self.heuristics or () if callable(each))

    def with_plugins(self, change: Callable[[Plugin], Plugin | None]) -> "Settings":
        """With each of a user's functions changed, or dropped for None."""
        lists: dict[str, Any] = {}
        for key in _WITH_PLUGINS:
            changed = (change(f) if callable(f) else f for f in getattr(self, key) or ())
            lists[key] = getattr(self, key) and tuple(f for f in changed if f is not None)
        return replace(self, **lists)

    def uses(self, heuristic: str) -> bool:
        return heuristic in (DEFAULT_HEURISTICS if self.heuristics is None else self.heuristics)

    def changed(self, options: Iterable[str]) -> list[str]:
        return [option for option in options if option in self._changed] if self._changed else []

    @cached_property
    def _changed(self) -> frozenset[str]:
        return frozenset(o for o in OPTION_NAMES if getattr(self, o) != getattr(Settings, o))

    def flag(self, option: str) -> str:
        """An option as the command line spells it, for messages."""
        value, name = getattr(self, option), option.replace("_", "-")
        if option == "power_levels":
            return "--power-levels"
        if isinstance(value, bool):
            return f"--{name}" if value else f"--no-{name}"
        if option == "separators" or (option == "heuristics" and self.own_heuristics):
            return f"your own {option}"
        return f"--{name} {(','.join(value) or 'none') if isinstance(value, tuple) else value}"


OPTION_NAMES = [
    option.name for option in fields(Settings) if option.name not in ("method", "tuning")
]
SOLVE_KEYWORDS = [*OPTION_NAMES, "power_levels_dbm"]


def settings_of(method: str, options: dict[str, Any]) -> Settings:
    if "power_levels_dbm" in options:
        options = validation.in_linear_units(options)
    for name in options.keys() - OPTION_NAMES:
        raise unknown("option", name, SOLVE_KEYWORDS)
    plain = _PLAIN.issuperset(map(type, options.values())) and type(method) is str
    if plain and not any(value for value in options.values() if type(value) is tuple):
        return _remembered(method, **options)
    return Settings(method, **options)


_PLAIN = frozenset((type(None), bool, int, float, str, tuple))
_remembered = functools.lru_cache(32, typed=True)(Settings)
"""A loop of small solves would spend a tenth of its time checking the same options."""


def _heuristics(given: Any) -> tuple[str | Plugin, ...] | None:
    if isinstance(given, bool):
        return None if given else ()
    if isinstance(given, str):
        given = [] if given == "none" else [name.strip() for name in given.split(",")]
    listed = [given] if callable(given) else validation.iterable(given, "heuristics")
    return tuple(h if callable(h) else choose("heuristic", h, HEURISTICS) for h in listed)


def _separators(given: Any) -> tuple[Plugin, ...]:
    given = () if given is None else [given] if callable(given) else given
    for each in (listed := tuple(validation.iterable(given, "separators"))):
        if not callable(each):
            raise InputError(f"a separator is a function of (instance, x), not {quote(each)}")
    return listed
