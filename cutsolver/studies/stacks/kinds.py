"""The kinds of stack, by what their matrices are over."""

from typing import Any

from cutsolver.runtime.arguments import validation
from cutsolver.studies.stacks.gain_stack import GainStack
from cutsolver.studies.stacks.link_stack import LinkStack
from cutsolver.studies.stacks.pair_stack import PairStack


def stack_of(gains: Any, options: dict[str, Any], problem_channels: int) -> GainStack:
    """The stack that the option `over` asks for. By default it is over links."""
    over = "links" if options.get("over") is None else options["over"]
    if validation.choose("value of over", over, ("links", "pairs")) == "pairs":
        return PairStack(gains, options, problem_channels)
    return LinkStack(gains, options, problem_channels)
