"""A stack of gain matrices over links, whose facts may differ by matrix and by link."""

from typing import Any

from cutsolver.model.instance import Instance
from cutsolver.model.keywords import LEVELS
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, located
from cutsolver.studies.stacks.gain_stack import GainStack, as_doubles, gain_array
from cutsolver.studies.stacks.keywords import FACTS_BY_LINK, LEVELS_BY_MATRIX, stated_facts
from cutsolver.studies.stacks.network_stack import matrix_name


class LinkStack(GainStack):
    """Each matrix is over `size` links, which have their own two nodes.

    The `facts` are at [matrix, link]. Where channels differ, noise is at [matrix, channel, link].
    """

    def __init__(self, gains: Any, options: dict[str, Any], problem_channels: int = 1) -> None:
        array = gain_array(gains)
        _check_shape(array.shape)
        self.size = array.shape[-1]
        super().__init__(array, options.get("rows"), self.size)
        self.shared, self.facts = stated_facts(options, array.shape)

        if "channel" in self.facts and not self.channels:
            highest_pin = int(self.facts["channel"].max(initial=0))
            self.channels = max(problem_channels, highest_pin + 1)
        self.levels = options.get(LEVELS_BY_MATRIX)
        if self.levels is not None and len(self.levels) not in (1, self.count):
            raise InputError(
                f"the power levels are for {len(self.levels)} matrices, not {self.count}"
            )
        self.layout = self._layout((self.size,), problem_channels)

    def instance(self, index: int) -> Instance:
        """The network of one matrix, whose link i goes from `s{i}` to `r{i}`."""
        facts: dict[str, Any] = {}
        for fact in FACTS_BY_LINK:
            if fact.keyword in self.facts:
                values = self.facts[fact.keyword][index]
                facts[fact.keyword] = as_doubles(values) if fact.is_number else values.tolist()
        name = matrix_name(index)
        with located(name):
            if "channel" in facts:
                facts["channel"] = [int(pin) if pin >= 0 else None for pin in facts["channel"]]
                facts["channel_labels"] = range(self.channels or 1)
            if self.levels is not None:
                facts[LEVELS] = self.levels[index % len(self.levels)]
            matrix = as_doubles(self.gains[index])
            return Instance.from_link_gains(
                matrix, rows=self.rows, name=name, **facts, **self.shared
            )


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) not in (3, 4) or shape[-1] != shape[-2]:
        advice = "; for senders by receivers, pass --over pairs" if len(shape) in (3, 4) else ""
        raise InputError(
            "the gains must have the shape (matrices, links, links), or "
            f"(matrices, channels, links, links); not {shape}{advice}"
        )
    with located(f"the gains are over {shape[-1]:,} links"):
        validation.limit_nodes(2 * shape[-1])
