"""The options of a solve, checked on construction."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from cutsolver import checks
from cutsolver.errors import InputError, unknown

ENGINES = ("scip", "highs")
OBJECTIVES = ("weight", "rate")
HEURISTICS = ("greedy", "link-removal", "local-search", "sdp")
DEFAULT_HEURISTICS = ("greedy", "link-removal", "local-search")
SDP_ROUNDINGS = ("full", "sampling", "filter")

_LIMITS = ("time_limit", "threads", "seed", "gap")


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

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "threads": checks.whole(self.threads, "threads", 1, 1024),
            "seed": checks.whole(self.seed, "seed"),
            "channels": checks.whole(self.channels, "channels", 1, 10_000),
            "gap": checks.number(self.gap, "gap"),
        }
        if self.gap > 1:
            raise InputError(f"gap is a fraction from 0 to 1 (0.05 for 5%), not {self.gap:g}")
        if self.time_limit is not None:
            endless = isinstance(self.time_limit, Real) and self.time_limit == float("inf")
            checked["time_limit"] = (
                None if endless else checks.number(self.time_limit, "time_limit")
            )
        if self.bandwidth is not None:
            checked["bandwidth"] = checks.number(self.bandwidth, "bandwidth", positive=True)
        if self.heuristics is not None:
            checked["heuristics"] = _heuristic_names(self.heuristics)
        if self.engine is not None:
            choose("engine", self.engine, ENGINES)
        choose("objective", self.objective, OBJECTIVES)
        choose("rounding", self.rounding, SDP_ROUNDINGS)
        for name in ("lifting", "fractional", "cliques", "zero_noise", "power_control"):
            checks.switch(getattr(self, name), name)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def uses(self, heuristic: str) -> bool:
        return heuristic in (DEFAULT_HEURISTICS if self.heuristics is None else self.heuristics)

    def requests(self) -> list[str]:
        """The options that were changed and that not every method can serve."""
        return [
            option.name
            for option in fields(self)
            if option.name not in ("method", *_LIMITS)
            and getattr(self, option.name) != option.default
        ]

    def flag(self, option: str) -> str:
        """An option as the command line spells it, for messages."""
        value, name = getattr(self, option), option.replace("_", "-")
        if isinstance(value, bool):
            return f"--{name}" if value else f"--no-{name}"
        return f"--{name} {(','.join(value) or 'none') if isinstance(value, tuple) else value}"


def choose(kind: str, name: Any, known: Iterable[str]) -> str:
    if not isinstance(name, str) or name not in known:
        raise unknown(kind, name, known)
    return name


def _heuristic_names(names: Iterable[str] | str | bool) -> tuple[str, ...] | None:
    if isinstance(names, bool):
        return None if names else ()
    if isinstance(names, str):
        names = [] if names == "none" else [name.strip() for name in names.split(",")]
    return tuple(
        choose("heuristic", name, HEURISTICS) for name in checks.iterable(names, "heuristics")
    )
