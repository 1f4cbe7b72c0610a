"""`solve`, the entry point at which a network and keywords become a model and a method."""

import os
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from cutsolver.checking.tracking.checkpoint import Checkpoint
from cutsolver.checking.tracking.tracker import Progress
from cutsolver.io import files
from cutsolver.methods.configuration import SOLVE_KEYWORDS, Configuration
from cutsolver.model.features import F
from cutsolver.model.instance import Instance, require_instance, under_shorthands
from cutsolver.model.results.result import Result
from cutsolver.model.settings import Plugin
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import picked, public
from cutsolver.runtime.errors import InputError
from cutsolver.runtime.stopping import ctrl_c
from cutsolver.runtime.stopping.ctrl_c import Interrupts

if TYPE_CHECKING:
    from cutsolver.runtime.parallel.dask_cluster import Cluster


class Request:
    """One solve, with its files and its cluster. What cannot be written is refused at once."""

    def __init__(
        self,
        configuration: Configuration,
        certificate: files.Source | None = None,
        checkpoint: files.Source | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> None:
        self._configuration = configuration
        self.extras = F(0)
        """The features that the files and the cluster ask of a method."""
        self._certificate: str | None = None
        self._checkpoint: Checkpoint | None = None
        self._cluster: Cluster | None = None
        if certificate is not None:
            self._ask_for_certificate(validation.path(certificate, "certificate"))
        if workers is not None or scheduler is not None:
            self._ask_for_cluster(workers, scheduler)
        if checkpoint is not None:
            self._ask_for_checkpoint(validation.path(checkpoint, "checkpoint"))

    def _ask_for_certificate(self, path: str) -> None:
        self._certificate = path
        self.extras |= F.CERTIFICATE
        self._configuration.method_on_some_network(self.extras)
        files.require_writable(path)

    def _ask_for_cluster(self, workers: int | None, scheduler: str | None) -> None:
        from cutsolver.runtime.parallel import dask_cluster

        self._cluster = dask_cluster.Cluster.asked(workers, scheduler)
        if self._cluster is not None:
            self.extras |= F.WORKERS

    def _ask_for_checkpoint(self, path: str) -> None:
        files.require_writable(path)
        certificate = self._certificate
        if certificate is not None and os.path.realpath(path) == os.path.realpath(certificate):
            raise InputError(f"{path}: the checkpoint and the certificate need a file each")
        self._checkpoint = Checkpoint(path, certificate is not None)
        self.extras |= F.CHECKPOINT

    @property
    def lost_a_checkpoint(self) -> bool:
        return self._checkpoint is not None and self._checkpoint.failed

    def solve(self, instance: Instance, progress: Progress | None, start: Any = None) -> Result:
        extras = self.extras if start is None else self.extras | F.START
        model, self._method = self._configuration.pose(instance, extras)
        with self._cluster.pool() if self._cluster else nullcontext() as workers:
            result, self._tracker = self._configuration.run(
                model, self._method, progress, None, start, self._checkpoint, workers
            )
        return result

    def write_certificate(self, result: Result) -> None:
        """Write the certificate of the last solve, if one was asked for."""
        if self._method.certificate is not None and self._certificate is not None:
            files.write_compact(self._certificate, self._method.certificate(self._tracker, result))


@public
def solve(
    instance: Instance,
    method: str = "auto",
    *,
    objective: str = "weight",
    weights: ArrayLike | None = None,
    start: Any = None,
    channels: int = 1,
    power_control: bool = False,
    power_levels: Iterable[Any] | None = None,
    power_levels_dbm: Iterable[Any] | None = None,
    total_power: float | None = None,
    total_power_dbm: float | None = None,
    node_power: float | None = None,
    node_power_dbm: float | None = None,
    serve_all: bool = False,
    bandwidth: float | None = None,
    circuit_power: float | None = None,
    amplifier_efficiency: float | None = None,
    time_limit: float | None = None,
    gap: float = 0.0,
    threads: int = 1,
    seed: int = 0,
    progress: Progress | None = None,
    interrupts: Interrupts = "return",
    certificate: files.Source | None = None,
    checkpoint: files.Source | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    engine: str | None = None,
    heuristics: Iterable[str | Plugin] | bool | None = None,
    separators: Iterable[Plugin] = (),
    lifting: bool = True,
    fractional: bool = True,
    cliques: bool = True,
    group_covers: bool = True,
    dominance: bool = True,
    engine_cuts: bool | None = None,
    sender_branching: bool | None = None,
    node_limit: int | None = None,
    rounding: str = "full",
    zero_noise: bool = False,
) -> Result:
    """The best set of links that `method` finds, verified, with a proved upper bound.

    Args:
        instance: The network, from `read`, `generate` or an `Instance.from_...` method.
        method: 'auto' is exact and the fastest. docs/solving.md lists the others.
        objective: 'weight' for the total weight, or 'rate' for the weighted sum of rates.
            'max-min', 'proportional-fair' and 'energy-efficiency' choose continuous powers.
            'min-power' serves every receiver at the least total of powers and costs.
        weights: One for each link, in place of the instance's own. Earlier set-up is reused.
        start: A first solution: a mask such as `result.active`, or whatever `verify` takes.
        channels: How many there are, unless the instance says so. They do not interfere.
        power_control: Choose each sender's power, up to its own.
        power_levels, power_levels_dbm: An active sender uses one of these, in place of its power.
            There may be a list for each link.
        total_power, total_power_dbm: A budget for the powers of all senders together.
        node_power, node_power_dbm: A budget for each sender, over its channels. These four stand
            for `instance.replace` with the same keyword.
        serve_all: Every link must be on. If that cannot be, the status is 'infeasible'.
        bandwidth: In Hz, to have Shannon rates in bit/s rather than bit/s/Hz.
        circuit_power, amplifier_efficiency: The efficiency is the weighted sum of rates over
            circuit_power + (the sum of powers) / amplifier_efficiency, in watts.
        time_limit: Seconds, after which the best set so far is returned with its bound.
        gap: Stop when the result's `gap`, usually (upper - lower) / upper, is at most this.
        threads: For the search and for HiGHS.
        seed: With one thread, the same seed gives the same answer.
        progress: Is called with each new `TracePoint`.
        interrupts: On Ctrl-C, 'return' the best set so far, or 'raise' KeyboardInterrupt.
        certificate: A file to which a proof of the upper bound is written, for `check`.
        checkpoint: A file in which the search is saved as it goes. If it exists, it is resumed.
        workers: Spread the proof over a local Dask cluster of this many.
        scheduler: Spread it over the Dask cluster at this address.
        engine: 'scip' or 'highs', for 'm2' and the baselines. The default is 'scip', but 'm2'
            solves a small model on an engine of its own.
        heuristics: Any of 'greedy', 'link-removal', 'local-search' (the default three) and 'sdp',
            or your own functions of (instance, x) that return a mask, indices or None.
        separators: Your own functions of (instance, x) that return a list of `Cut`.
        lifting: Whether cover cuts are lifted.
        fractional: Whether cuts are sought at fractional points too.
        cliques: Whether cliques and group covers are cuts too.
        group_covers: Whether group covers are, beside cliques.
        dominance: Whether links are dropped that another link of their sender can always replace.
        engine_cuts: Whether SCIP's own cuts and presolve run. By default they do, except in 'm2'.
        sender_branching: Whether SCIP branches on senders before links. By default only 'm2' does.
        node_limit: Stop the engine's tree after so many nodes. With 1, only the root is solved.
        rounding: For 'sdp': 'full', or as published, 'sampling' or 'filter'.
        zero_noise: For 'grid': the variant that solves each square exactly.
    """
    configuration = Configuration.of(method, picked(locals(), SOLVE_KEYWORDS))
    require_instance(instance, "solve")
    instance = under_shorthands(instance, locals())
    if weights is not None:
        instance = instance.with_weights(weights)
    request = Request(configuration, certificate, checkpoint, workers, scheduler)
    with ctrl_c.policy(interrupts):
        result = request.solve(instance, progress, start)
        request.write_certificate(result)
    if weights is None:
        return result
    # The result must hold these weights, since `verify` cannot find them in the instance.
    active_weights = instance.weights[[link.index for link in result.links]]
    return replace(result, weights=tuple(active_weights.tolist()))
