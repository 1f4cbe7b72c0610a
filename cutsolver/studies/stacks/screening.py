"""The check of a whole stack before any of it is solved, so that no bad matrix wastes that work."""

from collections.abc import Iterator

import numpy as np

from cutsolver.methods.catalogue import method_for
from cutsolver.methods.configuration import Configuration
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.requirements import require_power_range
from cutsolver.runtime.errors import WarningSummary, located
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.search.small import networks as small
from cutsolver.studies.stacks.blocks import Blocks
from cutsolver.studies.stacks.network_stack import NetworkStack, matrix_name


def refuse_bad_matrices(stack: NetworkStack, configuration: Configuration, clock: Clock) -> None:
    """Raise the error of the first matrix that a solve would refuse, unless the clock expires."""
    untold = WarningSummary()  # The solves give the same warnings again.
    for index in _suspects(stack, configuration, clock):
        if clock.expired:
            return
        with untold.about(0, ""):
            _require_solvable(stack.instance(index), configuration, matrix_name(index))


def _suspects(stack: NetworkStack, configuration: Configuration, clock: Clock) -> Iterator[int]:
    """The indices of the matrices that their blocks cannot vouch for."""
    blocks = Blocks.of(stack, configuration.problem)
    if blocks is None:
        yield from range(stack.count)
        return
    may_refuse_required_links = configuration.settings.method != "auto"
    for start in range(0, stack.count, blocks.length):
        if clock.expired:
            return
        pairs = blocks.pairs(start)
        is_suspect = ~small.ordinary(pairs, blocks.snr_gap)
        if may_refuse_required_links:
            # One matrix with required links answers for all.
            with_required_links = np.flatnonzero(pairs.required.any(axis=1))
            is_suspect[with_required_links[:1]] = True
        yield from (start + np.flatnonzero(is_suspect)).tolist()


def _require_solvable(instance: Instance, configuration: Configuration, name: str) -> None:
    """Make the checks with which a solve begins."""
    model = Model.of(instance, configuration.problem)
    with located(name):
        method_for(model.features, configuration.settings, model.channels)
    if model.power_control:
        require_power_range(model.instance)
    _ = model.solo  # It refuses a rate that is infinite or out of range.
