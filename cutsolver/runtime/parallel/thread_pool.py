"""The threads of one solve. Kernels release the GIL, so plain threads run them side by side."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor


class ThreadPool:
    """A fixed number of threads, of which the caller's is number 0.

    The others start when they are first needed, and end with the `with` block.
    """

    def __init__(self, size: int, must_stop: Callable[[], bool]) -> None:
        self.size = size
        self._must_stop = must_stop
        self._dismissed = False
        self._executor: ThreadPoolExecutor | None = None

    def __enter__(self) -> "ThreadPool":
        return self

    def __exit__(self, *_: object) -> None:
        if self._executor is not None:
            self._dismissed = True
            self._executor.shutdown()
            self._executor = None
            self._dismissed = False

    def must_stop(self) -> bool:
        """Whether a job should return now. A long job asks between its slices."""
        return self._dismissed or self._must_stop()

    def alone(self) -> "ThreadPool":
        """A pool of one thread that stops with this one, for use inside a job."""
        return ThreadPool(1, self.must_stop)

    def run(self, job: Callable[[int], None]) -> None:
        """Call `job` once on each thread, with the thread's number, and wait for all."""
        if self.size == 1:
            return job(0)
        if self._executor is None:
            self._executor = ThreadPoolExecutor(self.size - 1)
        others = [self._executor.submit(job, member) for member in range(1, self.size)]
        job(0)
        for other in others:
            other.result()
