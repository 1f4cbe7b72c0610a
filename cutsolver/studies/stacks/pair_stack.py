"""A stack of gain matrices between senders and receivers, of which any pair may be a link."""

from typing import Any

import numpy as np

from cutsolver.checking.decision_verifier import as_array
from cutsolver.model.instance import Instance
from cutsolver.model.network.fact import Fact
from cutsolver.model.network.facts import LINK_FACTS, NODE_FACTS, in_linear_units
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, located
from cutsolver.studies.stacks.gain_stack import GainStack, as_doubles, gain_array
from cutsolver.studies.stacks.keywords import LEVELS_BY_MATRIX, broadcast_to, shared_values
from cutsolver.studies.stacks.network_stack import matrix_name

_PAIR_FACTS = tuple(fact for fact in LINK_FACTS if fact.is_number and not fact.is_duty)
"""The facts that any pair can have. The others would be lost for a pair that is no link."""
_REFUSED = (
    *(fact.keyword for fact in LINK_FACTS if fact not in _PAIR_FACTS),
    *("min_rates", LEVELS_BY_MATRIX),
)


class PairStack(GainStack):
    """Each matrix is one for `Instance.from_pair_gains`, so the matrices may differ in their links.

    The `facts` of nodes are at [matrix, sender] or [matrix, receiver], and those of links have the
    axes of the gains. Where channels differ, the noise is at [matrix, channel, receiver].
    """

    def __init__(self, gains: Any, options: dict[str, Any], problem_channels: int = 1) -> None:
        array = gain_array(gains)
        if array.ndim not in (3, 4) or 0 in array.shape[1:]:
            raise InputError(
                "the gains must have the shape (matrices, rows, columns), or "
                f"(matrices, channels, rows, columns); not {array.shape}"
            )
        rows, columns = array.shape[-2:]
        validation.limit_nodes(rows + columns)
        super().__init__(array, options.get("rows"), rows * columns)
        self._sides = (rows, columns) if self.rows == "sender" else (columns, rows)

        stated = in_linear_units(options)
        for keyword in _REFUSED:
            if stated.get(keyword) is not None:
                raise InputError(
                    f"{keyword} cannot be combined with --over pairs, where each matrix has other "
                    "links; give it to an Instance"
                )
        self.shared = shared_values(stated)
        self.facts = {
            fact.keyword: self._spread(fact, as_array(stated[fact.keyword], fact.keyword))
            for fact in (*NODE_FACTS, *_PAIR_FACTS)
            if stated.get(fact.keyword) is not None
        }
        self.layout = self._layout((rows, columns), problem_channels)

    def _spread(self, fact: Fact, values: np.ndarray) -> np.ndarray:
        """A view of a fact's values over all matrices and owners."""
        senders, receivers = self._sides
        is_by_sender = senders > 1 and values.shape[-1:] == (senders,)
        axes = {"matrices": self.count}
        if fact.key == "noise" and self.channels:
            axes["channels"] = self.channels
        if fact in _PAIR_FACTS:
            axes["rows"], axes["columns"] = self.gains.shape[-2:]
        elif fact.end == "receiver":
            axes["receivers"] = receivers
        elif fact.end == "sender" or is_by_sender:
            axes["senders"] = senders
        else:
            axes["senders and receivers"] = senders + receivers
        return broadcast_to(values, fact.keyword, axes)

    def instance(self, index: int) -> Instance:
        """The network of one matrix, whose links are the pairs that work alone."""
        by_node: dict[str, Any] = self._values_of(NODE_FACTS, index)
        by_pair = self._values_of(_PAIR_FACTS, index)
        # The least threshold decides which pairs are links. Each then gets its own.
        least_threshold = by_pair["threshold"].min() if "threshold" in by_pair else None
        name = matrix_name(index)
        with located(name):
            instance = Instance.from_pair_gains(
                as_doubles(self.gains[index]),
                rows=self.rows,
                name=name,
                threshold=least_threshold,
                **by_node,
                **self.shared,
            )
            ends = instance.senders, instance.receivers - self._sides[0]
            places = ends if self.rows == "sender" else ends[::-1]
            by_link: dict[str, Any] = {key: values[places] for key, values in by_pair.items()}
            return instance.replace(**by_link)

    def _values_of(self, facts: tuple[Fact, ...], index: int) -> dict[str, np.ndarray]:
        stated = [fact.keyword for fact in facts if fact.keyword in self.facts]
        return {keyword: as_doubles(self.facts[keyword][index]) for keyword in stated}
