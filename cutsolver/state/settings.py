"""The options of a solve, checked on construction."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from cutsolver.state.tuning import DEFAULT_TUNING, Tuning
from cutsolver.support import validation
from cutsolver.support.constants import MAX_CHANNELS
from cutsolver.support.errors import InputError, unknown
from cutsolver.support.validation import choose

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
    "lifting",
    "fractional",
    "cliques",
    "rounding",
    "zero_noise",
)
"""These say how, and each method takes only some."""


@dataclass(frozen=True)
class Settings:
    method: str = "auto"
    time_limit: float | None = None
    threads: int = 1
    seed: int = 0
    gap: float = 0.0
    engine: str | None = None
    heuristics: tuple[str, ...] | None = None
    lifting: bool = True
    fractional: bool = True
    cliques: bool = True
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
            checked["heuristics"] = _heuristic_names(self.heuristics)
        if self.engine is not None:
            choose("engine", self.engine, ENGINES)
        choose("objective", self.objective, OBJECTIVES)
        choose("rounding", self.rounding, SDP_ROUNDINGS)
        for name in (
            "lifting",
            "fractional",
            "cliques",
            "zero_noise",
            "power_control",
            "serve_all",
        ):
            validation.switch(getattr(self, name), name)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("method", *OPTION_NAMES)}

    def uses(self, heuristic: str) -> bool:
        return heuristic in (DEFAULT_HEURISTICS if self.heuristics is None else self.heuristics)

    def changed(self, options: Iterable[str]) -> list[str]:
        return [option for option in options if getattr(self, option) != getattr(Settings, option)]

    def flag(self, option: str) -> str:
        """An option as the command line spells it, for messages."""
        value, name = getattr(self, option), option.replace("_", "-")
        if option == "power_levels":
            return "--power-levels"
        if isinstance(value, bool):
            return f"--{name}" if value else f"--no-{name}"
        return f"--{name} {(','.join(value) or 'none') if isinstance(value, tuple) else value}"


OPTION_NAMES = [
    option.name for option in fields(Settings) if option.name not in ("method", "tuning")
]


def settings_of(method: str, options: dict[str, Any]) -> Settings:
    for name in options.keys() - OPTION_NAMES:
        raise unknown("option", name, OPTION_NAMES)
    return Settings(method, **options)


def _heuristic_names(names: Iterable[str] | str | bool) -> tuple[str, ...] | None:
    if isinstance(names, bool):
        return None if names else ()
    if isinstance(names, str):
        names = [] if names == "none" else [name.strip() for name in names.split(",")]
    return tuple(
        choose("heuristic", name, HEURISTICS) for name in validation.iterable(names, "heuristics")
    )
