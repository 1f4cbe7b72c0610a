"""The kinds of stack, by what the user gives: matrices over links or over pairs, or instances."""

from typing import Any

from cutsolver.model.instance import Instance
from cutsolver.runtime.arguments import validation
from cutsolver.studies.stacks.instance_stack import InstanceStack
from cutsolver.studies.stacks.link_stack import LinkStack
from cutsolver.studies.stacks.network_stack import NetworkStack
from cutsolver.studies.stacks.pair_stack import PairStack


def stack_of(gains: Any, options: dict[str, Any], problem_channels: int) -> NetworkStack:
    """A stack of instances, or else of the matrices that `over` names: by default, over links."""
    if isinstance(gains, list | tuple) and gains and isinstance(gains[0], Instance):
        return InstanceStack(gains, options, problem_channels)
    over = "links" if options.get("over") is None else options["over"]
    if validation.choose("value of over", over, ("links", "pairs")) == "pairs":
        return PairStack(gains, options, problem_channels)
    return LinkStack(gains, options, problem_channels)
