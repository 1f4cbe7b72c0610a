"""`solve`, and the table of the problems that it serves."""

import os
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from cutsolver.formats import files
from cutsolver.network.instance import Instance, require_instance
from cutsolver.network.internal import require_alike_channels
from cutsolver.state.checkpoint import Checkpoint
from cutsolver.state.result import Result
from cutsolver.state.settings import PROBLEM_OPTIONS, SOLVE_KEYWORDS, Plugin, Settings, settings_of
from cutsolver.state.tracker import Progress
from cutsolver.support import ctrl_c, validation
from cutsolver.support.ctrl_c import Interrupts
from cutsolver.support.errors import InputError
from cutsolver.support.public import picked, public

if TYPE_CHECKING:
    from cutsolver.problems.certified import Certified
    from cutsolver.problems.problem import Method, Problem
    from cutsolver.support.dask_cluster import Cluster


def problem_of(settings: Settings, instance: Instance | None = None) -> "Problem":
    """Each problem loads when it is first asked for, so that no command pays for the others."""
    tabled = instance is not None and instance.rate_table is not None
    unusual = ""
    if instance is not None and instance.channel_labels is not None:
        unusual = "a network whose channels differ, or whose links are pinned"
    elif instance is not None and instance.min_rates is not None and settings.objective == "rate":
        unusual = "a network with a min_rate"
    return _problem(settings, tabled, unusual)


def _problem(settings: Settings, tabled: bool, unusual: str = "") -> "Problem":
    """`unusual` says what the network has that only the problem of allocation knows."""
    if settings.objective == "rate" and settings.power_control and not tabled:
        from cutsolver.problems import continuous_power

        return continuous_power.PROBLEM
    base = _base_problem(settings, tabled)
    if settings.channels == 1 and not (unusual or settings.serve_all or settings.power_levels):
        return base
    from cutsolver.problems import allocation

    return allocation.over(base, settings, unusual)


def _base_problem(settings: Settings, tabled: bool) -> "Problem":
    if settings.objective != "rate":
        return _activation_problem(settings)
    if tabled:
        return _table_problem(settings)
    from cutsolver.problems import sum_rate

    return sum_rate.ON_CHANNELS if settings.channels > 1 else sum_rate.PROBLEM


def method_on_some_network(settings: Settings) -> "Method":
    """Refuse before a file is read whatever cannot be served, with a rate table or without."""
    try:
        return problem_of(settings).method(settings)
    except InputError:
        if settings.objective != "rate" or settings.bandwidth is not None:
            raise
        return _problem(settings, True).method(settings)


def refusal_of(settings: Settings, instance: Instance) -> InputError | None:
    """Why this network cannot be solved so, if that is known before any work."""
    settings = replace(settings, method="auto") if settings.method == "function" else settings
    try:
        problem = problem_of(settings, instance)
        problem.method(settings)
        problem.pose(instance, settings)
        if settings.power_control and settings.objective == "rate" and not instance.rate_table:
            require_alike_channels(instance, "the sum-rate over continuous powers")
    except InputError as error:
        return error
    return None


def _table_problem(settings: Settings) -> "Problem":
    from cutsolver.problems import table_rates

    return table_rates.over(_activation_problem(settings))


def _activation_problem(settings: Settings) -> "Problem":
    if settings.power_control:
        from cutsolver.problems import power_control

        return power_control.PROBLEM
    if settings.channels > 1:
        from cutsolver.problems import channels

        return channels.PROBLEM
    from cutsolver.problems import activation

    return activation.PROBLEM


