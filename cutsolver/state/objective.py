"""What a solve maximises, and which candidates count. Both come from the verifier's rules."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.network.instance import Instance
from cutsolver.network.loads import integer_counts, weight_unit
from cutsolver.state.settings import Settings
from cutsolver.support.arrays import Floats
from cutsolver.support.caching import cached_property


class Objective(Protocol):
    @property
    def unit(self) -> float | None:
        """Every value is an integer multiple of this, if there is such a number."""

    def value(self, candidate: Activation) -> float: ...

    def units(self, candidate: Activation) -> int:
        """The value over `unit`, exactly. A sum can have more digits than a float."""

    def accepts(self, candidate: Activation) -> bool: ...

    def completed(self, candidate: Activation) -> Activation:
        """The candidate, with whatever it can gain for free."""


@dataclass(frozen=True)
class LinkObjective:
    """The sum over the active links of their weight, or of their weight times their rate."""

    instance: Instance
    settings: Settings
    caps: Floats | None = None
    """The highest rate that counts, for each link of the instance."""
    _last: dict[str, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    @cached_property
    def unit(self) -> float | None:
        return weight_unit(self.instance) if self.settings.objective == "weight" else None

    def sinr(self, candidate: Activation) -> Floats:
        """The last answer is kept, since a set is valued, then accepted, and then described."""
        known, ratio = self._last.get("set", (None, None))
        if known is not candidate:
            ratio = set_rule.sinr(self.instance, candidate)
            self._last["set"] = candidate, ratio
        return np.asarray(ratio)

    def rates(self, candidate: Activation) -> Floats | None:
        if self.settings.objective != "rate":
            return None
        rates = set_rule.rates_at(self.instance, self.sinr(candidate), self.settings.bandwidth)
        return rates if self.caps is None else np.minimum(rates, self.caps[candidate.links])

    def value(self, candidate: Activation) -> float:
        return set_rule.value(self.instance, candidate, self.rates(candidate))

    def units(self, candidate: Activation) -> int:
        assert self.unit is not None
        return sum(integer_counts(self.instance.weights[candidate.links], self.unit).tolist())

    def accepts(self, candidate: Activation) -> bool:
        if set_rule.unserved(self.instance, candidate):
            return False
        ratio = self.sinr(candidate)
        return not set_rule.faults(self.instance, candidate, self.settings.channels, ratio)

    def completed(self, candidate: Activation) -> Activation:
        return candidate
