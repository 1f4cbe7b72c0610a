"""Start a Dask cluster or join one, for the jobs of `compare` and for the units of one proof."""

import asyncio
import logging
import pickle
import queue
import uuid
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, quote
from cutsolver.runtime.parallel.worker_pool import Arrival, WorkerPool

_MOST_LOCAL_WORKERS = 1024
_CONNECT_SECONDS = 15
_CENSUS_SECONDS = 0.5
"""Between two counts of the workers. Less notices a change sooner, but burdens the scheduler."""
_UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
}
"""A local cluster has no dashboard, and watching it would take a tenth of a core from its work."""


def require_dask() -> Any:
    """The module `distributed`, which is an optional dependency."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--workers and --scheduler need Dask: pip install 'dask[distributed]'"
        ) from None
    return distributed


class Cluster(NamedTuple):
    """Where work is to run: on so many local workers, or at the address of a scheduler."""

    workers: int | None
    scheduler: str | None

    @classmethod
    def asked(cls, workers: Any, scheduler: Any) -> "Cluster | None":
        """The cluster that a caller's two keywords ask for, or None for none."""
        if workers is None and scheduler is None:
            return None
        if workers is not None and scheduler is not None:
            raise InputError("give --workers or --scheduler, not both")
        if scheduler is not None and not (isinstance(scheduler, str) and scheduler.isprintable()):
            raise InputError(f"scheduler must be an address, not {quote(scheduler)}")
        count = (
            None
            if workers is None
            else validation.whole(workers, "workers", 1, _MOST_LOCAL_WORKERS)
        )
        require_dask()
        return cls(count, scheduler)

    def connect(self, stack: ExitStack) -> Any:
        """A client, which closes with `stack`."""
        if self.scheduler is not None:
            return _join(self.scheduler, stack)
        return _start_locally(self.workers, stack)

    @contextmanager
    def pool(self) -> Iterator[WorkerPool]:
        """A block in which the cluster is connected, and serves a pool."""
        with ExitStack() as stack:
            yield WorkerPool(_DaskWorkers(self.connect(stack)))


def _join(address: str, stack: ExitStack) -> Any:
    """A client of the scheduler at this address."""
    distributed = require_dask()
    for name in ("distributed", "distributed.client", "tornado.application", "asyncio"):
        log = logging.getLogger(name)  # They report a lost scheduler with tracebacks.
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL + 1)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
    return stack.enter_context(client)


def _start_locally(workers: int | None, stack: ExitStack) -> Any:
    """A client of a new cluster, whose workers are threads of this process.

    Threads will do, since a job runs in a child process and a kernel releases the GIL. They also
    spare a script the `if __name__ == "__main__"` guard, and die with a killed run.
    """
    distributed = require_dask()
    from dask import config

    stack.enter_context(config.set(_UNWATCHED))
    # It reports a closed connection with a traceback, after the cluster's silence has ended.
    logging.getLogger("distributed.batched").setLevel(logging.WARNING)
    cluster = distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )
    stack.enter_context(cluster)
    return stack.enter_context(distributed.Client(cluster))


class _DaskWorkers:
    """The `Workers` of a Dask client.

    Once it is made, nothing here waits for the scheduler, so a time limit holds however the cluster
    fares. The waiting is done by coroutines on the client's own thread.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads: dict[str, int] = client.nthreads()
        """By each worker's address."""
        self._units_at: Counter[str | None] = Counter()
        """How many of our units each worker has. Under None are those sent while there was none."""
        self._arrivals: queue.SimpleQueue[tuple[str | None, Arrival]] = queue.SimpleQueue()
        client.loop.add_callback(self._keep_census)

    @property
    def size(self) -> int:
        return sum(self._threads.values())

    def share(self, value: Any) -> Any:
        # As a task, which is run again if its worker dies. Scattered data would be lost.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_Parcel(value), key=_new_key(), priority=1)

    def submit(self, ticket: int, unit: Callable[..., Any], shared: Sequence[Any]) -> None:
        # Left to itself, Dask would put all units beside the tables that they share.
        worker = self._least_busy()
        place = {} if worker is None else {"workers": [worker], "allow_other_workers": True}
        future = self._client.submit(_run, _Parcel(unit), *shared, key=_new_key(), **place)
        self._units_at[worker] += 1
        self._client.loop.add_callback(self._watch, future, worker, ticket)

    def _least_busy(self) -> str | None:
        """The worker that would have the fewest units for each thread, after taking one more."""
        threads = self._threads  # It is read once, as the census replaces it.

        def units_per_thread(worker: str) -> float:
            return (self._units_at[worker] + 1) / threads[worker]

        return min(threads, key=units_per_thread, default=None)

    def arrival(self, seconds: float) -> Arrival | None:
        try:
            worker, arrival = self._arrivals.get(timeout=seconds)
        except queue.Empty:
            if self._client.status != "running":
                raise ConnectionError("the scheduler is gone") from None
            return None
        self._units_at[worker] -= 1
        return arrival

    async def _watch(self, future: Any, worker: str | None, ticket: int) -> None:
        try:
            parcel = await future
            arrival = Arrival(ticket, parcel.opened())
        except (Exception, asyncio.CancelledError) as error:
            arrival = Arrival(ticket, None, error)
        self._arrivals.put((worker, arrival))

    async def _keep_census(self) -> None:
        with suppress(Exception):
            while self._client.status == "running":
                self._threads = await self._client.nthreads()
                await asyncio.sleep(_CENSUS_SECONDS)


class _Parcel:
    """A value as bytes, in which Dask looks for no task graph. The scheduler never opens it."""

    def __init__(self, value: Any) -> None:
        self._packed = pickle.dumps(value, 5)

    def __call__(self) -> "_Parcel":
        """A parcel is also a task, whose result is itself."""
        return self

    def opened(self) -> Any:
        return pickle.loads(self._packed)


def _run(unit: _Parcel, *shared: _Parcel) -> _Parcel:
    """The task that a worker runs for one unit."""
    function = unit.opened()
    arguments = [parcel.opened() for parcel in shared]
    return _Parcel(function(*arguments, cancellation()))


def cancellation() -> Callable[[], bool]:
    """Inside a task: a test of whether it has been cancelled, as when its client is gone."""
    from distributed.worker import get_worker, thread_state

    tasks = get_worker().state.tasks
    key = thread_state.key
    return lambda: getattr(tasks.get(key), "state", "") == "cancelled"


def _new_key() -> str:
    return f"cutsolver-{uuid.uuid4().hex}"
