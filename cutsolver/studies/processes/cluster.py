"""Where jobs run: here, on a local Dask cluster, or on someone else's."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from itertools import islice
from typing import Any

from cutsolver.runtime.errors import InputError, warn
from cutsolver.runtime.parallel.dask_cluster import Cluster, cancellation, require_dask
from cutsolver.studies.jobs.job import Job
from cutsolver.studies.processes import sandbox
from cutsolver.studies.processes.environment import environment
from cutsolver.studies.reports.summary import Row

_BATCH = 20
_AHEAD = 4
"""Batches sent ahead for each worker thread. More would only hold instances in memory."""


def run_here(jobs: Iterator[Job], limits: sandbox.Limits) -> Iterator[Row]:
    try:
        for job in jobs:
            yield from _run_batch([job], limits, lambda: False)
    finally:
        sandbox.end_run(limits.run)


def run_on_dask(jobs: Iterator[Job], limits: sandbox.Limits, cluster: Cluster) -> Iterator[Row]:
    batches = _batches(jobs)
    if (first := next(batches, None)) is None:
        return
    distributed = require_dask()
    with ExitStack() as stack:
        client = cluster.connect(stack)
        # Before the cluster closes, since a worker would wait half a minute for its job.
        stack.callback(_end_run, client if cluster.scheduler else None, limits.run)
        if not client.nthreads():
            warn("the cluster has no workers; the jobs wait until one joins")
        sent: dict[Any, list[Job]] = {}
        arrivals = distributed.as_completed(loop=client.loop)

        def send(batch: list[Job]) -> None:
            # Wrapped, so that Dask does not look for task graphs inside the jobs.
            future = client.submit(_Task(batch, limits), key=f"cutsolver-{uuid.uuid4().hex}")
            sent[future] = batch
            arrivals.add(future)

        def top_up() -> None:
            room = _AHEAD * max(2, sum(client.nthreads().values())) - len(sent)
            for batch in islice(batches, max(0, room)):
                send(batch)

        send(first)
        top_up()
        for future in arrivals:
            yield from _rows(distributed, future, sent.pop(future))
            future.release()
            top_up()


class _Task:
    def __init__(self, jobs: list[Job], limits: sandbox.Limits) -> None:
        self._jobs = jobs
        self._limits = limits

    def __call__(self) -> list[Row]:
        return _run_batch(self._jobs, self._limits, cancellation())


def _run_batch(jobs: list[Job], limits: sandbox.Limits, unwanted: Callable[[], bool]) -> list[Row]:
    rows = sandbox.run_guarded(jobs, limits, unwanted)
    return [row | {"environment": environment()} for row in rows]


def _end_run(remote: Any, run: str) -> None:
    sandbox.end_run(run)
    if remote is not None:
        with suppress(Exception):  # A cluster that is gone has no children to end.
            remote.run(sandbox.end_run, run, callback_timeout=1.5)


def _rows(distributed: Any, future: Any, batch: list[Job]) -> list[Row]:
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
    """Each job alone, except those that take milliseconds."""
    batch: list[Job] = []
    for job in jobs:
        settings, problem = job.asked.settings, job.asked.problem
        plain = settings.method in ("auto", "search", "greedy") and problem.channels == 1
        if not (job.entry.quick and plain):
            yield [job]
            continue
        batch.append(job)
        if len(batch) == _BATCH:
            yield batch
            batch = []
    if batch:
        yield batch
