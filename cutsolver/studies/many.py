"""`solve_many`: a stack in and arrays out, on threads of the caller's process."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from cutsolver.io import files
from cutsolver.methods.configuration import SOLVE_DEFAULTS, Configuration
from cutsolver.model.instance import Instance
from cutsolver.model.keywords import StackKeywords
from cutsolver.model.options import ProblemOptions
from cutsolver.model.results.result import Result
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public, spelt_out
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.errors import WarningSummary
from cutsolver.runtime.stopping import ctrl_c
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.stopping.ctrl_c import Interrupts
from cutsolver.search.small import networks as small
from cutsolver.studies.labels import Labels
from cutsolver.studies.reports.live import progress_bar
from cutsolver.studies.stacks.blocks import Blocks
from cutsolver.studies.stacks.checkpoint import StackCheckpoint
from cutsolver.studies.stacks.keywords import split_keywords
from cutsolver.studies.stacks.kinds import stack_of
from cutsolver.studies.stacks.network_stack import NetworkStack, matrix_name
from cutsolver.studies.stacks.screening import refuse_bad_matrices

_PROGRESS_SECONDS = 0.1
"""Between two reports of progress. Less takes time from the threads; more delays Ctrl-C."""


@public
@spelt_out(SOLVE_DEFAULTS)
def solve_many(
    gains: ArrayLike | Sequence[Instance],
    method: str = "auto",
    *,
    checkpoint: files.Source | None = None,
    progress: Callable[[int], None] | None = None,
    interrupts: Interrupts = "return",
    **keywords: Unpack[StackKeywords],
) -> Labels:
    """Solve each of a stack of linear gain matrices.

    Args:
        gains: Of shape (matrices, links, links), with each link's own gain on the diagonal. Where
            channels differ it is (matrices, channels, links, links), and `noise` broadcasts to
            (matrices, channels, links). It may also be a list of instances with equally many
            links, which then take only the keywords of `solve`.
        method: As for `solve`.
        checkpoint: A file in which the finished matrices are saved as the call goes. The same call
            resumes from it, and may change only `threads` and `time_limit`. A matrix that ran out
            of time is solved again if the limit is now longer, and is otherwise kept.
        rows: Whether each row of a matrix is a 'sender' or a 'receiver'. It must be given.
        over: 'links' (the default), or 'pairs' for matrices as `Instance.from_pair_gains` takes
            them. A node's value then broadcasts to (matrices, senders) or (matrices, receivers),
            and a link's to (matrices, rows, columns).
        power, noise, threshold, weights: Linear. Each broadcasts to (matrices, links).
        channel, self_interference, min_rate: Likewise. A free link has the channel -1.
        broadcast, cost, radios: Likewise.
        power_budgets, total_power, node_power: For each matrix, whose senders are s0, s1, ...
        required: A mask or indices of links, as for an `Instance`; or one of those for each matrix.
        time_limit: Seconds for each matrix.
        threads: Each takes a matrix of its own.
        progress: Is called with the number of matrices that are done.
        interrupts: On Ctrl-C, 'return' what is done, or 'raise' KeyboardInterrupt.

    The other keywords are those of `solve`, and the radio values of `read`. A bad matrix is
    refused by its index, before any is solved.
    """
    configuration, stack_options = split_keywords(keywords, method)
    configuration.method_on_some_network()  # Refuses a problem that the method does not solve.
    threads = configuration.settings.threads
    progress = validation.callback(progress)
    stack = stack_of(gains, stack_options, configuration.problem.channels)
    labeller = _Labeller(stack, configuration.with_settings(threads=1))
    if checkpoint is not None:
        path = validation.path(checkpoint, "checkpoint")
        labeller.resume(StackCheckpoint(path, stack, configuration))

    clock = Clock(None)  # Only Ctrl-C interrupts this one.
    with ctrl_c.policy(interrupts), clock.catching_interrupts(), progress_bar(stack.count) as show:

        def report(done: int) -> None:
            show(done)
            if progress is not None:
                progress(done)

        if labeller.done == 0:  # Otherwise the run that wrote the checkpoint has checked them.
            refuse_bad_matrices(stack, configuration, clock)
        if not clock.interrupted:
            try:
                _run_threads(labeller, threads, clock, report)
            finally:
                labeller.save()
    labeller.warnings.tell()
    return replace(labeller.labels, interrupted=clock.interrupted and labeller.done < stack.count)


def _run_threads(
    labeller: "_Labeller", threads: int, clock: Clock, report: Callable[[int], None]
) -> None:
    """Let the threads work until all is done or the clock is interrupted. This one reports."""
    tasks = set()
    with ThreadPoolExecutor(threads) as pool:
        try:
            tasks = {pool.submit(labeller.work) for _ in range(threads)}
            running = tasks
            while running and not clock.interrupted:
                running = wait(running, timeout=_PROGRESS_SECONDS).not_done
                labeller.save_if_due()
                report(labeller.done)
        finally:
            labeller.stop()
            for task in tasks:
                task.result()  # Raises what its thread has raised.


class _Labeller:
    """Fills in the labels of a stack. Several threads may `work` at once, each on its own matrices.

    Attributes:
        labels: As far as they have come. They are written without the lock, so while a thread
            is at work, read only the finished matrices. An 'interrupted' one may hold a set.
        done: How many matrices are finished, by this run or by an earlier one.
        warnings: Those about single matrices, to be told as one.
    """

    def __init__(self, stack: NetworkStack, configuration: Configuration) -> None:
        self.labels = _blank_labels(stack, configuration.problem)
        self.done = 0
        self.warnings = WarningSummary()
        self._stack = stack
        self._configuration = configuration
        self._clock = Clock(None)  # Interrupting it ends the solves of all threads.
        self._blocks = _blocks_to_solve(stack, configuration)
        self._checkpoint: StackCheckpoint | None = None
        self._is_finished = np.zeros(stack.count, bool)  # A finished label never changes again.
        self._step = 1 if self._blocks is None else self._blocks.length
        self._starts = iter(range(0, stack.count, self._step))
        self._lock = threading.Lock()  # Guards `done`, `_starts` and changes to `_is_finished`.

    def resume(self, checkpoint: StackCheckpoint) -> None:
        """Take over the matrices that the checkpoint holds, and save to it from now on."""
        self._finish(checkpoint.restore(self.labels))
        self._checkpoint = checkpoint

    def save_if_due(self) -> None:
        if self._checkpoint is not None and self._checkpoint.is_due:
            self.save()

    def save(self) -> None:
        """Write the finished matrices to the checkpoint, if there is one. Threads may work on."""
        if self._checkpoint is None:
            return
        with self._lock:
            finished = np.flatnonzero(self._is_finished)
        self._checkpoint.save(self.labels, finished)

    def work(self) -> None:
        """Take a block or a matrix at a time, until none is left. An error stops all threads."""
        try:
            while (start := self._next_start()) is not None:
                left = [start] if self._blocks is None else self._solve_block(self._blocks, start)
                for index in left:
                    if not self._clock.interrupted:
                        self._solve_instance(index)
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        self._clock.interrupt()

    def _next_start(self) -> int | None:
        """The first index of the next block or matrix that is not finished."""
        with self._lock:
            if self._clock.interrupted:
                return None
            for start in self._starts:
                if not self._is_finished[start : start + self._step].all():
                    return start
            return None

    def _finish(self, indices: Ints | list[int]) -> None:
        """Count matrices as done, once all of their labels are written."""
        with self._lock:
            self._is_finished[indices] = True
            self.done += len(indices)

    def _solve_block(self, blocks: Blocks, start: int) -> list[int]:
        """Label the open matrices that enumeration settles, and return the other open ones."""
        span = blocks.span(start)
        pairs = blocks.pairs(start)
        is_open = ~self._is_finished[span]
        settled, active, values = small.solve_pairs(pairs, blocks.snr_gap)
        solved = settled & is_open
        self.labels.active[span][solved] = active[solved]
        self._enter_proved(start + np.flatnonzero(solved), "optimal", values[solved])
        is_open &= ~solved
        if pairs.required[is_open].any():
            infeasible = small.infeasible(pairs, blocks.snr_gap) & is_open
            self._enter_proved(start + np.flatnonzero(infeasible), "infeasible", 0.0)
            is_open &= ~infeasible
        return list(start + np.flatnonzero(is_open))

    def _enter_proved(self, indices: Ints, status: str, values: Floats | float) -> None:
        labels = self.labels
        assert labels.status is not None
        assert labels.infeasible is not None
        labels.lower_bound[indices] = values
        labels.upper_bound[indices] = values
        labels.proved[indices] = True
        labels.status[indices] = status
        labels.infeasible[indices] = status == "infeasible"
        self._finish(indices)

    def _solve_instance(self, index: int) -> None:
        with self.warnings.about(index, matrix_name(index)):
            instance = self._stack.instance(index)
            result = self._configuration.solve(instance, None, self._clock)
        _enter(result, self.labels, index, self._stack)
        if result.status != "interrupted":
            self._finish([index])


def _blocks_to_solve(stack: NetworkStack, configuration: Configuration) -> Blocks | None:
    """The quick path, if there is one and the user has not asked for another method."""
    if configuration.settings.method not in ("auto", "search"):
        return None
    blocks = Blocks.of(stack, configuration.problem)
    return blocks if blocks is not None and blocks.can_be_solved else None


def _blank_labels(stack: NetworkStack, problem: ProblemOptions) -> Labels:
    """The labels of a stack in which no matrix has been reached."""
    shape = stack.count, *stack.layout.shape
    full_shape = stack.count, *stack.layout.full_shape
    may_be_negative = problem.aim.logarithmic or stack.may_have_negative_values
    by_channel = stack.layout.channel_axis is not None
    has_channels = problem.channels > 1 or stack.channels
    has_powers = problem.chooses_powers or stack.has_levels
    return Labels(
        active=np.zeros(shape, bool),
        lower_bound=np.full(stack.count, -np.inf if may_be_negative else 0.0),
        upper_bound=np.full(stack.count, np.inf),
        proved=np.zeros(stack.count, bool),
        channel=np.zeros(shape, np.int16) if has_channels and not by_channel else None,
        power=np.zeros(shape) if has_powers else None,
        infeasible=np.zeros(stack.count, bool),
        problem=stack.common_keywords(problem),
        status=np.full(stack.count, "interrupted"),
        active_by_channel=np.zeros(full_shape, bool) if by_channel else None,
        power_by_channel=np.zeros(full_shape) if by_channel and has_powers else None,
    )


def _enter(result: Result, labels: Labels, index: int, stack: NetworkStack) -> None:
    """Write one matrix's result into labels that were blank there."""
    assert labels.status is not None
    assert labels.infeasible is not None
    labels.lower_bound[index] = result.lower_bound
    labels.upper_bound[index] = result.upper_bound
    labels.proved[index] = result.closed_by is not None
    labels.status[index] = result.status
    labels.infeasible[index] = result.status == "infeasible"
    for link in result.links:
        channel, place = stack.cell(index, link)
        labels.active[index][place] = True
        if labels.channel is not None:
            labels.channel[index][place] = channel
        if labels.power is not None:
            labels.power[index][place] += link.power
        if labels.active_by_channel is not None:
            labels.active_by_channel[index, channel][place] = True
        if labels.power_by_channel is not None:
            labels.power_by_channel[index, channel][place] = link.power
