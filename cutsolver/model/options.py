"""The keywords that say what is solved. With an instance, they make a `Model`."""

from dataclasses import dataclass, fields
from typing import Any

from cutsolver.model.features import F, Feature
from cutsolver.model.objectives import OF_SETS, Objective
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.options import Options
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.constants import MAX_CHANNELS
from cutsolver.runtime.errors import InputError


@dataclass(frozen=True)
class ProblemOptions(Options):
    power_control: bool = False
    channels: int = 1
    objective: str = "weight"
    bandwidth: float | None = None
    power_levels: tuple[Any, ...] | None = None
    serve_all: bool = False
    circuit_power: float | None = None
    amplifier_efficiency: float | None = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "channels": validation.whole(self.channels, "channels", 1, MAX_CHANNELS),
            "power_levels": validation.levels(self.power_levels),
        }
        validation.choose("objective", self.objective, OF_SETS)
        validation.switch(self.power_control, "power_control")
        validation.switch(self.serve_all, "serve_all")
        if self.bandwidth is not None:
            checked["bandwidth"] = validation.number(self.bandwidth, "bandwidth", positive=True)
            if not self.aim.rated:
                raise InputError("--bandwidth needs --objective rate")
        for name in ("circuit_power", "amplifier_efficiency"):
            if (value := getattr(self, name)) is not None:
                checked[name] = validation.number(value, name, positive=True)
                if not self.aim.per_watt:
                    raise InputError(f"{self.flag(name)} needs --objective energy-efficiency")
        if self.aim.per_watt and self.circuit_power is None:
            raise InputError("--objective energy-efficiency needs --circuit-power, in watts")
        if checked.get("amplifier_efficiency", 1) > 1:
            raise InputError("--amplifier-efficiency is a share of at most 1, such as 0.25")
        self._keep(checked | ({"power_control": True} if self.aim.chooses_powers else {}))
        if self.has_levels:
            self.refuse_levels()

    def refuse_levels(self) -> None:
        if self.power_control:
            flag = self.flag("objective" if self.aim.chooses_powers else "power_control")
            raise InputError(
                f"{flag} cannot be combined with --power-levels: the levels are the "
                "powers to choose from"
            )

    @cached_property
    def stated(self) -> dict[str, Any]:
        return self.to_dict()

    @property
    def aim(self) -> Objective:
        return OF_SETS[self.objective]

    @property
    def has_levels(self) -> bool:
        return self.power_levels is not None

    @property
    def chooses_powers(self) -> bool:
        return self.power_control or self.has_levels

    @cached_property
    def possible_features(self) -> list[Feature]:
        """Those of the simplest networks: without a rate table, and with one."""
        powers = F.POWER_CONTROL if self.power_control else F.FIXED_POWERS
        features = F.LEVELS if self.has_levels else powers
        features |= F.CHANNELS if self.channels > 1 else F(0)
        features |= F.SERVE_ALL if self.serve_all else F(0)
        features |= F.FAIRNESS if self.aim.fair else F.EFFICIENCY if self.aim.per_watt else F(0)
        curves = [F.SHANNON, F.TABLE] if self.aim.rated else [F.WEIGHTS]
        return [features | curve for curve in curves[: 1 if self.bandwidth else 2]]


PROBLEM_OPTIONS = tuple(option.name for option in fields(ProblemOptions))
