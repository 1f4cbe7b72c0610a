"""Where jobs run: here, on a local Dask cluster, or on someone else's."""

import uuid
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, suppress
from itertools import islice
from typing import Any

from cutsolver.runtime.errors import InputError, warn
from cutsolver.runtime.parallel.dask_cluster import Cluster, cancellation, require_dask
from cutsolver.studies.jobs.job import Job
from cutsolver.studies.processes import sandbox
from cutsolver.studies.processes.environment import environment
from cutsolver.studies.reports.summary import Row

_BATCH_SIZE = 20
"""Quick jobs that travel together. More saves messages, but a kill then loses more rows."""
_BATCHES_AHEAD = 4
"""Sent ahead for each worker thread. Fewer may leave it idle; more holds instances in memory."""
_DISMISSAL_SECONDS = 1.5
"""The wait for remote workers to end their children. A longer one delays the answer to Ctrl-C."""
_QUICK_METHODS = ("auto", "search", "greedy")
"""Those that take milliseconds on a small matrix with one channel."""


def run_here(jobs: Iterator[Job], limits: sandbox.Limits) -> Generator[Row, None, None]:
    """Run the jobs one after the other, in a child of this process, and yield their rows."""
    try:
        for job in jobs:
            yield from _run_batch([job], limits, is_cancelled=lambda: False)
    finally:
        sandbox.end_run(limits.run)


def run_on_dask(
    jobs: Iterator[Job], limits: sandbox.Limits, cluster: Cluster
) -> Generator[Row, None, None]:
    """Run the jobs in children of Dask workers, and yield their rows as they end."""
    batches = _batches(jobs)
    first_batch = next(batches, None)
    if first_batch is None:  # No cluster is started for a run that is complete.
        return
    distributed = require_dask()
    with ExitStack() as cleanup:
        client = cluster.connect(cleanup)
        # Before the cluster closes, since a worker would wait half a minute for its job.
        cleanup.callback(_end_run, client if cluster.scheduler else None, limits.run)
        if not client.nthreads():
            warn("the cluster has no workers; the jobs wait until one joins")
        under_way: dict[Any, list[Job]] = {}  # The batch of each future.
        arrivals = distributed.as_completed(loop=client.loop)

        def send(batch: list[Job]) -> None:
            future = client.submit(_Task(batch, limits), key=f"cutsolver-{uuid.uuid4().hex}")
            under_way[future] = batch
            arrivals.add(future)

        def top_up() -> None:
            threads = max(2, sum(client.nthreads().values()))
            room = _BATCHES_AHEAD * threads - len(under_way)
            for batch in islice(batches, max(0, room)):
                send(batch)

        send(first_batch)
        top_up()
        for future in arrivals:
            yield from _rows_of(future, under_way.pop(future), distributed)
            future.release()
            top_up()


class _Task:
    """A batch as a call without arguments, so that Dask looks for no task graphs in its jobs."""

    def __init__(self, jobs: list[Job], limits: sandbox.Limits) -> None:
        self._jobs = jobs
        self._limits = limits

    def __call__(self) -> list[Row]:
        return _run_batch(self._jobs, self._limits, cancellation())


def _run_batch(
    jobs: list[Job], limits: sandbox.Limits, is_cancelled: Callable[[], bool]
) -> list[Row]:
    rows = sandbox.run_guarded(jobs, limits, is_cancelled)
    return [row | {"environment": environment()} for row in rows]


def _end_run(remote_client: Any, run: str) -> None:
    """Kill the run's children here, and on the workers of a cluster that outlives the run."""
    sandbox.end_run(run)
    if remote_client is not None:
        with suppress(Exception):  # A cluster that is gone has no children to end.
            remote_client.run(sandbox.end_run, run, callback_timeout=_DISMISSAL_SECONDS)


def _rows_of(future: Any, batch: list[Job], distributed: Any) -> list[Row]:
    """The rows of a batch whose future has ended, in whatever way."""
    try:
        return list(future.result())
    except distributed.KilledWorker:
        return [job.failed("crashed: each worker that took this job died") for job in batch]
    except Exception as error:  # Not the job's fault, so it must not be saved as failed.
        raise InputError(
            f"the cluster failed: {error!r}. Finished jobs are saved; check that the scheduler is "
            "up and that it and the workers have this version of cutsolver, then run again"
        ) from None


def _batches(jobs: Iterator[Job]) -> Iterator[list[Job]]:
    """The jobs in the groups in which they are sent: the quick ones together, the others alone."""
    batch: list[Job] = []
    for job in jobs:
        if not _is_quick(job):
            yield [job]
            continue
        batch.append(job)
        if len(batch) == _BATCH_SIZE:
            yield batch
            batch = []
    if batch:
        yield batch


def _is_quick(job: Job) -> bool:
    """Whether running it may take less time than sending it."""
    return (
        job.entry.is_small_matrix
        and job.configuration.settings.method in _QUICK_METHODS
        and job.configuration.problem.channels == 1
    )