class Request:
    """One solve. Whatever cannot be served or written is refused before a network is read."""

    def __init__(
        self,
        settings: Settings,
        certificate: files.Source | None = None,
        checkpoint: files.Source | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> None:
        self._settings = settings
        self._certificate: str | None = None
        self._certified: Certified | None = None
        self._checkpoint: Checkpoint | None = None
        self._cluster: Cluster | None = None
        if certificate is not None:
            self._certificate = certificate = validation.path(certificate, "certificate")
            self._problem(None).method(settings)
            files.require_writable(certificate)
        if workers is not None or scheduler is not None:
            from cutsolver.support import dask_cluster

            self._cluster = dask_cluster.Cluster.asked(workers, scheduler)
        if checkpoint is not None:
            files.require_writable(checkpoint := validation.path(checkpoint, "checkpoint"))
            if certificate is not None and os.path.realpath(checkpoint) == os.path.realpath(
                certificate
            ):
                raise InputError(
                    f"{checkpoint}: the checkpoint and the certificate need a file each"
                )
            self._checkpoint = Checkpoint(checkpoint, certificate is not None)

    @property
    def lost_a_checkpoint(self) -> bool:
        return self._checkpoint is not None and self._checkpoint.failed

    def solve(self, instance: Instance, progress: Progress | None, start: Any = None) -> Result:
        settings, problem = self._settings, self._problem(instance)
        for name, asked in (("checkpoint", self._checkpoint), ("workers", self._cluster)):
            if asked is not None and name not in problem.method(settings).long_runs:
                raise _long_run_refusal(name, problem, settings)
        with self._cluster.pool() if self._cluster else nullcontext() as workers:
            return problem.solve(
                instance, settings, progress, None, start, self._checkpoint, workers
            )

    def write_certificate(self, instance: Instance, result: Result) -> None:
        """If one was asked for."""
        if self._certified is not None and self._certificate is not None:
            self._certified.write(instance, result, self._certificate)

    def _problem(self, instance: Instance | None) -> "Problem":
        if self._certificate is None:
            return problem_of(self._settings, instance)
        from cutsolver.problems import certified

        self._certified = certified.Certified(self._settings, instance)
        return self._certified.problem


def _long_run_refusal(name: str, problem: "Problem", settings: Settings) -> InputError:
    flag = "--checkpoint" if name == "checkpoint" else "a cluster (--workers, --scheduler)"
    if able := [key for key, method in problem.methods.items() if name in method.long_runs]:
        return InputError(
            f"the method {settings.method} cannot serve {flag}; {' and '.join(able)} can"
        )
    cause = " with ".join(map(settings.flag, settings.changed(PROBLEM_OPTIONS)))
    return InputError(
        f"{flag} cannot be combined with {cause or 'a network with channels of its own'}"
    )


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
    power_levels: Iterable[float] | None = None,
    power_levels_dbm: Iterable[float] | None = None,
    serve_all: bool = False,
    bandwidth: float | None = None,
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
        weights: One for each link, in place of the instance's own. Earlier set-up is reused.
        start: A first solution: a mask such as `result.active`, or whatever `verify` takes.
        channels: How many there are, unless the instance says so. They do not interfere.
        power_control: Choose each sender's power, up to its own.
        power_levels, power_levels_dbm: An active sender uses one of these, in place of its power.
        serve_all: Every link must be on. If that cannot be, the status is 'infeasible'.
        bandwidth: In Hz, to have Shannon rates in bit/s rather than bit/s/Hz.
        time_limit: Seconds, after which the best set so far is returned with its bound.
        gap: Stop when (upper - lower) / upper is at most this.
        threads: For the search and for HiGHS.
        seed: With one thread, the same seed gives the same answer.
        progress: Is called with each new `TracePoint`.
        interrupts: On Ctrl-C, 'return' the best set so far, or 'raise' KeyboardInterrupt.
        certificate: A file to which a proof of the upper bound is written, for `check`.
        checkpoint: A file in which the search is saved as it goes. If it exists, it is resumed.
        workers: Spread the proof over a local Dask cluster of this many.
        scheduler: Spread it over the Dask cluster at this address.
        engine: 'scip' (the default) or 'highs', for 'm2' and the baselines.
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
    settings = settings_of(method, picked(locals(), SOLVE_KEYWORDS))
    require_instance(instance, "solve")
    if weights is not None:
        instance = instance.with_weights(weights)
    request = Request(settings, certificate, checkpoint, workers, scheduler)
    with ctrl_c.policy(interrupts):
        result = request.solve(instance, progress, start)
        request.write_certificate(instance, result)
    if weights is None:
        return result
    own = instance.weights[[link.index for link in result.links]]
    return replace(result, weights=tuple(own.tolist()))
