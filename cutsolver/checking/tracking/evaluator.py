"""The value of a candidate to a solve, and whether it is accepted. Both come from the verifier."""

from typing import NamedTuple

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.model import Model
from cutsolver.model.network.loads import integer_counts
from cutsolver.runtime.arrays import Floats


class _Measured(NamedTuple):
    """A set, with the SINR and the rate of each of its links."""

    candidate: Activation
    sinr: Floats
    rates: Floats | None


class Evaluator:
    """What a tracker asks about each candidate: first `completed`, then its value, then `accepts`.

    A method that solves a changed problem, as pricing and node packing do, overrides some of these.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.unit = model.unit
        """Every value is a whole multiple of this. None if there is no such number."""
        self._last: _Measured | None = None

    def sinr(self, candidate: Activation) -> Floats:
        return self._measure(candidate).sinr

    def rates(self, candidate: Activation) -> Floats | None:
        """Each link's rate, or None where only weights count."""
        return self._measure(candidate).rates if self.model.rated else None

    def _measure(self, candidate: Activation) -> _Measured:
        """The last answer is kept, since a set is valued, then accepted, and then described."""
        last = self._last  # It is read once, as another thread may replace it.
        if last is not None and last.candidate is candidate:
            return last
        ratio = set_verifier.sinr(self.model.instance, candidate)
        rates = set_verifier.rates_at(self.model, ratio) if self.model.rated else None
        measured = _Measured(candidate, ratio, rates)
        self._last = measured
        return measured

    def value(self, candidate: Activation) -> float:
        """The objective's value, less any price on power and any charges on the links."""
        model = self.model
        value = set_verifier.objective_value(model, candidate, self.rates(candidate))
        if model.power_price is not None:
            watts = set_verifier.powers(model.instance, candidate)
            value -= float(model.power_price[candidate.links] @ watts)
        if model.charges is not None:
            value -= float(model.charges[candidate.links].sum())
        return value

    def size(self, candidate: Activation) -> float:
        """About the sum of the absolute values of the terms in `value`, which sets its rounding."""
        size = abs(self.value(candidate))
        objective = self.model.objective
        if objective.fair or objective.per_watt or objective.least_power:
            return size
        return size + float(abs(self._terms(candidate)).sum())

    def units(self, candidate: Activation) -> int:
        """The value over `unit`, exactly. A sum can have more digits than a float."""
        assert self.unit is not None
        counts = integer_counts(self._terms(candidate), self.unit)
        return sum(counts.tolist())

    def _terms(self, candidate: Activation) -> Floats:
        return set_verifier.terms_of_value(self.model.instance, candidate, self.rates(candidate))

    def accepts(self, candidate: Activation) -> bool:
        """Whether the candidate is feasible and keeps the rules."""
        if set_verifier.broken_rules(self.model, candidate.links):
            return False
        return not set_verifier.faults(self.model, candidate, self.sinr(candidate))

    def completed(self, candidate: Activation) -> Activation:
        """The candidate, with whatever it can gain for free. Only subclasses know of any."""
        return candidate
