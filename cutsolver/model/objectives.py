"""How the links' worths make one number."""

from typing import NamedTuple


class Objective(NamedTuple):
    name: str
    rated: bool = False
    """Whether a link's weight counts once for each unit of its rate."""
    fair: bool = False
    """Whether it is the least of the worths that counts, or the sum of their logarithms."""
    logarithmic: bool = False
    minimised: bool = False
    """As the length of a schedule is."""
    per_watt: bool = False

    @property
    def chooses_powers(self) -> bool:
        """As the objective of one set."""
        return self.fair or self.per_watt


WEIGHT, RATE = Objective("weight"), Objective("rate", rated=True)
LENGTH = Objective("length", minimised=True)
MAX_MIN = Objective("max-min", rated=True, fair=True)
PROPORTIONAL_FAIR = Objective("proportional-fair", rated=True, fair=True, logarithmic=True)

EFFICIENCY = Objective("energy-efficiency", rated=True, per_watt=True)
OF_SETS = {each.name: each for each in (WEIGHT, RATE, MAX_MIN, PROPORTIONAL_FAIR, EFFICIENCY)}
OF_SCHEDULES = {each.name: each for each in (LENGTH, MAX_MIN, PROPORTIONAL_FAIR)}
