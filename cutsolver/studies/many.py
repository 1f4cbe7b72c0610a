"""`solve_many`: a stack in and arrays out, on threads of the caller's process."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from cutsolver.methods.configuration import SOLVE_DEFAULTS, Configuration
from cutsolver.model.keywords import StackKeywords
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public, spelt_out
from cutsolver.runtime.errors import WarningSummary
from cutsolver.runtime.stopping import ctrl_c
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.stopping.ctrl_c import Interrupts
from cutsolver.search.small import networks as small
from cutsolver.studies.labels import Labels
from cutsolver.studies.reports.live import progress_bar
from cutsolver.studies.stacks.link_stack import LinkStack, parted


@public
@spelt_out(SOLVE_DEFAULTS)
def solve_many(
    gains: ArrayLike,
    method: str = "auto",
    *,
    progress: Callable[[int], None] | None = None,
    interrupts: Interrupts = "return",
    **keywords: Unpack[StackKeywords],
) -> Labels:
    """Solve each of a stack of linear gain matrices over links.

    Args:
        gains: Of shape (matrices, links, links), with each link's own gain on the diagonal. Where
            channels differ it is (matrices, channels, links, links), and `noise` broadcasts to
            (matrices, channels, links).
        method: As for `solve`.
        rows: Whether each row of a matrix is a 'sender' or a 'receiver'. It must be given.
        power, noise, threshold, weights: Linear. Each broadcasts to (matrices, links).
        channel, self_interference, min_rate: Likewise. A free link has the channel -1.
        required: A mask or indices of links, as for an `Instance`; or one of those for each matrix.
        time_limit: Seconds for each matrix.
        threads: Each takes a matrix of its own.
        progress: Is called with the number of matrices that are done.
        interrupts: On Ctrl-C, 'return' what is done, or 'raise' KeyboardInterrupt.

    The other keywords are those of `solve`, and the radio values of `read`.
    """
    asked, options = parted(keywords, method)
    asked.method_on_some_network()
    threads = asked.settings.threads
    progress = validation.callback(progress)
    stack, clock, workers_clock = (
        LinkStack(gains, options, asked.problem.channels),
        Clock(None),
        Clock(None),
    )
    labeller = _Labeller(stack, asked.with_settings(threads=1), workers_clock)
    with (
        ctrl_c.policy(interrupts),
        clock.catching_interrupts(),
        progress_bar(stack.count) as show,
        ThreadPoolExecutor(threads) as pool,
    ):
        try:
            waiting = tasks = {pool.submit(labeller.work) for _ in range(threads)}
            while waiting and not clock.interrupted:
                waiting = wait(waiting, timeout=0.1).not_done
                show(labeller.done)
                if progress is not None:
                    progress(labeller.done)
        finally:
            workers_clock.interrupt()
    for task in tasks:
        task.result()
    labeller.warnings.tell()
    return replace(labeller.labels, interrupted=clock.interrupted and labeller.done < stack.count)


class _Labeller:
    def __init__(self, stack: LinkStack, asked: Configuration, clock: Clock) -> None:
        shape, problem = (stack.count, stack.size), asked.problem
        signed = problem.aim.logarithmic or stack.has_negative_weights
        self.labels = Labels(
            np.zeros(shape, bool),
            np.full(stack.count, -np.inf if signed else 0.0),
            np.full(stack.count, np.inf),
            np.zeros(stack.count, bool),
            np.zeros(shape, np.int16) if problem.channels > 1 or stack.channels else None,
            np.zeros(shape) if problem.chooses_powers or stack.levels is not None else None,
            infeasible=np.zeros(stack.count, bool),
            problem=stack.problem(problem),
            status=np.full(stack.count, "interrupted"),
        )
        assert self.labels.status is not None
        self._status = self.labels.status
        self.done, self.warnings = 0, WarningSummary()
        self._stack, self._asked, self._clock = stack, asked, clock
        self._in_blocks = asked.settings.method in ("auto", "search") and small.serves(
            stack.features(problem), stack.size
        )
        self._starts: Iterator[int] = iter(
            range(0, stack.count, stack.block_size if self._in_blocks else 1)
        )
        self._lock = threading.Lock()

    def work(self) -> None:
        try:
            while (start := self._next()) is not None:
                for index in self._solve_block(start) if self._in_blocks else [start]:
                    if not self._clock.interrupted:
                        with self.warnings.about(index, f"gains[{index}]"):
                            self._solve_one(index)
        except BaseException:
            self._clock.interrupt()
            raise

    def _next(self) -> int | None:
        with self._lock:
            return None if self._clock.interrupted else next(self._starts, None)

    def _solve_block(self, start: int) -> list[int]:
        """Returns the matrices that are left."""
        labels, block = self.labels, self._stack.block(start, self._asked.problem)
        settled, active, values = small.solve_pairs(*block)
        places = start + np.flatnonzero(settled)
        labels.active[places], labels.proved[places] = active[settled], True
        self._status[places] = "optimal"
        labels.lower_bound[places] = labels.upper_bound[places] = values[settled]
        with self._lock:
            self.done += len(places)
        return list(start + np.flatnonzero(~settled))

    def _solve_one(self, index: int) -> None:
        labels, instance = self.labels, self._stack.instance(index)
        result = self._asked.solve(instance, None, self._clock)
        labels.lower_bound[index], labels.upper_bound[index] = (
            result.lower_bound,
            result.upper_bound,
        )
        labels.proved[index], self._status[index] = result.closed_by is not None, result.status
        if labels.infeasible is not None:
            labels.infeasible[index] = result.status == "infeasible"
        for link in result.links:
            labels.active[index, link.index] = True
            if labels.channel is not None:
                labels.channel[index, link.index] = link.channel
            if labels.power is not None:
                labels.power[index, link.index] = link.power
        with self._lock:
            self.done += result.status != "interrupted"
