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
    """The keywords of `solve` that describe the problem, checked. `solve` documents each."""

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
            if getattr(self, name) is None:
                continue
            checked[name] = validation.number(getattr(self, name), name, positive=True)
            if not self.aim.per_watt:
                raise InputError(f"{self.flag(name)} needs --objective energy-efficiency")
        if self.aim.per_watt and self.circuit_power is None:
            raise InputError("--objective energy-efficiency needs --circuit-power, in watts")
        if checked.get("amplifier_efficiency", 1) > 1:
            raise InputError("--amplifier-efficiency is a share of at most 1, such as 0.25")
        if self.aim.chooses_powers:
            checked["power_control"] = True
        self._keep(checked)
        if self.has_levels:
            self.refuse_levels()

    def refuse_levels(self) -> None:
        """Given that there are power levels, refuse power control beside them."""
        if self.power_control:
            flag = self.flag("objective" if self.aim.chooses_powers else "power_control")
            raise InputError(
                f"{flag} cannot be combined with --power-levels: the levels are the "
                "powers to choose from"
            )

    @cached_property
    def stated(self) -> dict[str, Any]:
        """The keywords, as a result or a checkpoint stores them."""
        return self.to_dict()

    @property
    def aim(self) -> Objective:
        """The objective that the keyword `objective` names."""
        return OF_SETS[self.objective]

    @property
    def has_levels(self) -> bool:
        return self.power_levels is not None

    @property
    def chooses_powers(self) -> bool:
        return self.power_control or self.has_levels or self.aim.least_power

    @cached_property
    def possible_features(self) -> list[Feature]:
        """This problem's features on the simplest networks: without a rate table, and with one.

        They let a call be refused before any network is read.
        """
        if self.has_levels:
            features = F.LEVELS
        elif self.chooses_powers:
            features = F.POWER_CONTROL
        else:
            features = F.FIXED_POWERS
        if self.channels > 1:
            features |= F.CHANNELS
        if self.serve_all:
            features |= F.SERVE_ALL
        if self.aim.fair:
            features |= F.FAIRNESS
        if self.aim.per_watt:
            features |= F.EFFICIENCY
        if self.aim.least_power:
            features |= F.MIN_POWER
        if not self.aim.rated:
            return [features | F.WEIGHTS]
        if self.bandwidth:  # A rate table takes no bandwidth.
            return [features | F.SHANNON]
        return [features | F.SHANNON, features | F.TABLE]


PROBLEM_OPTIONS = tuple(option.name for option in fields(ProblemOptions))
