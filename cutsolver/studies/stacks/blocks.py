"""The quick path through a stack, for networks so small that building an `Instance` costs most.

A *block* is a run of matrices as the bare arrays of `Pairs`, which are solved or verified in one
call. It holds only the facts that are listed here. A stack that states any other has no blocks,
and so each of its matrices becomes an `Instance`. So does a matrix that its block does not settle,
such as one with a bad value: this path gives no messages of its own.
"""

import numpy as np

from cutsolver.checking.stack_verifier import Pairs
from cutsolver.model.options import ProblemOptions
from cutsolver.runtime.arrays import Bools, Floats
from cutsolver.search.small import networks as small
from cutsolver.studies.stacks.gain_stack import as_doubles
from cutsolver.studies.stacks.link_stack import LinkStack
from cutsolver.studies.stacks.network_stack import NetworkStack

_UNSTATED = {
    "power": np.nan,
    "noise": np.nan,
    "threshold": 0.0,
    "weights": 1.0,
    "self_interference": 0.0,
}
"""The numbers that a block holds by link, and their values if not stated. NaN settles no matrix."""
BLOCK_KEYWORDS = frozenset((*_UNSTATED, "required", "snr_gap"))
"""All facts that a block holds."""

_MOST_MATRICES = 256
"""In a block. More spreads the cost of a call, but shares work among threads less evenly."""
_MOST_SLOW_MATRICES = 32
"""The same for matrices that may take milliseconds each. More would delay Ctrl-C."""
_MOST_QUICK_LINKS = 18
"""On more, a matrix with required links may be slow, since it is enumerated for longer."""
_MOST_GAINS = 2**20
"""In a block. More also spreads that cost, but takes memory."""


class Blocks:
    """A stack cut into blocks, for one problem.

    Attributes:
        length: The number of matrices in each block but the last.
        snr_gap: That of Shannon's rate if the objective counts rates, and else None.
        can_be_solved: Whether the matrices are small enough to enumerate, and not only to verify.
    """

    @classmethod
    def of(cls, stack: NetworkStack, problem: ProblemOptions) -> "Blocks | None":
        """None if the stack or the problem says more than a block holds."""
        if not isinstance(stack, LinkStack):
            return None
        stated = {*stack.shared, *stack.facts}
        if not stated <= BLOCK_KEYWORDS or stack.channels or stack.levels is not None:
            return None
        without_rate_table = problem.possible_features[0]
        if without_rate_table not in small.ALLOWS_IN_STACKS:
            return None
        return cls(stack, problem)

    def __init__(self, stack: LinkStack, problem: ProblemOptions) -> None:
        self._stack = stack
        self._bandwidth = problem.bandwidth or 1
        self._serve_all = problem.serve_all
        fitting = _MOST_GAINS // max(1, stack.size**2)
        has_required_links = problem.serve_all or "required" in stack.facts
        may_be_slow = has_required_links and stack.size > _MOST_QUICK_LINKS
        most_matrices = _MOST_SLOW_MATRICES if may_be_slow else _MOST_MATRICES
        self.length = max(1, min(most_matrices, fitting))
        self.snr_gap: float | None = stack.shared.get("snr_gap", 1.0) if problem.aim.rated else None
        features = problem.possible_features[0]  # Those without a rate table.
        self.can_be_solved = small.serves(features, stack.size, small.ALLOWS_IN_STACKS)

    def span(self, start: int) -> slice:
        """The matrices of the block that begins at `start`."""
        return slice(start, start + self.length)

    def pairs(self, start: int) -> Pairs:
        """The block that begins at `start`. Its weights include the bandwidth."""
        span = self.span(start)
        gains = as_doubles(self._stack.gains[span])
        if self._stack.rows == "receiver":
            gains = gains.swapaxes(1, 2)
        facts = {keyword: self._values(keyword, span, len(gains)) for keyword in _UNSTATED}
        power = facts["power"]
        echo = facts["self_interference"]
        with np.errstate(all="ignore"):
            heard = np.multiply(gains, power[:, :, None], order="C")
            noise = facts["noise"] + echo * power
            weight = facts["weights"] * self._bandwidth
        # A negative number must not hide in a product or a sum that looks right.
        heard[gains < 0] = np.nan
        noise[(power < 0) | (echo < 0) | (facts["noise"] < 0)] = np.nan
        return Pairs(heard, noise, facts["threshold"], weight, self._required(span, len(gains)))

    def _required(self, span: slice, matrices: int) -> Bools:
        required = np.full((matrices, self._stack.size), self._serve_all)
        if "required" in self._stack.facts:
            required |= self._stack.facts["required"][span]
        return required

    def _values(self, keyword: str, span: slice, matrices: int) -> Floats:
        if keyword in self._stack.facts:
            return as_doubles(self._stack.facts[keyword][span])
        return np.full((matrices, self._stack.size), _UNSTATED[keyword])
