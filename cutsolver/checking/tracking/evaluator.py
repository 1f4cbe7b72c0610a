"""What a candidate is worth to a solve, and whether it counts. Both come from the verifier."""

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.model import Model
from cutsolver.model.network.loads import integer_counts
from cutsolver.runtime.arrays import Floats


class Evaluator:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.unit = model.unit
        self._last: tuple[Activation, Floats, Floats | None] | None = None

    def sinr(self, candidate: Activation) -> Floats:
        return self._of(candidate)[1]

    def rates(self, candidate: Activation) -> Floats | None:
        return self._of(candidate)[2] if self.model.rated else None

    def _of(self, candidate: Activation) -> tuple[Activation, Floats, Floats | None]:
        """The last answer is kept, since a set is valued, then accepted, and then described."""
        if (last := self._last) is None or last[0] is not candidate:
            ratio = set_verifier.sinr(self.model.instance, candidate)
            rates = set_verifier.rates_at(self.model, ratio) if self.model.rated else None
            last = self._last = candidate, ratio, rates
        return last

    def value(self, candidate: Activation) -> float:
        value = set_verifier.objective_value(self.model, candidate, self.rates(candidate))
        if price := self.model.power_price:
            value -= price * float(set_verifier.powers(self.model.instance, candidate).sum())
        charges = self.model.charges
        return value if charges is None else value - float(charges[candidate.links].sum())

    def size(self, candidate: Activation) -> float:
        """The sum of the absolute values of the terms in `value`, whose rounding it carries."""
        model, rates = self.model, self.rates(candidate)
        size = abs(self.value(candidate))
        if model.objective.fair or model.objective.per_watt:
            return size
        weights = model.instance.weights[candidate.links]
        earnings = weights if rates is None else weights * rates
        return size + float(abs(earnings).sum())

    def units(self, candidate: Activation) -> int:
        """The value over `unit`, exactly. A sum can have more digits than a float."""
        assert self.unit is not None
        worths, rates = self.model.instance.weights[candidate.links], self.rates(candidate)
        return sum(integer_counts(worths if rates is None else worths * rates, self.unit).tolist())

    def accepts(self, candidate: Activation) -> bool:
        if set_verifier.broken_rules(self.model, candidate.links):
            return False
        return not set_verifier.faults(self.model, candidate, self.sinr(candidate))

    def completed(self, candidate: Activation) -> Activation:
        """The candidate, with whatever it can gain for free."""
        return candidate
