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

_CENSUS_SECONDS = 0.5
_UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
}
"""A local cluster has no dashboard, and watching it would take a tenth of a core from its work."""


def require_dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--workers and --scheduler need Dask: pip install 'dask[distributed]'"
        ) from None
    return distributed


class Cluster(NamedTuple):
    workers: int | None
    scheduler: str | None

    @classmethod
    def asked(cls, workers: Any, scheduler: Any) -> "Cluster | None":
        if workers is None and scheduler is None:
            return None
        if workers is not None and scheduler is not None:
            raise InputError("give --workers or --scheduler, not both")
        if scheduler is not None and not (isinstance(scheduler, str) and scheduler.isprintable()):
            raise InputError(f"scheduler must be an address, not {quote(scheduler)}")
        count = None if workers is None else validation.whole(workers, "workers", 1, 1024)
        require_dask()
        return cls(count, scheduler)

    def connect(self, stack: ExitStack) -> Any:
        """A client, which closes with `stack`."""
        distributed = require_dask()
        if (address := self.scheduler) is not None:
            for name in ("distributed", "distributed.client", "tornado.application", "asyncio"):
                log = logging.getLogger(name)  # They report a lost scheduler with tracebacks.
                stack.callback(log.setLevel, log.level)
                log.setLevel(logging.CRITICAL + 1)
            try:
                client = distributed.Client(address, timeout=15, set_as_default=False)
            except (OSError, ValueError, RuntimeError) as error:
                raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
            return stack.enter_context(client)
        # Threads will do, since a job runs in a child process and a kernel releases the GIL. They
        # also spare a script the `if __name__ == "__main__"` guard, and die with a killed run.
        from dask import config

        stack.enter_context(config.set(_UNWATCHED))
        # It reports a closed connection with a traceback, after the cluster's silence has ended.
        logging.getLogger("distributed.batched").setLevel(logging.WARNING)
        cluster = distributed.LocalCluster(
            n_workers=self.workers,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )
        return stack.enter_context(distributed.Client(stack.enter_context(cluster)))

    @contextmanager
    def pool(self) -> Iterator[WorkerPool]:
        with ExitStack() as stack:
            yield WorkerPool(_DaskWorkers(self.connect(stack)))


class _DaskWorkers:
    """Nothing here waits for the scheduler, so a time limit holds however the cluster fares."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads: dict[str, int] = client.nthreads()
        self._load: Counter[str | None] = Counter()
        self._arrivals: queue.SimpleQueue[tuple[str | None, Arrival]] = queue.SimpleQueue()
        client.loop.add_callback(self._keep_census)

    @property
    def size(self) -> int:
        return sum(self._threads.values())

    @property
    def has_arrivals(self) -> bool:
        return not self._arrivals.empty()

    def share(self, value: Any) -> Any:
        # As a task, which is run again if its worker dies. Scattered data would be lost.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_Parcel(value), key=_new_key(), priority=1)

    def submit(self, ticket: int, unit: Callable[..., Any], shared: Sequence[Any]) -> None:
        # Left to itself, Dask would put all units beside the tables that they share.
        threads = self._threads
        worker = min(threads, key=lambda name: (self._load[name] + 1) / threads[name], default=None)
        place = {} if worker is None else {"workers": [worker], "allow_other_workers": True}
        future = self._client.submit(_run, _Parcel(unit), *shared, key=_new_key(), **place)
        self._load[worker] += 1
        self._client.loop.add_callback(self._watch, future, worker, ticket)

    def arrival(self, seconds: float) -> Arrival | None:
        try:
            worker, arrival = self._arrivals.get(timeout=seconds)
        except queue.Empty:
            if self._client.status != "running":
                raise ConnectionError("the scheduler is gone") from None
            return None
        self._load[worker] -= 1
        return arrival

    async def _watch(self, future: Any, worker: str | None, ticket: int) -> None:
        try:
            arrival = Arrival(ticket, (await future).opened())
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
        return self

    def opened(self) -> Any:
        return pickle.loads(self._packed)


def _run(unit: _Parcel, *shared: _Parcel) -> _Parcel:
    return _Parcel(unit.opened()(*(each.opened() for each in shared), cancellation()))


def cancellation() -> Callable[[], bool]:
    """Inside a task: a test of whether it has been cancelled, as when its client is gone."""
    from distributed.worker import get_worker, thread_state

    tasks, key = get_worker().state.tasks, thread_state.key
    return lambda: getattr(tasks.get(key), "state", "") == "cancelled"


def _new_key() -> str:
    return f"cutsolver-{uuid.uuid4().hex}"
