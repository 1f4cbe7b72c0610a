"""The objectives: how the links' weights and rates make the one value of a solution."""

from typing import NamedTuple


class Objective(NamedTuple):
    """An objective, described by what it does, so that no code need compare its name."""

    name: str
    rated: bool = False
    """Whether a link's weight counts once for each unit of its rate."""
    fair: bool = False
    """Whether every link is served, and the rates are weighed against each other."""
    logarithmic: bool = False
    """Whether a fair objective sums the rates' logarithms. Otherwise the least rate counts."""
    minimised: bool = False
    """Whether less is better, as for the length of a schedule."""
    per_watt: bool = False
    """Whether the sum is divided by the power that is used."""
    least_power: bool = False
    """Whether every receiver is served, at the least *total* of powers and costs.

    Solvers maximise minus that total. A user sees the total itself, and so a minimisation.
    """

    @property
    def chooses_powers(self) -> bool:
        """Whether, as the objective of one set, it implies power control."""
        return self.fair or self.per_watt


WEIGHT = Objective("weight")
RATE = Objective("rate", rated=True)
LENGTH = Objective("length", minimised=True)
MAX_MIN = Objective("max-min", rated=True, fair=True)
PROPORTIONAL_FAIR = Objective("proportional-fair", rated=True, fair=True, logarithmic=True)
EFFICIENCY = Objective("energy-efficiency", rated=True, per_watt=True)
MIN_POWER = Objective("min-power", least_power=True)

OF_SETS = {
    each.name: each for each in (WEIGHT, RATE, MAX_MIN, PROPORTIONAL_FAIR, EFFICIENCY, MIN_POWER)
}
OF_SCHEDULES = {each.name: each for each in (LENGTH, MAX_MIN, PROPORTIONAL_FAIR)}
